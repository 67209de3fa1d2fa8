"""The part of `make demo ROBOT=...` that is an arm's own: its cell, the simulated truth, and a tour of targets."""

import json
import math
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from safeboost.msg import FilterStatus
from sensor_msgs.msg import JointState

TOLERANCE = 0.005  # rad
SETTLING = 1.2  # seconds that a move gets beyond the least that the limits allow
READERS = 2  # of a target: filter and recorder
HELD = 1  # the pose at which the ball is aimed
# The ball appears NOTICE seconds before it would be at its aim, and the arm gets DODGING seconds more to return.
RADIUS, NOTICE, DODGING = 0.08, 2.5, 3.0
TABLE = """<link name="table">
  <visual><origin xyz="0.25 0 -0.025"/><geometry><box size="1.3 1.5 0.05"/></geometry></visual>
  <collision><origin xyz="0.25 0 -0.025"/><geometry><box size="1.3 1.5 0.05"/></geometry></collision>
</link>"""


@dataclass
class Arm:
    urdf: str  # within example-robot-data
    load: float  # kg, of which the config knows nothing
    base: str  # the link that stands on the table
    aim: list[float]  # m: a point of the wrist in the pose HELD
    velocity: list[float]  # m/s, the ball's
    poses: list[list[float]]  # the first is the start, and the last is in the table

    def path(self) -> Path:
        prefix = Path(os.environ["SAFEBOOST_PYTHON"]).parents[1]
        pattern = f"lib/python3*/site-packages/cmeel.prefix/share/example-robot-data/robots/{self.urdf}"
        for path in prefix.glob(pattern):
            return path
        raise FileNotFoundError(f"example-robot-data is not installed in {prefix}: run this through make demo")

    def joints(self) -> list[str]:
        return [joint.attrib["name"] for joint in ElementTree.parse(self.path()).findall("joint[@type='revolute']")]

    def write_cell(self, path: Path) -> None:
        """Writes the URDF with a table under it. Its meshes get whole paths, so that any shell finds them."""
        tree, share = ElementTree.parse(self.path()), self.path().parents[4]
        robot = tree.getroot()
        for mesh in robot.iter("mesh"):
            mesh.set("filename", mesh.attrib["filename"].replace("package://", f"{share}/"))
        robot.append(ElementTree.fromstring(TABLE))
        joint = ElementTree.SubElement(robot, "joint", name="table_joint", type="fixed")
        ElementTree.SubElement(joint, "parent", link=self.base)
        ElementTree.SubElement(joint, "child", link="table")
        tree.write(path)

    def ball(self, appears: float) -> dict[str, Any]:
        return {
            "obstacle.count": 1,
            "obstacle.position": [round(p - NOTICE * v, 3) for p, v in zip(self.aim, self.velocity, strict=True)],
            "obstacle.velocity": self.velocity,
            "obstacle.radius": RADIUS,
            "obstacle.appears": [round(appears, 1)],
        }

    def measure(self, cell: Path, bag: Path) -> dict[str, Any]:
        """Returns what demo_contacts.py finds in a bag, or nothing if that fails."""
        script = Path(__file__).with_name("demo_contacts.py")
        options = [f"--radius={RADIUS}", f"--poses={self.poses}", f"--held={HELD}"]
        command = [os.environ["SAFEBOOST_PYTHON"], str(script), str(cell), str(bag), *options]
        result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
        return dict(json.loads(result.stdout)) if result.returncode == 0 else {}

    def report_targets(self, errors: list[float]) -> bool:
        """Prints the errors, and returns whether every target was reached but the one in the table."""
        for number, error in enumerate(errors[1:], 1):
            remark = ": it is in the table" if number == len(self.poses) - 1 else ", on the furthest joint"
            print(f"target {number}   {error:.4f} rad from it{remark}")
        return len(errors) == len(self.poses) and max(errors[1:-1]) <= TOLERANCE

    def truth(self) -> dict[str, Any]:
        """Returns the keys of a plant that differs from the model as a real arm does."""
        joints = len(self.poses[0])
        return {
            "plant.load": self.load,
            "plant.coulomb_friction": 0.3,
            "plant.delay": 0.002,
            "plant.noise": [1e-4] * joints + [2e-3] * joints,
            "task.start": self.poses[0] + [0.0] * joints,
        }


