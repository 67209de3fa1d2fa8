"""Arms under a servo, in lockstep: targets on the topic, and MuJoCo as each kind of driver."""

import csv
import itertools
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from rclpy.time import Time
from safeboost.msg import FilterStatus, Proposal
from sensor_msgs.msg import JointState

from demo_arm import ARMS, TOLERANCE
from harness import LAUNCH, PREFIX, TIMEOUT, Ros, safeboost, seconds, simulate, until
from mujoco_plant import Mechanism, read_config
from test_lockstep import every_status

JOINTS = ["base", "shoulder", "elbow"]
SMALL_ARM = {
    "model.urdf": str(LAUNCH / "ros2_control" / "arm.urdf"),
    "model.dt": 0.02,
    "filter.horizon": 15,
    "limits.u_min": [-10.0] * 3,
    "limits.u_max": [10.0] * 3,
    "joints.sign": [-1, 1, -1],
    "joints.offset": [1.0, -2.0, 0.5],
}
EPISODE = {"lockstep": True, "plant.episodes": 1, "plant.subscribers": 1}


def write(path: Path, keys: dict[str, Any]) -> str:
    path.write_text(json.dumps(keys))
    return str(path)


def stamp(seconds: float) -> Any:
    return Time(nanoseconds=round(seconds * 1e9)).to_msg()


@pytest.mark.parametrize(
    ("plant", "interface", "tolerance"), [("plant_node", "position", 1e-6), ("mujoco_plant", "effort", 1e-4)]
)
def test_targets_on_the_topic_move_the_arm_as_in_sim(
    ros: Ros, tmp_path: Path, plant: str, interface: str, tolerance: float
) -> None:
    steps, keys = 20, {**SMALL_ARM, "command.interface": interface, "plant.load": 0.2, "plant.delay": 0.002}
    config = write(tmp_path / "arm.yaml", {**keys, "task.steps": steps})
    with (tmp_path / "targets.csv").open("w", newline="") as table:
        csv.writer(table).writerows([["t", *(f"{j}_pos" for j in JOINTS)], [0.04, 0.3, 0, 0.4], [0.2, 0.3, 9, 0.4]])
    rows = simulate(tmp_path / "sim", "--config", config, "--targets", tmp_path / "targets.csv")

    states, statuses = ros.listen(JointState, "joint_states"), every_status(ros)
    aimed, targets = ros.listen(JointState, "filter_target", latched=True), ros.publisher(JointState, "target")
    node = ros.start("filter_node", {"config": config, "lockstep": True})
    until(targets.get_subscription_count, "the filter")
    for time, names, positions in (
        (0.04, ["elbow", "base"], [0.1, 0.7]),
        (0.2, ["shoulder"], [7.0]),
        (0, ["x"], [0.0]),
    ):
        message = JointState(name=names, position=positions)
        message.header.stamp = stamp(time)
        targets.publish(message)
    node.wait_for('there is no joint "x"')
    assert ros.start(plant, {"config": config, **EPISODE, "plant.subscribers": 2}).wait() == 0

    until(lambda: len(statuses) == steps and len(aimed) == 3, "every status and target")
    assert list(aimed[-1].position) == pytest.approx([0.7, 1.5 - 2, 0.1], abs=1e-5)
    by_stamp = {Time.from_msg(state.header.stamp).nanoseconds: state for state in states[:]}
    for status, row in zip(statuses, rows, strict=True):
        state = by_stamp[Time.from_msg(status.header.stamp).nanoseconds]
        seen = np.subtract(state.position, keys["joints.offset"]) * keys["joints.sign"]
        assert seen == pytest.approx([float(row[f"{joint}_pos"]) for joint in JOINTS], abs=tolerance)
    assert min(seen) > 0.1
    assert max(state.effort[1] for state in by_stamp.values()) > 1  # as the shoulder sets off


def test_mujoco_has_the_locked_joints_the_load_and_the_rotors_of_the_go_plant(tmp_path: Path) -> None:
    """Zero is outside the limits of Panda's fourth joint, so that is locked at an angle."""
    keys = {
        "model.urdf": str(ARMS["panda"].path()),
        "model.locked": ["panda_joint4", "panda_finger_joint1", "panda_finger_joint2"],
        "model.target": [0.5, 0.5, 0.5, 0.5, 1.0, 0.5],
        "model.rotor_inertia": [0.1, 0.2, 0.1, 0.05, 0.02, 0.01],
        "model.load_centre": [0.05, 0.0, 0.1],
        "model.dt": 0.002,
        "command.interface": "effort",
        "limits.u_min": [-5.0] * 6,
        "limits.u_max": [5.0] * 6,
        "plant.load": 1.0,
        "task.start": [0.3, 0.3, 0.3, 0.3, 1.3, 0.3] + [0.0] * 6,
    }
    config = write(tmp_path / "panda.yaml", keys)
    rows = simulate(tmp_path / "sim", "--config", config, "--steps=50")
    mechanism = Mechanism(read_config({"config": config}))
    for row, following in itertools.pairwise(rows):
        mechanism.command([float(row[f"command_{joint}"]) for joint in mechanism.names])
        mechanism.advance()
        speeds = [float(following[f"{joint}_vel"]) for joint in mechanism.names]
        assert list(mechanism.measure().velocity) == pytest.approx(speeds, abs=1e-4)
    assert np.abs(speeds).max() > 0.05


