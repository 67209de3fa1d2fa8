"""What every ROS 2 node owes its user: arguments, parameters, rosout, signals, and a clear refusal of bad input."""

import json
import signal
import subprocess

import pytest
from rcl_interfaces.msg import Log, ParameterType
from rcl_interfaces.srv import DescribeParameters, GetParameterTypes, SetParameters, SetParametersAtomically
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from harness import LAUNCH, safeboost, seconds, until

NODES = ("plant_node", "policy_node", "filter_node")


@pytest.mark.parametrize("program", NODES)
def test_parameters_come_from_a_file_and_from_rules(ros, tmp_path, program):
    file = tmp_path / "robot.yaml"
    file.write_text(
        "/**:\n  ros__parameters:\n    model: {mass: 0.3, damping: 0.01}\n    limits: {u_max: [4]}\n"
        "/lab/renamed:\n  ros__parameters:\n    filter.horizon: 25\n"
        "/lab/another:\n  ros__parameters:\n    model.length: 9.0\n"
    )
    arguments = ["-r", "__node:=renamed", "--params-file", file, "-p", "model.damping:=0.03"]
    ros.start(program, namespace="lab", arguments=arguments).ready()
    values = ros.parameters("/lab/renamed")
    assert values.keys() >= safeboost("config").keys() | {"use_sim_time"}
    keys = ("model.mass", "model.damping", "model.length", "filter.horizon", "limits.u_max")
    assert [values[key] for key in keys] == [0.3, 0.03, 0.5, 25, [4.0]]


def test_parameters_are_described_and_read_only(ros):
    ros.start("filter_node", arguments=["--params-file", LAUNCH / "config" / "pendulum.yaml"]).ready()
    names = ["schedule.rho_bar", "limits.x_max", "schedule.shape", "no.such.key"]
    assert list(ros.call(GetParameterTypes, "filter_node/get_parameter_types", names=names).types) == [
        ParameterType.PARAMETER_DOUBLE,
        ParameterType.PARAMETER_DOUBLE_ARRAY,
        ParameterType.PARAMETER_STRING,
        ParameterType.PARAMETER_NOT_SET,
    ]
    (described,) = ros.call(DescribeParameters, "filter_node/describe_parameters", names=names[:1]).descriptors
    assert described.read_only
    assert "rho" in described.description

    change = [Parameter("schedule.rho_bar", value=0.9).to_parameter_msg()]
    results = [
        *ros.call(SetParameters, "filter_node/set_parameters", parameters=change).results,
        ros.call(SetParametersAtomically, "filter_node/set_parameters_atomically", parameters=change).result,
    ]
    assert [(result.successful, "read-only" in result.reason) for result in results] == [(False, True)] * 2
    assert ros.parameters("filter_node")["schedule.rho_bar"] == 0.5


def test_logs_reach_rosout(ros):
    logs = ros.listen(Log, "/rosout", latched=True)
    for program in NODES:
        ros.start(program, namespace="lab")
    expected = {f"lab.{program}" for program in NODES}
    until(lambda: {log.name for log in logs[:] if log.msg == "ready"} == expected, "each node's first line")


def test_with_sim_time_the_plant_owns_the_clock(ros):
    clocks, states = ros.listen(Clock, "/clock", reliable=False), ros.listen(JointState, "joint_states")
    ros.launch(use_sim_time=True)
    until(lambda: len(clocks) > 10 and len(states) > 10, "the clock and the states")
    assert seconds(states[-1].header.stamp) < 1000
    assert {seconds(state.header.stamp) for state in states[:]} & {seconds(clock.clock) for clock in clocks[:]}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=lambda how: how.name)
def test_a_signal_ends_each_node_cleanly(ros, tmp_path, how):
    commands = ros.listen(Float64MultiArray, "command")
    nodes = ros.launch(record=tmp_path / "bag")
    until(lambda: commands and commands[-1].data[0] != 0, "an effort")
    assert nodes["filter_node"].stop(how) == 0
    until(lambda: list(commands[-1].data) == [0], "the stop command")
    assert [nodes[program].stop(how) for program in ("policy_node", "plant_node", "recorder_node")] == [0, 0, 0]
    for node in nodes.values():
        assert all(line.startswith(("[INFO]", "[WARN]")) for line in node.output.splitlines())


def test_a_node_ends_though_the_middleware_hangs(ros, tmp_path):
    source, library = tmp_path / "hang.c", tmp_path / "hang.so"
    source.write_text("#include <unistd.h>\nint rmw_destroy_node(void *node) { for (;;) pause(); }\n")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    hanging = ["env", f"LD_PRELOAD={library}"]
    commands = ros.listen(Float64MultiArray, "command")
    nodes = [
        ros.start("recorder_node", {"record.path": str(tmp_path / "bag")}, prefix=hanging).ready(),
        ros.start("filter_node", {"policy.file": "none"}, prefix=hanging).ready(),
    ]
    plant = ros.start("mujoco_plant", {"task.start": [1.0, 0.0], "plant.subscribers": 2}, prefix=hanging)
    until(lambda: len(commands) > 10 and commands[-1].data[0] != 0, "an effort")
    for process in (*nodes, plant):
        process.popen.send_signal(signal.SIGINT)
    for node in nodes:
        assert node.wait() == 0
        assert "the middleware has not shut down" in node.output
    assert plant.wait() == -signal.SIGALRM
    assert list(commands[-1].data) == [0]
    assert (tmp_path / "bag" / "metadata.yaml").exists()


def assert_refused(process, *causes):
    assert process.wait() == 2
    (line,) = process.output.splitlines()
    assert all(cause in line for cause in causes), line


@pytest.mark.parametrize(
    ("program", "rule", "cause"),
    [
        ("plant_node", "task.start:=[2.7, 0.0]", "task.start"),
        ("filter_node", "filter.horizn:=20", "did you mean filter.horizon"),
        ("filter_node", "schedule.rho_bar:=1", "schedule.rho_bar"),
        ("filter_node", "filter.r:=[0.0]", "filter.r"),
        ("policy_node", "model.mass:=.nan", "model.mass"),
        ("policy_node", "policy.file:=missing.json", "missing.json"),
        ("filter_node", "config:=missing.yaml", "missing.yaml"),
        ("filter_node", "__ns=wrong", "name:=value"),
        ("mujoco_plant", "plant.mass:=-1", "plant.mass"),
        ("mujoco_plant", "plant.mas:=1", "did you mean plant.mass"),
        ("mujoco_plant", "command.interface:=torque", "command.interface"),
    ],
)
def test_a_bad_parameter_is_named(ros, program, rule, cause):
    assert_refused(ros.start(program, arguments=["-p", rule]), cause)


def test_a_bad_file_is_named_with_its_line(ros, tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text("/**:\n  ros__parameters:\n    schedule:\n      rho_bar: 1.2\n")
    assert_refused(ros.start("filter_node", arguments=["--params-file", file]), "robot.yaml:4", "rho_bar")


def test_a_bad_policy_is_named(ros, tmp_path):
    shipped = LAUNCH / "policies" / "pendulum.json"
    damaged = tmp_path / "damaged.json"
    damaged.write_text(json.dumps(json.loads(shipped.read_text()))[:-100])
    assert_refused(ros.start("policy_node", {"policy.file": damaged}), "damaged.json")
    assert_refused(ros.start("policy_node", {"config": "arm", "policy.file": shipped}), "pendulum.json", "states")
