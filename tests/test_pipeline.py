"""The launch file's processes, in lockstep, against `safeboost sim` and beside rclpy programs."""

import itertools
import math

import pytest
from safeboost.msg import FilterStatus, Proposal
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from harness import launched, seconds, simulate, until

COLUMNS = ("theta", "omega", "u_l", "u", "rho", "j_star", "j_bound")


def hear_statuses(ros, topic="filter_status"):
    return ros.listen(FilterStatus, topic, latched=True)


def assert_equal_to_sim(statuses, rows):
    until(lambda: len(statuses) >= len(rows), "a status for each step")
    for step, (status, row) in enumerate(zip(statuses, rows, strict=True)):
        seen = [*status.x, *status.u_l, *status.u, status.rho, status.j_star, status.j_bound]
        assert seen == pytest.approx([float(row[column]) for column in COLUMNS], abs=1e-9, rel=0), step
        assert (status.step, status.status) == (step, row["status"])
        assert seconds(status.header.stamp) - seconds(statuses[0].header.stamp) == pytest.approx(float(row["t"]))


def test_a_whole_episode_equals_sim(ros, tmp_path):
    statuses = hear_statuses(ros)
    assert ros.launch(lockstep=True, episodes=1)["plant_node"].wait() == 0
    rows = simulate(tmp_path / "sim")
    assert len(rows) == 250
    assert_equal_to_sim(statuses, rows)
    assert any(after.j_star > before.j_star for before, after in itertools.pairwise(statuses))


def test_two_namespaces_run_their_own_arguments(ros, tmp_path):
    config = tmp_path / "my robot.yaml"
    config.write_text("/**:\n  ros__parameters:\n    model: {mass: 0.25}\n    task: {start: [-1, 0], steps: 80}\n")
    left, right = hear_statuses(ros, "/lab/left/filter_status"), hear_statuses(ros, "/right/filter_status")
    shared = {"lockstep": True, "episodes": 1}
    plants = [
        ros.launch(namespace="lab/left", baseline=True, **shared)["plant_node"],
        ros.launch(namespace="/right", config=config, policy="none", **shared)["plant_node"],
    ]
    assert [plant.wait() for plant in plants] == [0, 0]
    assert_equal_to_sim(left, simulate(tmp_path / "left", "--policy=none", "--set=schedule.shape=fixed"))
    assert_equal_to_sim(right, simulate(tmp_path / "right", "--policy=none", "--config", config))
    assert ros.node.count_publishers("/command") == 0


def test_remapped_topics(ros, tmp_path):
    statuses, commands = hear_statuses(ros), ros.listen(Float64MultiArray, "/drive/commands")
    nodes = ros.launch(lockstep=True, episodes=1, state_topic="encoders", command_topic="/drive/commands")
    assert nodes["plant_node"].wait() == 0
    assert_equal_to_sim(statuses, simulate(tmp_path / "sim"))
    until(lambda: commands and commands[-1].data == statuses[-1].u, "the last command")
    assert ros.node.count_subscribers("/encoders") == 2
    assert ros.node.count_subscribers("/joint_states") == ros.node.count_publishers("/command") == 0


def test_rclpy_replaces_the_policy(ros, tmp_path):
    """Its proposals are far too large, and some are unusable, which must count as none."""
    pushes = [5 * math.sin(step / 4) if step < 100 else 0.0 for step in range(250)]
    unusable = {10: [math.nan], 11: [math.inf], 30: [], 31: [1.0, 1.0]}
    publisher, steps = ros.publisher(Proposal, "proposal"), {}

    def propose(state):
        step = steps.setdefault(seconds(state.header.stamp), len(steps))
        publisher.publish(Proposal(header=state.header, episode=1, u_l=unusable.get(step, [pushes[step]])))

    ros.subscribe(JointState, "joint_states", propose)
    statuses = hear_statuses(ros)
    nodes = {node.program: node for node in launched(lockstep=True, episodes=1)}
    ros.run(nodes["filter_node"].command()).ready()
    assert ros.run(nodes["plant_node"].command()).wait() == 0

    inputs = tmp_path / "inputs.csv"
    inputs.write_text("u_l\n" + "".join(f"{0 if step in unusable else u!r}\n" for step, u in enumerate(pushes)))
    assert_equal_to_sim(statuses, simulate(tmp_path / "sim", "--inputs", inputs))
    assert [status.step for status in statuses if not status.proposed] == list(unusable)
    assert {status.status for status in statuses} == {FilterStatus.PASSED, FilterStatus.MODIFIED}
    assert max(abs(status.x[0]) for status in statuses) <= 2.6 + 1e-6


def test_a_nan_state_changes_no_later_answer(ros, tmp_path):
    rows = simulate(tmp_path / "sim", "--policy=none", "--steps=12")
    statuses, publisher = hear_statuses(ros), ros.publisher(JointState, "joint_states")
    ros.start("filter_node", {"lockstep": True, "policy.file": "none"}).ready()

    def send(step, theta, omega):
        state = JointState(name=["pivot"], position=[theta], velocity=[omega])
        state.header.stamp.nanosec = step * 50_000_000
        publisher.publish(state)

    for step, row in enumerate(rows):
        theta, omega = float(row["theta"]), float(row["omega"])
        if step in (4, 8):
            send(step, *((math.nan, omega) if step == 4 else (theta, math.inf)))
        until(lambda: send(step, theta, omega) or len(statuses) > step, f"the answer to step {step}")  # noqa: B023
    assert_equal_to_sim(statuses, rows)
