"""Measures how near an arm in a bag came to its targets and, with MuJoCo on the URDF's meshes, to table and ball.

It shares no code with the filter. MuJoCo takes a mesh's convex hull, which is exact against the table's top.
A ball can enter a hollow, so it is measured against the triangles.
"""

import argparse
import json
from collections.abc import Iterable, Iterator, Sequence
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

    def nearest(self, other: str, names: Sequence[str], moments: Iterable[tuple[Any, Any]]) -> tuple[float, str]:
        """Returns the least distance of the table or the ball from a link that moves, and that link.

        A moment is a pose, and where the ball's centre is.
        """
        joints, solid = [self.model.joint(name).qposadr[0] for name in names], self.model.body(other).geomadr[0]
        least, link = FAR, ""
        for pose, ball in moments:
            self.data.qpos[joints], self.data.mocap_pos[0] = pose, ball
            mujoco.mj_kinematics(self.model, self.data)
            for geom in self.moving:
                distance = mujoco.mj_geomDistance(self.model, self.data, geom, solid, FAR, None)
                if distance < least and other == "ball" and self.model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_MESH:
                    distance = distance_to_triangles(self.triangles(geom) - ball) - self.model.geom_size[solid, 0]
                if distance < least:
                    least, link = distance, self.model.body(self.model.geom_bodyid[geom]).name
        return least, link

    def triangles(self, geom: int) -> Any:
        mesh = self.model.mesh(self.model.geom_dataid[geom])
        faces = self.model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]]
        corners = self.model.mesh_vert[mesh.vertadr[0] + faces]
        return corners @ self.data.geom_xmat[geom].reshape(3, 3).T + self.data.geom_xpos[geom]


def distance_to_triangles(corners: Any) -> float:
    """Returns the distance from the origin, which is to an edge, or to a plane where the origin is over the face."""
    edges = np.roll(corners, -1, axis=1) - corners
    along = np.clip(-np.sum(corners * edges, axis=2) / np.maximum(np.sum(edges**2, axis=2), 1e-30), 0, 1)
    to_edges = np.linalg.norm(corners + along[..., None] * edges, axis=2)
    normals = np.cross(edges[:, 0], edges[:, 1])
    over = np.all(np.sum(np.cross(corners, edges) * normals[:, None], axis=2) > 0, axis=1)
    to_faces = np.abs(np.sum(corners[over, 0] * normals[over], axis=1)) / np.linalg.norm(normals[over], axis=1)
    return float(min(to_edges.min(), to_faces.min(initial=np.inf)))


def read(bag: Path, topic: str) -> Iterator[tuple[float, Any]]:
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            if connection.topic.endswith("/" + topic):
                message: Any = reader.deserialize(data, connection.msgtype)
                yield message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec, message


def measure(cell: Cell, bag: Path, poses: Sequence[Sequence[float]], held: int) -> dict[str, Any]:
    """Returns the nearest approaches of the run, and those of an arm that had held one pose or reached the last.

    The errors are the furthest joint's from each pose, when the filter took the next or the run ended.
    """
    states = list(read(bag, "joint_states"))
    appeared, first = next(read(bag, "obstacle"), (0.0, None))
    if not states or first is None:
        raise SystemExit("the bag has no states, or the run ended before the ball came")
    start, velocity = (np.array([v.x, v.y, v.z]) for v in (first.pose.pose.position, first.twist.twist.linear))
    balls = [(state, start + velocity * (time - appeared)) for time, state in states if time >= appeared]
    names = states[0][1].name
    _, *ends = *(time for time, _ in read(bag, "filter_target")), np.inf
    reached = [[state for time, state in states if time <= end][-1].position for end in ends]
    return {
        "errors": [np.abs(at - pose).max() for at, pose in zip(reached, poses, strict=False)],
        "table": cell.nearest("table", names, ((state.position, start) for _, state in states)),
        "ball": cell.nearest("ball", names, ((state.position, ball) for state, ball in balls)),
        "table unavoided": cell.nearest("table", names, [(poses[-1], start)]),
        "ball unavoided": cell.nearest("ball", names, ((poses[held], ball) for _, ball in balls[::10])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("urdf", type=Path)
    parser.add_argument("bag", type=Path)
    parser.add_argument("--radius", type=float, required=True)
    parser.add_argument("--poses", type=json.loads, required=True, help="the targets: the last is in the table")
    parser.add_argument("--held", type=int, required=True, help="the index of the one that the ball is aimed at")
    options = parser.parse_args()
    print(json.dumps(measure(Cell(options.urdf, options.radius), options.bag, options.poses, options.held)))


if __name__ == "__main__":
    main()
