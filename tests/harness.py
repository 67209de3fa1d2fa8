"""Starts the installed programs as real processes, and talks to them through rclpy."""

import csv
import json
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from ament_index_python import get_package_prefix
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

import launch_file
import processes

# Generous, since it only bounds how long a failing test takes.
TIMEOUT = 60.0
PREFIX = Path(get_package_prefix("safeboost"))
PROGRAMS = PREFIX / "lib" / "safeboost"
LAUNCH = PREFIX / "share" / "safeboost" / "launch"

T = TypeVar("T")


def until(condition: Callable[[], T], what: str = "the condition", timeout: float = TIMEOUT) -> T:
    """Waits for the condition to give a true value, and returns that."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.01)
    return value


def safeboost(*arguments: object) -> Any:
    """Runs the installed command, which must succeed, and returns its summary."""
    command = [str(PREFIX / "bin" / "safeboost"), *map(str, arguments), "--json"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return json.loads(result.stdout)


def simulate(folder: Path, *arguments: object) -> list[dict[str, str]]:
    """Returns the rows of the trajectory that `safeboost sim` gives."""
    safeboost("sim", "--no-plots", "--out", folder, *arguments)
    with (folder / "trajectory.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def launched(path: Path = LAUNCH / "pendulum.launch.xml", /, **arguments: object) -> list[launch_file.Node]:
    """Returns what a launch file starts. Other packages need not be installed."""
    given = {name: str(value) for name, value in arguments.items()}
    return launch_file.read(path, given, share=lambda package: PREFIX / "share" / package)


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def qos(reliable: bool = True, depth: int = 10_000, latched: bool = False) -> QoSProfile:
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=depth, reliability=reliability, durability=durability)


class Process:
    """A running program, with its standard output and error in one file."""

    def __init__(self, command: Sequence[str], log: Path) -> None:
        self.log = log
        with log.open("w") as output:
            self.popen = processes.start(command, output)
        self.pid = self.popen.pid

    @property
    def output(self) -> str:
        return self.log.read_text(errors="replace")

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def wait_for(self, text: str) -> "Process":
        """Waits until the program has printed the text."""
        until(lambda: not self.running or text in self.output, f"{text!r} in {self.log.name}")
        assert text in self.output, f"exit status {self.popen.returncode} without {text!r}:\n{self.output}"
        return self

    def ready(self) -> "Process":
        return self.wait_for("ready")

    def wait(self, timeout: float = TIMEOUT) -> int:
        """Waits for the program to end, and returns its exit status."""
        return self.popen.wait(timeout)

    def stop(self, how: signal.Signals = signal.SIGINT) -> int:
        self.popen.send_signal(how)
        return self.wait()


class Ros:
    """The processes of one test, and an rclpy node that spins in the background."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[Process] = []
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = rclpy.create_node("test", context=self.context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._closing = False
        self._error: Exception | None = None
        self._spinner = threading.Thread(target=self._spin, daemon=True)
        self._spinner.start()

    def run(self, command: Sequence[object], name: str = "process") -> Process:
        """Starts any program."""
        process = Process([str(word) for word in command], self.folder / f"{len(self.processes)}_{name}.log")
        self.processes.append(process)
        return process

    def start(
        self,
        program: str,
        parameters: Mapping[str, object] | None = None,
        *,
        namespace: str = "",
        remaps: Mapping[str, str] | None = None,
        arguments: Sequence[object] = (),
        prefix: Sequence[object] = (),
    ) -> Process:
        """Starts a node of the package. The arguments follow --ros-args, and the prefix wraps the command."""
        node = launch_file.Node("safeboost", program, namespace, dict(parameters or {}), dict(remaps or {}))
        return self.run([*prefix, *node.command(), *arguments], program)

    def launch(self, **arguments: object) -> dict[str, Process]:
        """Starts our nodes of pendulum.launch.xml, and returns them by program.

        The plant comes last, since it would take a subscription of the test for one of the nodes it waits for.
        """
        nodes = reversed(launched(**arguments))
        return {n.program: self.run(n.command(), n.program).ready() for n in nodes if n.package == "safeboost"}

    def listen(self, message_type: type[T], topic: str, *, reliable: bool = True, latched: bool = False) -> list[T]:
        """Returns a list that grows with each message on the topic. Latched asks for earlier messages too."""
        messages: list[T] = []
        self.node.create_subscription(message_type, topic, messages.append, qos(reliable, latched=latched))
        return messages

    def subscribe(
        self, message_type: type[T], topic: str, callback: Callable[[T], object], *, reliable: bool = True
    ) -> Any:
        return self.node.create_subscription(message_type, topic, callback, qos(reliable))

    def publisher(self, message_type: type, topic: str, *, reliable: bool = True) -> Any:
        return self.node.create_publisher(message_type, topic, qos(reliable))

    def call(self, service_type: Any, name: str, **fields: object) -> Any:
        """Calls a service with a request of these fields, and returns the response."""
        client = self.node.create_client(service_type, name)
        until(client.service_is_ready, f"the service {name}")
        answer = client.call_async(service_type.Request(**fields))
        until(answer.done, f"the answer of {name}")
        return answer.result()

    def parameters(self, node: str) -> dict[str, Any]:
        """Returns every parameter of a node, as `ros2 param dump` asks for them."""
        names = self.call(ListParameters, f"{node}/list_parameters").result.names
        values = self.call(GetParameters, f"{node}/get_parameters", names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def close(self) -> None:
        processes.stop([process.popen for process in self.processes])
        self._closing = True
        self._executor.wake()
        self._spinner.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()
        for process in self.processes:  # pytest shows this if the test failed
            print(f"--- {process.log.name}\n{process.output[-4000:]}")
        if self._error:
            raise self._error

    def _spin(self) -> None:
        try:
            while not self._closing:
                self._executor.spin_once(timeout_sec=0.2)
        except Exception as error:
            self._error = error
