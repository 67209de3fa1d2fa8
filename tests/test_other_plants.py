"""The nodes on plants that are not ours: MuJoCo, and a peer with the topics, rate and clock of Gazebo's bridge."""

import contextlib
import importlib
import itertools
import math
import os
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pytest
import yaml
from nav_msgs.msg import Odometry
from rclpy.time import Time
from safeboost.msg import FilterStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from harness import LAUNCH, launched, safeboost, seconds, simulate, until
from mujoco_plant import PERIOD, Mechanism, read_config

RADIUS, LENGTH, LIMIT = 0.2146, 0.5, 2.6
CRANE = str(Path(__file__).parent / "robots" / "crane.urdf")
WORLD, BRIDGE = LAUNCH / "gazebo" / "pendulum.sdf", LAUNCH / "gazebo" / "bridge.yaml"


class OutOfRealTimeError(AssertionError):
    """A run failed in which messages were late or lost, as they are when the machine holds a process up."""


# Only such a run is repeated. Nodes that are themselves too slow fail each time.
real_time = pytest.mark.flaky(reruns=2, only_rerun=OutOfRealTimeError.__name__)


@contextlib.contextmanager
def judging(statuses, periods):
    try:
        yield
    except AssertionError as error:
        kept = sum(status.proposed and status.status != FilterStatus.BACKUP for status in statuses[:])
        if kept < periods - 2:
            raise OutOfRealTimeError(f"only {kept} of {periods} periods were answered in time") from error
        raise


def assert_detour(times, angles, obstacles):
    """The pendulum kept its limits, avoided an obstacle that passed through its upright tip, and came back."""
    heard = [seconds(obstacle.header.stamp) for obstacle in obstacles]
    x, y = (np.interp(times, heard, [getattr(o.pose.pose.position, axis) for o in obstacles]) for axis in "xy")
    assert np.hypot(x, y - LENGTH).min() < 0.01
    clearance = np.hypot(-LENGTH * np.sin(angles) - x, LENGTH * np.cos(angles) - y).min()
    print(f"clearance {clearance:.4f} m, largest angle {np.abs(angles).max():.3f} rad")
    assert clearance > RADIUS
    assert np.abs(angles).max() <= LIMIT
    assert abs(angles[-1]) < 0.05


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        ("pendulum", {}),
        ("pendulum", {"plant.mass": 0.23, "plant.length": 0.45, "plant.damping": 0.04, "model.gravity": 9.0}),
        ("pendulum", {"plant.delay": 0.008, "joints.sign": [-1], "joints.offset": [math.pi]}),
        ("cartpole", {}),
        ("", {"model.urdf": CRANE, "model.inputs": ["slide"], "task.start": [0.3, 0.1, 0, 0], "obstacle.count": 0}),
        ("arm", {"joints.sign": [1, -1], "model.inputs": ["shoulder", "elbow"]}),
    ],
)
def test_mujoco_moves_as_the_go_plant_does(tmp_path, config, changes):
    """Each period starts from the Go plant's state, so errors of integration do not add up."""
    settings = [f"--set={key}={value}" for key, value in {**changes, "model.substeps": 10}.items()]
    rows = simulate(tmp_path, "--config", config or os.devnull, "--policy=none", "--steps=15", *settings)
    values = read_config({"config": config, **changes})
    mechanism = Mechanism(values)
    states, inputs = 2 * len(mechanism.order), len(mechanism.driven)
    table = np.array([list(row.values())[1 : 1 + states + 2 * inputs] for row in rows], dtype=float)
    assert np.abs(np.diff(table[:, :states], axis=0)).max() > 0.1
    for row, following in itertools.pairwise(table):
        mechanism.data.qpos[mechanism.order], mechanism.data.qvel[mechanism.order] = row[:states].reshape(2, -1)
        mechanism.command(row[-inputs:] * values["joints.sign"])
        for _ in range(round(values["model.dt"] / PERIOD)):
            mechanism.advance()
        state = mechanism.measure()
        seen = np.array([np.subtract(state.position, values["joints.offset"]), state.velocity]) * values["joints.sign"]
        assert seen.ravel() == pytest.approx(following[:states], abs=1e-4)


