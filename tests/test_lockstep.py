"""Lockstep gives the command's trajectory, whatever the robot and the order in which the nodes start."""

import itertools

import pytest
from safeboost.msg import FilterStatus

from harness import qos, simulate, until

NODES = ("plant_node", "policy_node", "filter_node")
STEPS = 60


def run_in_order(ros, order, parameters):
    """Returns the statuses of one episode. Each node is up before the next starts, and none waits for this test."""
    latched = qos()
    latched.durability = 1  # transient local
    statuses = []
    ros.node.create_subscription(FilterStatus, "filter_status", statuses.append, latched)
    shared = {"lockstep": True, "plant.episodes": 1, "task.steps": STEPS, **parameters}
    started = {name: ros.start(name, shared).ready() for name in order}
    assert started["plant_node"].wait() == 0
    until(lambda: len(statuses) >= STEPS, "every status")
    return statuses


def assert_same(statuses, rows):
    assert [status.step for status in statuses] == list(range(STEPS))
    for status, row in zip(statuses, rows, strict=True):
        ours = [*status.x, *status.u_l, *status.u]
        assert ours == pytest.approx([float(value) for value in list(row.values())[1 : 1 + len(ours)]], abs=1e-9)
        assert status.status == row["status"]


@pytest.mark.parametrize("order", itertools.permutations(NODES), ids="-".join)
def test_any_order(ros, tmp_path, order):
    statuses = run_in_order(ros, order, {})
    assert max(abs(status.u_l[0]) for status in statuses) > 0.1
    assert_same(statuses, simulate(tmp_path / "sim", "--steps", STEPS))


@pytest.mark.parametrize("config", ["pendulum_robust", "cartpole", "arm"])
def test_other_configs(ros, tmp_path, config):
    statuses = run_in_order(ros, NODES, {"config": config, "joints.sign": -1, "joints.offset": 0.5})
    assert_same(statuses, simulate(tmp_path / "sim", "--config", config, "--steps", STEPS))
