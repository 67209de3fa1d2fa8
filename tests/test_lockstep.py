"""Lockstep gives the command's trajectory, whatever the robot, the order of starting, the neighbours and the hosts."""

import itertools
from pathlib import Path

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from safeboost.msg import FilterStatus

import hosts
from harness import LAUNCH, simulate, until
from isolation import PROFILE_VARIABLES
from memory import resident_after
from recording import read_bag

NODES = ("plant_node", "policy_node", "filter_node")
ORDERS = list(itertools.permutations(NODES))
STEPS = 60
EPISODE = {"lockstep": True, "plant.episodes": 1, "task.steps": STEPS}


def every_status(ros, topic="filter_status"):
    """Listens, and also gets what was sent before it was matched."""
    statuses = []
    latched = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    ros.node.create_subscription(FilterStatus, topic, statuses.append, latched)
    return statuses


def assert_same(statuses, rows, noisy=False):
    until(lambda: len(statuses) >= STEPS, "every status")
    assert [status.step for status in statuses] == list(range(STEPS))
    for status, row in zip(statuses, rows, strict=True):
        ours = [*status.x, *status.u_l, *status.u]
        theirs = [float(value) for value in list(row.values())[1 : 1 + len(ours)]]
        first = len(status.x) if noisy else 0  # a status has the measured state, and the table the true one
        assert ours[first:] == pytest.approx(theirs[first:], abs=1e-9)
        assert status.status == row["status"]


@pytest.mark.parametrize("order", ORDERS, ids="-".join)
def test_any_order(ros, tmp_path, order):
    statuses = every_status(ros)
    for name in order:
        ros.start(name, EPISODE).ready()
    assert_same(statuses, simulate(tmp_path / "sim", "--steps", STEPS))
    assert max(abs(status.u_l[0]) for status in statuses) > 0.1


@pytest.mark.parametrize("order", ORDERS[::2], ids="-".join)
def test_any_order_in_real_time(ros, order):
    statuses = ros.listen(FilterStatus, "filter_status")
    for name in order:
        ros.start(name, {"plant.subscribers": 2}).ready()
    until(lambda: any(status.proposed and status.x[0] < 2 for status in statuses), "the pendulum to rise")
    assert all(abs(status.u[0]) <= 3 for status in statuses)


@pytest.mark.parametrize("config", ["pendulum_robust", "cartpole", "arm"])
def test_other_configs_with_a_drivers_own_zero_and_sign(ros, tmp_path, config):
    statuses = every_status(ros)
    for name in NODES:
        ros.start(name, {**EPISODE, "config": config, "joints.sign": -1, "joints.offset": 0.5})
    assert_same(statuses, simulate(tmp_path / "sim", "--config", config, "--steps", STEPS), "robust" in config)


def test_two_namespaces_do_not_interfere(ros, tmp_path):
    starts = {"left": 2.0, "right": -1.0}
    statuses = {side: every_status(ros, f"/{side}/filter_status") for side in starts}
    for name, (side, theta) in itertools.product(reversed(NODES), starts.items()):
        ros.start(name, {**EPISODE, "task.steps": 2000, "task.start": [theta, 0.0]}, namespace=f"/{side}")
    for side, theta in starts.items():
        until(lambda side=side: statuses[side] and statuses[side][-1].step == 1999, "the last status")
        rows = simulate(tmp_path / side, f"--x0={theta},0", "--steps", 2000)
        for status in statuses[side]:
            assert status.x[0] == pytest.approx(float(rows[status.step]["theta"]), abs=1e-9)


def test_plant_and_controller_on_two_hosts(ros, tmp_path, isolated):
    assert isolated, "this test needs network namespaces: permit user namespaces, or run it as root"
    # The hosts share a kernel, so shared memory is ruled out. Their subnet is the one cable.
    by_cable = ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
    keys = {**EPISODE, "plant.subscribers": 3, "record.path": str(tmp_path / "bag")}
    with hosts.Host() as rig, hosts.Host() as desk:
        hosts.connect(rig, desk)
        places = {"plant_node": rig, "policy_node": desk, "filter_node": desk, "recorder_node": desk}
        nodes = {name: host.submit(ros.start, name, keys, prefix=by_cable).result() for name, host in places.items()}
        assert nodes["plant_node"].wait() == 0
        assert nodes["recorder_node"].stop() == 0
        assert desk.received_bytes() > STEPS * 700
    assert_same(read_bag(tmp_path / "bag")["/filter_status"], simulate(tmp_path / "sim", "--steps", STEPS))


def listening(process):
    """Returns the addresses at which a process receives UDP, as the kernel writes them."""
    own = {link.resolve().name for link in Path(f"/proc/{process.pid}/fd").iterdir()}
    rows = [line.split() for line in Path(f"/proc/{process.pid}/net/udp").read_text().splitlines()[1:]]
    return {row[1].split(":")[0] for row in rows if f"socket:[{row[9]}]" in own}


def test_the_profile_for_one_computer_uses_loopback_alone(ros, tmp_path, isolated):
    assert isolated, "this test needs network namespaces: permit user namespaces, or run it as root"
    profile = [f"{name}={LAUNCH / 'fastdds' / 'one_computer.xml'}" for name in PROFILE_VARIABLES]
    statuses, prefix = every_status(ros), ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT", *profile]
    nodes = {name: ros.start(name, EPISODE, prefix=prefix) for name in NODES}
    assert_same(statuses, simulate(tmp_path / "sim", "--steps", STEPS))
    assert listening(nodes["filter_node"]) == {"0100007F"}
    assert "/dev/shm/fast" not in Path(f"/proc/{nodes['filter_node'].pid}/maps").read_text()


def test_memory_does_not_grow(ros):
    """bench/pipeline.py does the same over a million ticks."""
    nodes = [ros.start(name, {"lockstep": True}) for name in NODES]
    early, late = resident_after(ros, nodes, 3000), resident_after(ros, nodes, 12_000)
    assert max(now - before for before, now in zip(early, late, strict=True)) < 2048
