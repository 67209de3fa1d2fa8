"""The launch files name only what exists, and mean the same to the demo's reader as to `ros2 launch`."""

import contextlib
import itertools
import json
import os
import signal
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

import launch_file
from demo import has_ros2_launch
from harness import LAUNCH, PREFIX, PROGRAMS, launched, safeboost, until
from test_lockstep import listening

SOURCE = Path(__file__).parents[1]
MAIN = LAUNCH / "pendulum.launch.xml"
RIG = LAUNCH / "ros2_control" / "rig.launch.xml"
ARM = RIG.with_name("arm.launch.xml")
PLANTS = [choice.get("value") for choice in ElementTree.parse(MAIN).findall("arg[@name='plant']/choice")]
EVERYTHING = {"baseline": True, "record": "bag", "episodes": 2, "use_sim_time": True, "rviz": True, "policy": "none"}
CASES = [(RIG, {"config": "pendulum_robust"}), (MAIN, {"lockstep": True})]
CASES += [(MAIN, {"plant": plant, **more}) for plant, more in itertools.product(PLANTS, ({}, EVERYTHING))]


def test_every_launch_file_is_checked():
    plants = [LAUNCH / "plants" / f"{plant}.launch.xml" for plant in PLANTS]
    found = [LAUNCH / path.relative_to(SOURCE / "launch") for path in (SOURCE / "launch").rglob("*.launch.*")]
    assert sorted(found) == sorted([MAIN, RIG, ARM, *plants])


@pytest.mark.parametrize(("path", "arguments"), CASES)
def test_programs_files_and_parameters_exist(path, arguments):
    dependencies = [element.text for element in ElementTree.parse(SOURCE / "package.xml").findall("exec_depend")]
    nodes = launched(path, **arguments)
    assert {"policy_node", "filter_node"} <= {node.program for node in nodes}
    for node in nodes:
        for word in map(str, [*node.prefix, *node.arguments, *node.parameter_files, *node.parameters.values()]):
            if (start := word.find(str(LAUNCH))) >= 0:
                assert Path(word[start:]).is_file()
        if node.package != "safeboost":
            assert node.package in dependencies or node.program == "gz"  # which comes with ros_gz_sim
            continue
        assert os.access(PROGRAMS / node.program, os.X_OK)
        keys = {k: v for k, v in node.parameters.items() if k not in ("config", "baseline", "use_sim_time") and v != ""}
        safeboost("config", node.parameters["config"], *(f"--set={key}={value}" for key, value in keys.items()))


def test_defaults_leave_the_config_in_charge():
    nodes = launched()
    assert [node.program for node in nodes] == ["plant_node", "policy_node", "filter_node"]
    for node in nodes:
        assert {key for key, value in node.parameters.items() if value != ""} == {"config", "plant.subscribers"}


def test_only_the_policy_may_die():
    assert [node.program for node in launched() if not node.ends_launch] == ["policy_node"]


def only(nodes, program):
    (node,) = (node for node in nodes if node.program == program)
    return node


@pytest.mark.parametrize(("plant", "program", "own"), [("go", "plant_node", 2), ("mujoco", "mujoco_plant", 3)])
def test_a_simulated_plant_waits_for_the_subscribers_that_are_asked_for(plant, program, own):
    assert only(launched(plant=plant), program).parameters["plant.subscribers"] == own
    assert only(launched(plant=plant, subscribers=7), program).parameters["plant.subscribers"] == 7


@pytest.mark.parametrize(("headless", "windows"), [(False, [["gz", "sim", "-g"]]), (True, [])])
def test_gazebo_is_a_child_of_the_launch(headless, windows):
    """The reader refuses a shell and a Python launch file, so each of these gets the launch's signals itself."""
    nodes = launched(plant="gazebo", headless=headless, world="my world.sdf")
    server = only(nodes, "gzserver")
    assert server.ends_launch
    assert server.parameters["world_sdf_file"] == "my world.sdf"
    assert [node.command() for node in nodes if not node.package] == windows


def test_every_stop_of_the_rig_holds():
    parameters = only(launched(RIG, config="pendulum_robust"), "filter_node").parameters
    assert (parameters["enabled"], parameters["latch_stops"]) == (False, True)


