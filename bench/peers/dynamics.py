"""Equations of motion in CasADi, from a URDF, by Featherstone's spatial algebra."""

from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import casadi as ca
import numpy as np

# A CasADi or NumPy matrix.
Matrix = Any


@dataclass
class Joint:
    """A joint with the link below it."""

    name: str
    kind: str
    parent: str
    child: str
    mount: Matrix
    axis: Matrix
    damping: float
    inertia: Matrix


def attribute(element: ElementTree.Element, path: str, name: str, default: str = "") -> str:
    found = element.find(path)
    return default if found is None else found.get(name, default)


def numbers(element: ElementTree.Element, path: str, name: str, default: str = "0 0 0") -> Matrix:
    return np.array(attribute(element, path, name, default).split(), dtype=float)


def rotation(axis: Matrix, angle: Matrix) -> Matrix:
    along = np.outer(axis, axis)
    return ca.DM(along) + ca.cos(angle) * ca.DM(np.eye(3) - along) + ca.sin(angle) * ca.skew(axis)


def transform(turn: Matrix, shift: Matrix) -> Matrix:
    """Takes a motion from a frame into one that is posed so within it."""
    return ca.blockcat([[turn.T, ca.DM.zeros(3, 3)], [-turn.T @ ca.skew(shift), turn.T]])


def pose(element: ElementTree.Element, path: str) -> Matrix:
    turn = ca.DM.eye(3)
    for axis, angle in zip(np.eye(3), numbers(element, path, "rpy"), strict=True):
        turn = rotation(axis, angle) @ turn
    return transform(ca.DM(np.round(turn.full(), 15)), ca.DM(numbers(element, path, "xyz")))


def spatial_inertia(link: ElementTree.Element) -> Matrix:
    tensor = [
        [float(attribute(link, "inertial/inertia", "i" + min(a, b) + max(a, b), "0")) for b in "xyz"] for a in "xyz"
    ]
    mass = float(attribute(link, "inertial/mass", "value", "0"))
    to_centre = pose(link, "inertial/origin")
    return to_centre.T @ ca.diagcat(ca.DM(tensor), mass * ca.DM.eye(3)) @ to_centre


def read_joints(urdf: str) -> list[Joint]:
    robot = ElementTree.fromstring(urdf)
    links = {link.get("name"): link for link in robot.findall("link")}
    joints = []
    for element in robot.findall("joint"):
        axis, child = numbers(element, "axis", "xyz", "1 0 0"), attribute(element, "child", "link")
        joints.append(
            Joint(
                name=element.get("name", ""),
                kind=element.get("type", ""),
                parent=attribute(element, "parent", "link"),
                child=child,
                mount=pose(element, "origin"),
                axis=axis / np.linalg.norm(axis),
                damping=float(attribute(element, "dynamics", "damping", "0")),
                inertia=spatial_inertia(links[child]),
            )
        )
    return joints


def cross(motion: Matrix) -> Matrix:
    spin = ca.skew(motion[:3])
    return ca.blockcat([[spin, ca.DM.zeros(3, 3)], [ca.skew(motion[3:]), spin]])


def inverse_dynamics(joints: list[Joint], motions: dict[str, Matrix], gravity: float) -> dict[str, Matrix]:
    """The effort of each joint, given its position, velocity and acceleration."""
    efforts = {}

    def force_below(link: str, velocity: Matrix, acceleration: Matrix) -> Matrix:
        total = ca.SX.zeros(6)
        for joint in (j for j in joints if j.parent == link):
            q, dq, ddq = motions.get(joint.name, (0.0, 0.0, 0.0))
            if joint.kind == "prismatic":
                free, moved = ca.DM(np.r_[0, 0, 0, joint.axis]), transform(ca.DM.eye(3), q * ca.DM(joint.axis))
            else:
                free, moved = ca.DM(np.r_[joint.axis, 0, 0, 0]), transform(rotation(joint.axis, q), ca.DM.zeros(3))
            v = moved @ (joint.mount @ velocity) + free * dq
            a = moved @ (joint.mount @ acceleration) + free * ddq + cross(v) @ (free * dq)
            force = joint.inertia @ a - cross(v).T @ (joint.inertia @ v) + force_below(joint.child, v, a)
            efforts[joint.name] = ca.dot(free, force) + joint.damping * dq
            total += joint.mount.T @ (moved.T @ force)
        return total

    (root,) = {j.parent for j in joints} - {j.child for j in joints}
    force_below(root, ca.SX.zeros(6), ca.SX([0, 0, 0, 0, 0, gravity]))
    return efforts


def robot_rate(urdf: str, driven: list[str], gravity: float) -> Matrix:
    """The function from state and input to the state's rate."""
    joints = read_joints(urdf)
    names = [joint.name for joint in joints if joint.kind != "fixed"]
    q, v, a = (ca.SX.sym(name, len(names)) for name in "qva")
    u = ca.SX.sym("u", len(driven))
    efforts = inverse_dynamics(joints, {name: (q[i], v[i], a[i]) for i, name in enumerate(names)}, gravity)
    surplus = ca.vertcat(*((u[driven.index(name)] if name in driven else 0) - efforts[name] for name in names))
    mass = ca.triu2symm(ca.triu(-ca.jacobian(surplus, a)))
    acceleration = ca.ldl_solve(ca.substitute(surplus, a, ca.SX.zeros(len(names))), *ca.ldl(mass))
    return ca.Function("rate", [ca.vertcat(q, v), u], [ca.cse(ca.vertcat(v, acceleration))])


def pendulum_rate(mass: float, length: float, damping: float, gravity: float) -> Matrix:
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    acceleration = gravity / length * ca.sin(x[0]) + (u - damping * x[1]) / (mass * length**2)
    return ca.Function("rate", [x, u], [ca.vertcat(x[1], acceleration)])


def runge_kutta(rate: Matrix, period: float, substeps: int) -> Matrix:
    start, u = ca.SX.sym("x", rate.size1_in(0)), ca.SX.sym("u", rate.size1_in(1))
    x, h = start, period / substeps
    for _ in range(substeps):
        k1 = rate(x, u)
        k2 = rate(x + h / 2 * k1, u)
        k3 = rate(x + h / 2 * k2, u)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + h * k3, u))
    return ca.Function("step", [start, u], [x])
