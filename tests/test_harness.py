"""The harness's own promises: traffic stays on loopback, and no process outlives its starter."""

import signal
import socket
import sys
from pathlib import Path

from std_msgs.msg import Float64

import processes
from harness import until

TALKER = """
import rclpy, std_msgs.msg
rclpy.init()
node = rclpy.create_node("talker")
publisher = node.create_publisher(std_msgs.msg.Float64, "number", 1)
node.create_timer(0.02, lambda: publisher.publish(std_msgs.msg.Float64(data=1.5)))
rclpy.spin(node)
"""


def test_another_process_is_heard_with_only_loopback(ros, isolated):
    heard = ros.listen(Float64, "number")
    ros.run([sys.executable, "-c", TALKER])
    assert until(lambda: heard)[0].data == 1.5
    if isolated:
        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        assert routes == [], socket.if_nameindex()


def test_a_program_ends_when_its_starter_is_killed(ros):
    code = "import processes, time; print(processes.start(['sleep', '100']).pid, 'ready', flush=True); time.sleep(100)"
    starter = ros.run(["env", "-C", Path(processes.__file__).parent, sys.executable, "-c", code]).ready()
    command_line = Path("/proc", starter.output.split()[0], "cmdline")
    until(command_line.read_text, "the program to start")
    starter.stop(signal.SIGKILL)

    def gone():
        try:
            return command_line.read_text() == ""
        except OSError:
            return True

    until(gone, "the program to end", timeout=30)