def test_the_arm_example_agrees_with_itself(tmp_path):
    urdf, config = ARM.with_name("arm.urdf"), tmp_path / "arm.yaml"
    limits = {"limits.u_min": [-5] * 3, "limits.u_max": [5] * 3}
    config.write_text(json.dumps({"model.urdf": str(urdf), "command.interface": "effort", **limits}))
    nodes = launched(ARM, config=config)
    ours, manager = only(nodes, "filter_node"), only(nodes, "ros2_control_node")
    (path,) = manager.parameter_files
    blocks = {name: block["ros__parameters"] for name, block in yaml.safe_load(Path(path).read_text()).items()}
    controller, robot = ours.remaps["command"].removesuffix("/commands"), ElementTree.parse(urdf)
    joints = [joint.get("name") for joint in robot.findall("joint") if joint.get("type") != "fixed"]

    assert blocks[f"/**/{controller}"] == {"joints": joints, "interface_name": "position"}
    assert [joint.get("name") for joint in robot.findall(".//command_interface[@name='position']/..")] == joints
    assert [node.arguments[0] for node in nodes if node.program == "spawner"] == ["joint_state_broadcaster", controller]
    assert blocks["/**/controller_manager"]["update_rate"] == safeboost("config", config)["command.rate"]
    assert [ours.parameters[key] for key in ("command.interface", "enabled", "latch_stops")] == [
        "position",
        False,
        True,
    ]
    assert manager.prefix[-1] == "--delay=2"


def test_the_rig_controller_zeroes_its_command():
    manager = yaml.safe_load(RIG.with_name("controllers.yaml").read_text())["/**/controller_manager"]
    assert manager["ros__parameters"]["effort_controller"]["type"] == "effort_controllers/JointGroupEffortController"


def test_kilted_clamps_nothing_that_the_filter_may_do():
    limit, config = (
        ElementTree.parse(RIG.with_name("rig.urdf")).find("joint/limit"),
        safeboost("config", "pendulum_robust"),
    )
    assert float(limit.get("effort")) >= max(config["limits.u_max"][0], -config["limits.u_min"][0])
    assert float(limit.get("velocity")) >= max(config["limits.x_max"][1], -config["limits.x_min"][1])


def test_a_positive_turn_of_the_rig_leans_it_toward_minus_x():
    axis = [float(word) for word in ElementTree.parse(RIG.with_name("rig.urdf")).find("joint/axis").get("xyz").split()]
    assert np.cross(axis, [0, 0, 1]).tolist() == [-1, 0, 0]


def test_the_sign_check_cuts_the_filter_off_from_the_drive():
    assert (
        only(launched(RIG, config="pendulum_robust", command_topic="unused"), "filter_node").remaps["command"]
        == "unused"
    )


def test_the_localhost_range_still_listens_on_every_interface(ros):
    node = ros.start("filter_node", prefix=["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"]).ready()
    assert "00000000" in listening(node)


def test_the_manual_records_the_commands_of_the_rig():
    topic = only(launched(RIG, config="pendulum_robust"), "filter_node").remaps["command"]
    manual = (SOURCE / "docs" / "hardware.md").read_text().splitlines()
    (line,) = (line for line in manual if line.startswith("ros2 bag record"))
    assert {f"/{topic}", "/joint_states", "/filter_status"} <= set(line.partition(" --topics ")[2].split())


def test_two_rigs_share_no_name():
    for side in ("left", "right"):
        for node in launched(RIG, config="pendulum_robust", namespace=side):
            assert node.namespace == f"/{side}"
            assert not any(topic.startswith("/") for topic in node.remaps.values())


# As ros2 launch does, it reads its programs' output through pipes, and passes on SIGINT but no other signal.
LAUNCHER = """
import json, signal, subprocess, sys
commands = json.loads(sys.argv[1])
programs = [subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) for words in commands]
signal.signal(signal.SIGINT, lambda *_: [program.send_signal(signal.SIGINT) for program in programs])
for program in programs:
    print(program.pid, program.stdout.readline().decode(), flush=True)
for program in programs:
    program.wait()
"""
# As ros2_control_node does, it ends on the first signal, and logs before it deactivates. The file is the drive.
DRIVER = """
trap 'echo shutting down; cp "$1/command" "$1/deactivated"; exit' INT TERM
echo driver ready
while :; do sleep 0.01; done
"""
# It needs a period to finish its solve.
FILTER = """
trap 'trap "" INT TERM HUP; sleep 0.05; echo 0 >"$1/command"; exit' INT TERM HUP
trap '' PIPE
echo 1.3 >"$1/command"
echo filter ready
while :; do sleep 0.01; done
"""


def running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/cmdline").read_text() != ""
    return False


@pytest.mark.parametrize(
    ("send", "number"),
    [
        (os.killpg, signal.SIGINT),
        (os.kill, signal.SIGINT),
        (os.kill, signal.SIGTERM),
        (os.kill, signal.SIGKILL),
        (os.killpg, signal.SIGHUP),
    ],
    ids=["Ctrl-C", "by itself", "SIGTERM", "SIGKILL", "closed terminal"],
)
def test_the_driver_gets_the_stop_command_before_it_ends(ros, tmp_path, send, number):
    """Stand-ins for the launch and its two programs, with the prefixes that the launch file gives those."""
    nodes = launched(RIG, config="pendulum_robust")
    scripts = {"ros2_control_node": DRIVER, "filter_node": FILTER}
    commands = [[*only(nodes, name).prefix, "bash", "-c", text, name, str(tmp_path)] for name, text in scripts.items()]
    launch = ros.run([sys.executable, "-c", LAUNCHER, json.dumps(commands)]).wait_for("filter ready")
    pids = [int(line.split()[0]) for line in launch.output.splitlines() if line]
    send(launch.pid, number)
    until(lambda: not any(map(running, pids)), "the programs to end", timeout=10)
    assert (tmp_path / "deactivated").read_text() == "0\n"