ARMS = {
    "panda": Arm(
        "panda_description/urdf/panda.urdf",
        1.0,
        "panda_link0",
        [0.26, 0.59, 0.55],
        [-0.5, 0.0, 0.0],
        [
            [0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.0],
            [1.0, 0.3, 0.2, -1.6, 0.3, 2.0, 0.8],
            [-0.8, -0.2, -0.4, -2.3, -0.5, 2.4, -0.6],
            [0.0, -0.1, 0.0, -1.8, 0.0, 1.7, 0.8],
            [0.0, 1.0, 0.0, -1.8, 0.0, 2.7, 0.8],
        ],
    ),
    "ur5": Arm(
        "ur_description/urdf/ur5_robot.urdf",
        1.5,
        "base_link",
        [0.12, 0.61, 0.37],
        [-0.5, 0.0, 0.0],
        [
            [0.0, -1.6, 1.4, -1.4, -1.6, 0.0],
            [1.2, -1.0, 1.2, -1.8, -1.2, 0.8],
            [-0.8, -1.3, 1.9, -2.2, -1.9, -0.6],
            [0.0, -1.4, 1.4, -1.6, -1.6, 0.0],
            [0.0, -0.6, 1.7, -2.7, -1.6, 0.0],
        ],
    ),
}


def report_contacts(nearest: dict[str, Any]) -> bool:
    """Prints the least distances, and returns whether the arm kept clear of what was in its way."""
    clear = True
    for other in ("ball", "table"):
        (distance, link), (unavoided, _) = nearest[other], nearest[f"{other} unavoided"]
        verdict = f"{distance:.4f} m from {link}" if distance > 0 else f"CONTACT with {link}, by {-distance:.4f} m"
        print(f"{other:10} {verdict}; had the arm not given way, {unavoided:.4f} m")
        clear = clear and distance > 0 > unavoided
    return clear


def schedule(arm: Arm, config: dict[str, Any]) -> tuple[list[float], float]:
    """Returns the time at which each pose must have been reached, and that at which the ball appears."""
    joints, times = len(arm.poses[0]), [SETTLING]
    speeds = [most - margin for most, margin in zip(config["limits.x_max"], config["robust.tracking"], strict=True)]
    for before, after in zip(arm.poses, arm.poses[1:], strict=False):
        moves = zip(before, after, speeds[joints:], config["limits.u_max"], strict=True)
        times.append(times[-1] + SETTLING + max(least_time(abs(b - a), *limits) for a, b, *limits in moves))
    appears = times[HELD] - SETTLING
    return times[:HELD] + [due + NOTICE + DODGING for due in times[HELD:]], appears


def least_time(distance: float, speed: float, acceleration: float) -> float:
    peak = min(speed, (distance * acceleration) ** 0.5)
    return distance / peak + peak / acceleration if distance else 0.0


class Tour:
    """Sends each pose on the topic target when the one before must have been reached."""

    def __init__(self, arm: Arm, times: list[float], namespace: str, lockstep: bool) -> None:
        self.joints, self.lockstep = arm.joints(), lockstep
        self.unsent = list(zip(times, arm.poses[1:], strict=False))
        # The plant's time and the wall's, at the first status and at the latest.
        self.first: tuple[float, float] | None = None
        self.latest = (0.0, 0.0)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("demo", namespace=namespace, start_parameter_services=False)
        self.targets = self.node.create_publisher(JointState, "target", 10)
        self.newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.statuses = self.node.create_subscription(FilterStatus, "filter_status", self.keep_time, self.newest)
        self.states: Any = None
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)

    def __enter__(self) -> "Tour":
        return self

    def __exit__(self, *_: object) -> None:
        self.node.destroy_node()
        rclpy.shutdown()

    def spin(self, seconds: float) -> None:
        connected = self.statuses.get_publisher_count() and self.targets.get_subscription_count() >= READERS
        if self.states is None and connected:
            if self.lockstep:  # a target then holds from its stamp on, however fast the plant runs
                self.send(until=math.inf)
            # Discovery can take seconds, so the plant waits for this last subscriber.
            self.states = self.node.create_subscription(JointState, "joint_states", lambda _: None, self.newest)
        self.executor.spin_once(timeout_sec=seconds)

    def keep_time(self, status: FilterStatus) -> None:
        now = status.header.stamp.sec + 1e-9 * status.header.stamp.nanosec
        self.latest = (now, time.monotonic())
        self.first = self.first or self.latest
        if now - self.first[0] >= SETTLING / 2:  # the plant is under way, and needs the processor
            self.node.destroy_subscription(self.states)
        self.send(until=now - self.first[0])

    def send(self, until: float) -> None:
        while self.unsent and self.unsent[0][0] <= until:
            due, pose = self.unsent.pop(0)
            target = JointState(name=self.joints, position=pose)
            target.header.stamp = Time(seconds=due).to_msg()
            self.targets.publish(target)

    def report_pace(self) -> None:
        if self.first and self.first != self.latest:
            simulated, passed = (end - begin for begin, end in zip(self.first, self.latest, strict=True))
            print(f"pace       {simulated:.1f} s simulated in {passed:.1f} s")