@pytest.mark.parametrize("interface", ["velocity", "position"])
def test_mujoco_follows_velocities_and_positions(tmp_path: Path, interface: str) -> None:
    keys = {**SMALL_ARM, "command.interface": interface, "plant.load": 1.0, "plant.coulomb_friction": 0.3}
    mechanism = Mechanism(read_config({"config": write(tmp_path / "arm.yaml", keys)}))
    start, acceleration = np.array(mechanism.measure().position), np.array([4.0, -3.0, 5.0])
    for time in mechanism.period * np.arange(1, 151):
        position, velocity = start + acceleration * time**2 / 2, acceleration * time
        mechanism.command(position if interface == "position" else velocity)
        mechanism.advance()
    state = mechanism.measure()
    assert list(state.position) == pytest.approx(position, abs=0.006)  # some 4 ms behind
    assert list(state.velocity) == pytest.approx(velocity, abs=0.03)


class Adversary:
    """Proposes in rounds: 3 s of far too much, and then nothing until the arm has had 1 s at a new target."""

    def __init__(self, ros: Ros, config: dict[str, Any]) -> None:
        self.period, self.random = config["model.dt"], np.random.default_rng(1)
        self.low, self.high = np.array(config["limits.x_min"]), np.array(config["limits.x_max"])
        self.joints = len(self.low) // 2
        self.inside = np.array([self.low, self.high])[:, : self.joints] + [[0.1], [-0.1]]
        self.state, self.margin = JointState(), np.full(len(self.low), np.inf)
        self.errors: list[float] = []
        self.stops: list[str] = []
        self.unanswered: list[FilterStatus] = []
        self.proposal, self.age, self.rested = Proposal(u_l=[0.0] * self.joints), 0.0, 0.0
        self.target = self.signs = np.ones(self.joints)
        self.proposals, self.targets = ros.publisher(Proposal, "proposal"), ros.publisher(JointState, "target")
        ros.subscribe(JointState, "joint_states", self.observe)
        ros.subscribe(FilterStatus, "filter_status", self.hear)
        ros.node.create_timer(0.2, lambda: self.proposals.publish(self.proposal))

    def observe(self, state: JointState) -> None:
        x, self.state = np.concatenate([state.position, state.velocity]), state
        self.margin = np.minimum(self.margin, np.minimum(x - self.low, self.high - x))
        self.catch_up()

    def hear(self, status: FilterStatus) -> None:
        self.unanswered.append(status)
        self.catch_up()

    def catch_up(self) -> None:
        """Answers only once the states are as new as the status, since ten times as many of them would queue up."""
        while self.unanswered and seconds(self.state.header.stamp) >= seconds(self.unanswered[0].header.stamp):
            self.answer(self.unanswered.pop(0))

    def answer(self, status: FilterStatus) -> None:
        if status.stopped:
            self.stops.append(status.message)
        reference, was_hostile = np.array(status.x[: self.joints]), self.age < 3
        self.age += self.period
        push = np.zeros(self.joints)
        if self.age < 3:
            # Constant pushes reach the limits, and the other rounds reverse at random, rarely or at every period.
            chance = (0, 0.05, 0, 0.5)[len(self.errors) % 4]
            self.signs = np.where(self.random.random(self.joints) < chance, -self.signs, self.signs)
            push = 1000 * self.signs
        elif was_hostile:
            self.target = np.clip(reference + self.random.uniform(-1, 1, self.joints), *self.inside)
            self.targets.publish(JointState(name=self.state.name, position=self.target.tolist()))
        elif np.abs(reference - self.target).max() < TOLERANCE:
            self.rested += self.period
        if self.rested >= 1:
            self.errors.append(np.abs(self.state.position - self.target).max())
            self.age, self.rested, self.signs = 0.0, 0.0, self.random.choice([-1.0, 1.0], self.joints)
        self.proposal = Proposal(u_l=push.tolist(), episode=len(self.errors))
        self.proposal.header.stamp = stamp(Time.from_msg(status.header.stamp).nanoseconds / 1e9 + self.period)
        self.proposals.publish(self.proposal)


@pytest.mark.parametrize("robot", ARMS)
def test_a_real_arm_on_mujoco_keeps_its_limits_and_reaches_its_targets(
    ros: Ros, tmp_path: Path, request: pytest.FixtureRequest, robot: str
) -> None:
    rounds, arm, config = request.config.getoption("rounds"), ARMS[robot], str(tmp_path / "arm.yaml")
    init = [str(PREFIX / "bin" / "safeboost"), "init", str(arm.path()), "--interface=effort", f"--out={config}"]
    init.append("--set=filter.avoid=false")  # each joint must reach its limits, and any target
    subprocess.run(init, check=True, capture_output=True)
    adversary = Adversary(ros, safeboost("config", config))
    ros.start("filter_node", {"config": config, "lockstep": True, "policy.file": "adversary"}).ready()
    ros.start("mujoco_plant", {"config": config, "lockstep": True, "plant.subscribers": 2, **arm.truth()})
    until(lambda: len(adversary.errors) >= rounds or adversary.stops, "the rounds", timeout=TIMEOUT * rounds)
    positions, speeds = np.split(adversary.margin, 2)
    print(f"{robot}: at most {max(adversary.errors, default=np.nan):.4f} rad from a target")
    print(f"nearest to the limits: {positions.round(4)} rad and {speeds.round(3)} rad/s")
    assert not adversary.stops
    assert adversary.margin.min() >= 0
    assert max(adversary.errors) <= TOLERANCE