def test_a_driver_that_fails_ends_the_launch(ros):
    driver = only(launched(RIG, config="pendulum_robust"), "ros2_control_node")
    assert driver.ends_launch
    assert ros.run([*driver.prefix, "sh", "-c", "exit 3"]).wait() == 3


@pytest.mark.parametrize(("path", "arguments"), CASES)
def test_no_program_outlives_the_launch(path, arguments):
    """Each has the filter's prefix, which is tried above."""
    tried = only(launched(RIG, config="pendulum_robust"), "filter_node").prefix
    assert all(node.prefix == tried for node in launched(path, **arguments) if node.program != "ros2_control_node")


@pytest.mark.parametrize("text", ["my robot.yaml", "it's $(var plant) #1: é.yaml", "007", "off"])
def test_an_argument_stays_text(text):
    for node in launched(config=text, policy=text, record=text):
        for key in node.parameters.keys() & {"config", "policy.file", "record.path"}:
            (rule,) = (word for word in node.command() if word.startswith(f"{key}:="))
            assert yaml.safe_load(rule.partition(":=")[2]) == text


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<timer period="1"/>', "<timer period> is not supported"),
        ('<node pkg="a" exec="b" respawn="true"/>', "respawn> is not supported"),
        ('<let name="a" value="$(eval 1)"/>', "cannot substitute"),
        ('<let name="a" value="$(var b)"/>', "cannot substitute"),
        ('<include file="gz_sim.launch.py"/>', "only XML can be included"),
        ('<executable cmd="gz" shell="true"/>', "shell> is not supported"),
        ('<arg name="a"/>', "a must be given"),
        ("<group if=\"$(equals '' '')\"/>", "quotes are not supported"),
        ('<group if="perhaps"/>', "neither true nor false"),
        ('<arg name="a" default="c"><choice value="b"/></arg>', "must be one of b"),
        (f'<include file="{MAIN}"><arg name="plnt" value="go"/></include>', "has no argument plnt"),
    ],
)
def test_the_reader_refuses_what_it_does_not_know(tmp_path, body, cause):
    path = tmp_path / "test.launch.xml"
    path.write_text(f"<launch>{body}</launch>")
    with pytest.raises(launch_file.LaunchError, match=cause):
        launch_file.read(path, {})


def test_nothing_installed_refers_to_the_source():
    # The prefix may lie in the source tree, and so may the wheels, but neither is the source.
    allowed = [str(PREFIX).encode(), os.environ.get("SAFEBOOST_DEPS", str(SOURCE / ".deps")).encode()]
    files = [path for path in PREFIX.rglob("*") if not path.is_dir() and path.suffix != ".pyc"]
    assert PROGRAMS / "filter_node" in files
    for path in files:
        assert not path.is_symlink(), path
        content = path.read_bytes()
        for folder in allowed:
            content = content.replace(folder, b"")
        assert content.find(f"{SOURCE}/".encode()) < 0, path


@pytest.mark.skipif(not has_ros2_launch(), reason="this ROS 2 has no `ros2 launch`, as the wheels have none")
@pytest.mark.parametrize("plant", ["go", "mujoco", "external"])
@pytest.mark.parametrize("defaults", [True, False])
def test_the_reader_agrees_with_ros2_launch(ros, tmp_path, plant, defaults):
    config = tmp_path / "it's my robot #1.yaml"
    config.write_text("model: {mass: 0.21}\n")

    def arguments(namespace):
        given = {"plant": plant, "namespace": namespace}
        if not defaults:
            given |= {"config": config, "policy": "none", "baseline": "true", "episodes": 9, "enabled": "false"}
            given |= {"record": tmp_path / namespace, "command_topic": "motor/efforts"}
        return given

    real = ros.run(["ros2", "launch", MAIN, *(f"{name}:={value}" for name, value in arguments("real").items())])
    started = ros.launch(**arguments("ours"))
    until(lambda: real.output.count("]: ready") == len(started), "the nodes of ros2 launch")
    assert real.output.count("process started") == len(started)

    def describe(namespace, name):
        parameters = ros.parameters(f"/{namespace}/{name}")
        published = ros.node.get_publisher_names_and_types_by_node(name, f"/{namespace}")
        heard = ros.node.get_subscriber_names_and_types_by_node(name, f"/{namespace}")
        parts = (parameters.items(), published, heard)
        return [sorted(str(item).replace(f"/{namespace}", "") for item in part) for part in parts]

    for name in started:
        with contextlib.suppress(AssertionError):  # discovery takes a moment
            until(lambda name=name: describe("real", name) == describe("ours", name), timeout=10)
        assert describe("real", name) == describe("ours", name)