def test_mujoco_behaves_as_a_driver(ros):
    states, publisher = ros.listen(JointState, "joint_states"), ros.publisher(Float64MultiArray, "command")
    plant = ros.start("mujoco_plant", {"task.start": [1.0, 0.0]})
    until(lambda: len(states) > 50, "states")
    assert {(*state.name, *state.position) for state in states[:]} == {("pivot", 1.0)}

    until(lambda: publisher.publish(Float64MultiArray(data=[0.25])) or states[-1].effort[0], "the command's effect")
    for unusable in ([math.nan], [1.0, 1.0], []):
        publisher.publish(Float64MultiArray(data=unusable))
    plant.wait_for("ignoring a command")
    first = len(states)
    until(lambda: len(states) > first + 400, "more states")
    later = states[first:]
    assert {state.effort[0] for state in later} == {0.25}
    assert max(state.position[0] for state in later) > LIMIT  # there is no end stop to hide behind
    assert np.diff([seconds(state.header.stamp) for state in later]) == pytest.approx(1 / 500, abs=1e-6)
    assert plant.stop(signal.SIGTERM) == 0


@real_time
def test_the_pipeline_on_mujoco_in_real_time(ros):
    statuses = ros.listen(FilterStatus, "filter_status")
    states, obstacles = ros.listen(JointState, "joint_states"), ros.listen(Odometry, "obstacle")
    plant = ros.launch(plant="mujoco", config="pendulum_robust", episodes=1)["mujoco_plant"]
    until(lambda: states, "the first state")
    started = time.monotonic()
    assert plant.wait() == 0
    assert time.monotonic() - started > 10
    try:
        heard = until(lambda: len(states) > 6000 and states[:], "nearly all of 6,250 states", timeout=10)
    except AssertionError as error:
        raise OutOfRealTimeError(f"only {len(states)} states were heard") from error
    with judging(statuses, 250):
        assert_detour([seconds(s.header.stamp) for s in heard], [s.position[0] for s in heard], obstacles[:])


def message_type(name):
    package, _, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


