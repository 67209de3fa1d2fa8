"""filter.avoid on ROS 2: the filter hears obstacles for itself, keeps clear, and says what it does."""

import math
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from safeboost.msg import Avoidance, FilterStatus, Obstacle, ObstacleArray
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from demo_arm import ARMS
from demo_contacts import Cell
from harness import simulate, until
from recording import read_bag
from rig import Rig, set_stamp, unspoilt
from test_arms import SMALL_ARM, write
from test_lockstep import EPISODE, NODES, assert_same, every_status

# The second ball comes first, at the upright tip.
LATE = {
    "filter.avoid": True,
    "task.start": [0.3, 0.0],
    "obstacle.count": 2,
    "obstacle.position": [-1.2, 0.45, 1.0, 0.5],
    "obstacle.velocity": [0.9, 0.0, -0.8, 0.0],
    "obstacle.radii": [0.1, 0.2],
    "obstacle.appears": [1.62, 0.3],
}


def room(theta, x, y, radius):
    return math.hypot(-0.5 * math.sin(theta) - x, 0.5 * math.cos(theta) - y) - radius


def test_lockstep_gives_the_trajectory_of_sim_with_late_obstacles(ros, tmp_path):
    config = write(tmp_path / "late.yaml", {**LATE, "policy.file": "pendulum_any_obstacle"})
    keys = {**EPISODE, "config": config, "plant.subscribers": 3, "record.path": str(tmp_path / "bag")}
    nodes = {name: ros.start(name, keys) for name in ("recorder_node", *NODES)}
    assert nodes["plant_node"].wait() == 0
    assert nodes["recorder_node"].stop() == 0

    bag = read_bag(tmp_path / "bag")
    statuses, reports = bag["/filter_status"], bag["/avoidance"]
    assert_same(statuses, simulate(tmp_path / "sim", "--config", config, "--steps", EPISODE["task.steps"]))
    assert [(r.header, r.episode, r.step) for r in reports] == [(s.header, s.episode, s.step) for s in statuses]
    known = [[]] * 6 + [[("obstacle_2", 0.2)]] * 27 + [[("obstacle_1", 0.1), ("obstacle_2", 0.2)]] * 27
    for messages in (reports, bag["/obstacle_array"]):
        assert [[(o.id, o.radius) for o in message.obstacles] for message in messages] == known
    assert len(bag["/obstacle"]) == sum(map(len, known))
    assert max(abs(status.u_l[0]) for status in statuses) > 0.1
    assert any(report.action == Avoidance.DIVERTING for report in reports)
    for status, report in zip(statuses[6:], reports[6:], strict=True):
        rooms = [room(status.x[0], *o.position[:2], o.radius) for o in report.obstacles]
        assert 0 < report.nearest.distance == pytest.approx(min(rooms), abs=1e-5)
        assert report.nearest.other == report.obstacles[report.nearest.obstacle].id
        assert ("gave way: " + report.message in status.message) == (report.action == Avoidance.DIVERTING)


def test_an_arm_on_mujoco_dodges_the_ball_of_obstacle_node_as_in_sim(ros, tmp_path):
    ball = {"obstacle.position": [0.7, 0.0, 0.7], "obstacle.velocity": [-1.0, 0.0, 0.0], "obstacle.appears": [0.1]}
    keys = {**SMALL_ARM, **ball, "command.interface": "effort", "filter.avoid": True, "task.dimensions": 3}
    config = write(tmp_path / "arm.yaml", {**keys, "obstacle.count": 1, "obstacle.radius": 0.05, "task.steps": 50})
    rows = simulate(tmp_path / "sim", "--config", config)
    statuses, reports = every_status(ros), ros.listen(Avoidance, "avoidance", latched=True)
    for name in ("obstacle_node", "filter_node", "mujoco_plant"):
        ros.start(name, {"config": config, "lockstep": True, "plant.episodes": 1, "plant.subscribers": 2})
    until(lambda: len(statuses) == len(reports) == len(rows), "every status")
    assert [len(report.obstacles) for report in reports] == [0] * 5 + [1] * 45
    assert reports[-1].obstacles[0].position[0] == pytest.approx(0.7 - 44 * 0.02, abs=1e-9)
    assert [report.action for report in reports] == [row["avoidance"] for row in rows]
    assert any(report.action == Avoidance.DIVERTING for report in reports)
    assert min(report.nearest.distance for report in reports) > 0


