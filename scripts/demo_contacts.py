"""Measures how near an arm in a bag came to the table and to the ball, with MuJoCo on the URDF's own meshes.

It shares no code with the filter. MuJoCo takes a mesh's convex hull, so no distance is more than the true one.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np
from rosbags.highlevel import AnyReader

FAR = 1.0  # metres, beyond which nothing is measured


class Cell:
    """A URDF with a link called table, and a ball."""

    def __init__(self, urdf: Path, radius: float) -> None:
        robot = ElementTree.parse(urdf).getroot()
        for link in robot.findall("link"):
            link[:] = link.findall("inertial") + link.findall("collision")
        robot[:] = robot.findall("link") + robot.findall("joint")
        compiler = {"strippath": "false", "fusestatic": "false", "boundmass": "1e-3", "boundinertia": "1e-6"}
        ElementTree.SubElement(ElementTree.SubElement(robot, "mujoco"), "compiler", compiler)
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(robot, encoding="unicode"))
        spec.worldbody.add_body(name="ball", mocap=True).add_geom(size=[radius, 0, 0])
        self.model = spec.compile()
        self.data = mujoco.MjData(self.model)
        bodies = self.model.geom_bodyid
        self.moving = [g for g, body in enumerate(bodies) if self.model.body_dofnum[self.model.body_weldid[body]]]

    def nearest(self, other: str, names: Sequence[str], pose: Any, ball: Any = (0, 0, 0)) -> tuple[float, str]:
        """Returns the least distance of the table or the ball from a link that moves, and that link."""
        self.data.qpos[[self.model.joint(name).qposadr[0] for name in names]] = pose
        self.data.mocap_pos[0] = ball
        mujoco.mj_kinematics(self.model, self.data)
        solid = self.model.body(other).geomadr[0]
        distance, geom = min(
            (mujoco.mj_geomDistance(self.model, self.data, g, solid, FAR, None), g) for g in self.moving
        )
        return distance, self.model.body(self.model.geom_bodyid[geom]).name


def read(bag: Path, topic: str) -> Iterator[tuple[float, Any]]:
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            if connection.topic.endswith("/" + topic):
                message: Any = reader.deserialize(data, connection.msgtype)
                yield message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec, message


def measure(cell: Cell, bag: Path, held: Sequence[float], sunk: Sequence[float]) -> dict[str, tuple[float, str]]:
    """Returns the nearest approaches of the run, and those of an arm that had held one pose or reached another."""
    states = list(read(bag, "joint_states"))
    appeared, first = next(read(bag, "obstacle"), (None, None))
    if not states or appeared is None:
        raise SystemExit("the bag has no states, or the run ended before the ball came")
    start, velocity = (np.array([v.x, v.y, v.z]) for v in (first.pose.pose.position, first.twist.twist.linear))
    balls = [(state, start + velocity * (time - appeared)) for time, state in states if time >= appeared]
    names = states[0][1].name
    return {
        "table": min(cell.nearest("table", names, state.position) for _, state in states),
        "ball": min(cell.nearest("ball", names, state.position, ball) for state, ball in balls),
        "table unavoided": cell.nearest("table", names, sunk),
        "ball unavoided": min(cell.nearest("ball", names, held, ball) for _, ball in balls[::10]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("urdf", type=Path)
    parser.add_argument("bag", type=Path)
    parser.add_argument("--radius", type=float, required=True)
    parser.add_argument("--held", type=json.loads, required=True, help="the pose that the ball is aimed at")
    parser.add_argument("--sunk", type=json.loads, required=True, help="the target that is in the table")
    options = parser.parse_args()
    print(json.dumps(measure(Cell(options.urdf, options.radius), options.bag, options.held, options.sunk)))


if __name__ == "__main__":
    main()