@real_time
def test_the_pipeline_on_a_peer_like_gazebo(ros):
    """The peer takes its numbers from the world and its topics from the bridge's config. It pauses once."""
    world = ElementTree.parse(WORLD).find("world")
    step, mass, damping = (float(world.findtext(f".//{tag}")) for tag in ("max_step_size", "mass", "damping"))
    length, gravity = float(world.findtext(".//inertial/pose").split()[2]), -float(world.findtext("gravity").split()[2])
    routes = {route["gz_type_name"]: route for route in yaml.safe_load(BRIDGE.read_text())}
    (clock_type, clock_topic), (state_type, state_topic), (command_type, command_topic) = (
        (message_type(routes[name]["ros_type_name"]), routes[name]["ros_topic_name"])
        for name in ("gz.msgs.Clock", "gz.msgs.Model", "gz.msgs.Double")
    )
    clocks, states = ros.publisher(clock_type, clock_topic), ros.publisher(state_type, state_topic)
    commands, obstacles = ros.listen(command_type, command_topic), ros.listen(Odometry, "obstacle")
    statuses = ros.listen(FilterStatus, "filter_status")
    ros.launch(plant="gazebo", config="pendulum_robust")
    until(lambda: states.get_subscription_count() == 3 and commands, "the nodes to join")

    theta, omega, angles, due = 0.0, 0.0, [], time.monotonic()
    times = np.arange(1, round(13 / step)) * step
    for now in times:
        effort = commands[-1].data
        omega += step * (gravity / length * math.sin(theta) + (effort - damping * omega) / (mass * length**2))
        theta += step * omega
        angles.append(theta)
        state = state_type(name=["pivot"], position=[theta], velocity=[omega], effort=[0.0])
        state.header.stamp = Time(nanoseconds=round(now * 1e9)).to_msg()
        for _ in range(500 if len(angles) == 5000 else 1):
            clocks.publish(clock_type(clock=state.header.stamp))
            states.publish(state)
            due = max(due + step, time.monotonic() - 0.005)
            time.sleep(max(due - time.monotonic(), 1e-5))

    assert all(abs(command.data) <= 3 for command in commands[:])
    with judging(statuses, 260):
        assert_detour(times, angles, obstacles[:])
        assert 230 < sum(status.status != FilterStatus.STALE for status in statuses[:]) <= 261


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_world_is_valid_and_is_the_urdf():
    output = run("ign", "sdf", "-k", WORLD)
    assert "Valid." in output
    assert "Error" not in output

    world, robot = ElementTree.parse(WORLD), ElementTree.parse(LAUNCH / "robots" / "pendulum.urdf")
    assert world.findtext(".//joint[@name='pivot']/axis/xyz") == robot.find("joint[@name='pivot']/axis").get("xyz")
    assert world.findtext(".//damping") == robot.find(".//dynamics").get("damping")
    assert world.findtext(".//mass") == robot.find(".//mass").get("value")
    assert world.findtext(".//inertial/pose") == robot.find(".//inertial/origin").get("xyz") + " 0 0 0"

    name, model = world.find("world").get("name"), world.find(".//model").get("name")
    joint = world.findtext(".//plugin[@filename='gz-sim-apply-joint-force-system']/joint_name")
    assert {route["gz_topic_name"]: route["direction"] for route in yaml.safe_load(BRIDGE.read_text())} == {
        f"/world/{name}/clock": "GZ_TO_ROS",
        f"/world/{name}/model/{model}/joint_state": "GZ_TO_ROS",
        f"/model/{model}/joint/{joint}/cmd_force": "ROS_TO_GZ",
    }


@pytest.mark.parametrize("path", sorted(LAUNCH.rglob("*.urdf")), ids=lambda path: path.name)
def test_each_urdf_is_valid(path):
    assert "Successfully Parsed" in run("check_urdf", path)


def test_the_urdf_has_the_tip_where_the_task_has_it():
    spec = mujoco.MjSpec.from_file(str(LAUNCH / "robots" / "pendulum.urdf"))
    spec.compiler.fusestatic = False
    model = spec.compile()
    data = mujoco.MjData(model)
    data.qpos[0] = 0.7
    mujoco.mj_kinematics(model, data)
    assert data.body("tip").xpos == pytest.approx([-LENGTH * math.sin(0.7), 0, LENGTH * math.cos(0.7)])


def test_the_ros2_control_example_agrees_with_itself():
    folder = LAUNCH / "ros2_control"
    nodes = launched(folder / "rig.launch.xml", config="pendulum_robust")
    (ours,) = (node for node in nodes if node.program == "filter_node")
    blocks = {k: v["ros__parameters"] for k, v in yaml.safe_load((folder / "controllers.yaml").read_text()).items()}
    controller = ours.remaps["command"].removesuffix("/commands")
    joint = safeboost("config", ours.parameters["config"])["model.joint"]

    assert blocks[f"/**/{controller}"] == {"joints": [joint], "interface_name": "effort"}
    spawned = {node.arguments[0] for node in nodes if node.program == "spawner"}
    assert (
        spawned == {controller, "joint_state_broadcaster"} == blocks["/**/controller_manager"].keys() - {"update_rate"}
    )
    interfaces = ElementTree.parse(folder / "rig.urdf").find(f"ros2_control/joint[@name='{joint}']")
    assert [interface.get("name") for interface in interfaces] == ["effort", "position", "velocity"]
    assert ours.parameters["enabled"] is False