def test_the_filter_dodges_after_the_policy_has_died(ros):
    """The rig's time goes by its states, so a busy machine changes nothing but the number of stale periods."""
    rig, scans = Rig(ros, 0.0), ros.publisher(ObstacleArray, "obstacle_array")
    drawings, diagnostics = ros.listen(MarkerArray, "markers"), ros.listen(DiagnosticArray, "/diagnostics")
    reports = ros.listen(Avoidance, "avoidance")
    keys = {"config": "pendulum_robust", "filter.avoid": True, "filter.budget": 0, "state_timeout": 1.0}
    policy, node = (ros.start(name, keys).ready() for name in ("policy_node", "filter_node"))
    rig.connect(policy, node)
    until(lambda: scans.get_subscription_count() == 2, "the nodes to listen")
    policy.stop(signal.SIGKILL)

    began, rooms = rig.stamp, []

    def track(state):
        x = 1.2 - 0.5e-9 * (rig.stamp - began)
        scan = ObstacleArray(obstacles=[Obstacle(id="cup", position=[x, 0.5, 0], velocity=[-0.5, 0, 0], radius=0.15)])
        set_stamp(scan, rig.stamp)
        scans.publish(scan)
        rooms.append(room(rig.theta, x, 0.5, 0.15))
        return unspoilt(state)

    rig.run(100, track)
    assert 0 < min(rooms) < 0.15
    assert any(report.cause.other == "cup" and report.action == Avoidance.DIVERTING for report in reports)
    assert 'keeping tip and obstacle "cup" apart' in node.output

    def values(key):
        return [v.value for array in diagnostics[:] for s in array.status for v in s.values if v.key == key]

    until(lambda: any(int(count) for count in values("interventions")), "a report of interventions")
    assert 'tip and obstacle "cup"' in values("nearest pair")
    drawn = {(marker.ns, marker.type): marker for drawing in drawings[:] for marker in drawing.markers}
    assert drawn["obstacles", Marker.SPHERE].scale.x == pytest.approx(0.3)
    assert '"cup"' in drawn["intervention", Marker.TEXT_VIEW_FACING].text
    assert len(drawn["escape", Marker.LINE_STRIP].points) > 1
    ends = [(point.x, point.y, point.z) for point in drawn["nearest", Marker.LINE_LIST].points]
    assert float(drawn["nearest", Marker.TEXT_VIEW_FACING].text.split()[0]) == pytest.approx(math.dist(*ends), abs=1e-3)
    assert "kept" in ros.call(Trigger, "forget_obstacles").message


def test_a_target_in_the_table_is_a_warning(ros, tmp_path):
    arm, cell, config = ARMS["ur5"], tmp_path / "cell.urdf", tmp_path / "arm.yaml"
    arm.write_cell(cell)
    keys = {**SMALL_ARM, "model.urdf": str(cell), "limits.u_min": [-10.0] * 6, "limits.u_max": [10.0] * 6}
    keys |= {"joints.sign": [1], "joints.offset": [0.0], "filter.horizon": 20, "command.interface": "position"}
    keys |= {"command.rate": 50.0, "model.target": arm.poses[-2], "task.start": arm.poses[-2] + [0.0] * 6}
    write(config, {**keys, "filter.avoid": True, "task.dimensions": 3, "lockstep": True})
    drawings, diagnostics = ros.listen(MarkerArray, "markers"), ros.listen(DiagnosticArray, "/diagnostics")
    statuses, targets = ros.listen(FilterStatus, "filter_status"), ros.publisher(JointState, "target")
    states = ros.listen(JointState, "joint_states")
    for name in ("filter_node", "mujoco_plant"):
        ros.start(name, {"config": str(config)})
    until(lambda: states and statuses and targets.get_subscription_count(), "the arm")
    targets.publish(JointState(name=states[0].name, position=arm.poses[-1]))

    def warnings():
        return [s.message for array in diagnostics[:] for s in array.status if s.level == DiagnosticStatus.WARN]

    until(lambda: any("the target is in contact" in text and "table" in text for text in warnings()), "the warning")
    world = until(lambda: [m for drawing in drawings[:] for m in drawing.markers if m.ns == "world"], "the table")[0]
    assert world.type == Marker.TRIANGLE_LIST
    assert (0.9, 0.75, 0) in [(round(p.x, 6), round(p.y, 6), round(p.z, 6)) for p in world.points]


def test_the_demos_judge_finds_contacts_and_measures_into_hollows(tmp_path):
    """Points that are strewn over the triangles are never nearer than the surface, and hardly further."""
    arm, random = ARMS["ur5"], np.random.default_rng(1)
    arm.write_cell(tmp_path / "cell.urdf")
    cell = Cell(tmp_path / "cell.urdf", 0.02)
    names, pose = [cell.model.joint(i).name for i in range(6)], arm.poses[1]
    assert cell.nearest("table", names, [(arm.poses[-1], arm.aim)])[0] < 0
    assert cell.nearest("table", names, [(pose, arm.aim)])[0] > 0
    forearm = cell.model.body("forearm_link").geomadr[0]
    triangles = cell.triangles(forearm)
    points = np.einsum("kc,tcx->tkx", random.dirichlet([0.5] * 3, 400), triangles).reshape(-1, 3)
    cell.moving = [forearm]
    for ball in cell.data.geom_xpos[forearm] + random.uniform(-0.1, 0.1, (20, 3)):
        sampled = np.linalg.norm(points - ball, axis=1).min() - 0.02
        assert sampled - 0.003 < cell.nearest("ball", names, [(pose, ball)])[0] <= sampled + 1e-6
