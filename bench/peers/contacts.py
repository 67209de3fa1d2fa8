"""Judges motions on the true meshes, by coal: JSON on standard input, and contacts and distances on standard output.

Every pose is judged, but few are measured. A pair that is d apart is passed over until one of the two has moved by d
as the other sees it, and triangles are looked at only where the convex hulls are near.
"""

import base64
import json
import sys
from dataclasses import dataclass
from typing import Any

import coal
import numpy as np
from scene import Array, Scene

# Distances are in metres. One is reported up to FAR, and the least one may be this share of what is reported.
TOUCHING, FAR, ACCURACY = 1e-6, 0.2, 0.9


@dataclass
class Solid:
    """The placement is in the joint's frame, and so is the centre of a ball that holds the solid."""

    link: str
    joint: int
    placement: Array
    shape: Any

    def __post_init__(self) -> None:
        self.hull = self.shape
        if isinstance(self.shape, coal.BVHModelBase):
            self.shape.buildConvexHull(False, "Qt")
            self.hull = self.shape.convex
        self.shape.computeLocalAABB()
        self.centre, self.radius = self.placement @ [*self.shape.aabb_center, 1], self.shape.aabb_radius


def transform(matrix: Array) -> Any:
    return coal.Transform3s(matrix[:3, :3], matrix[:3, 3])


class Motion:
    """One run, and what has been found in it. A period counts once, by the first contact in it."""

    def __init__(self, frames: Array, poses_per_period: int) -> None:
        self.frames, self.stride = frames, poses_per_period
        self.nearest: dict[str, float] = {}
        self.contacts: dict[int, tuple[int, str]] = {}
        self.relative: dict[tuple[int, int], tuple[Array, Array]] = {}

    def between(self, first: int, second: int) -> tuple[Array, Array]:
        """One frame in another, and how far each change of its rotation can move a unit vector."""
        if (first, second) not in self.relative:
            moved = self.frames[second].copy()
            moved[:, :3, 3] -= self.frames[first][:, :3, 3]
            moved[:, :3] = self.frames[first][:, :3, :3].swapaxes(1, 2) @ moved[:, :3]
            turns = np.linalg.norm(np.diff(moved[:, :3, :3], axis=0), axis=(1, 2)) / np.sqrt(2)
            self.relative[first, second] = moved, turns
        return self.relative[first, second]

    def judge(self, a: Solid, b: Solid, kind: str) -> None:
        moved, turns = self.between(a.joint, b.joint)
        shifts = np.linalg.norm(np.diff(moved @ b.centre, axis=0), axis=1)
        travel = np.concatenate([[0], np.cumsum(shifts + b.radius * turns)])
        hulls, shapes = coal.ComputeDistance(a.hull, b.hull), coal.ComputeDistance(a.shape, b.shape)
        still, request = transform(a.placement), coal.DistanceRequest()
        nearest, k = self.nearest.get(kind, FAR), 0
        while k < len(moved):
            other = transform(moved[k] @ b.placement)
            distance = overlap = hulls(still, other, request, coal.DistanceResult())
            if distance < max(ACCURACY * nearest, TOUCHING):
                distance = shapes(still, other, request, coal.DistanceResult())
                nearest = min(nearest, distance if distance >= TOUCHING else overlap)
            if distance < TOUCHING:
                period, contact = k // self.stride, (k, f"{b.link} and {a.link}")
                self.contacts[period] = min(self.contacts.get(period, contact), contact)
                k = (period + 1) * self.stride
            else:
                spare = distance - max(ACCURACY * nearest, TOUCHING)
                k = max(k + 1, int(travel.searchsorted(travel[k] + spare)))
        self.nearest[kind] = nearest


def judge(scene: Scene, solids: list[Solid], run: dict[str, Any]) -> dict[str, Any]:
    poses = np.frombuffer(base64.b64decode(run["Poses"]), "<f8").reshape(-1, scene.model.nq)
    if not np.isfinite(poses).all():
        raise ValueError("a pose is not finite")
    frames = scene.frames(poses)
    pairs = [(solids[a], solids[b]) for a, b in scene.pairs()]
    if ball := run["Ball"]:
        course = np.tile(np.eye(4), (1, len(poses), 1, 1))
        course[0, :, :3, 3] = ball["Position"] + np.outer(np.arange(len(poses)) * run["Interval"], ball["Velocity"])
        sphere = Solid("ball", len(frames), np.eye(4), coal.Sphere(ball["Radius"]))
        frames, pairs = np.concatenate([frames, course]), pairs + [(s, sphere) for s in solids if s.joint > 0]
    motion = Motion(frames, run["PosesPerPeriod"])
    for a, b in pairs:
        motion.judge(a, b, "ball" if b.link == "ball" else a.link if a.link in scene.furniture else "self")
    contacts = [{"Pose": pose, "Pair": pair} for pose, pair in sorted(motion.contacts.values())]
    return {"Nearest": motion.nearest, "Contacts": contacts}


def answer(request: dict[str, Any]) -> list[dict[str, Any]]:
    scene = Scene(request)
    solids = [
        Solid(scene.link(i), solid.parentJoint, solid.placement.homogeneous, solid.geometry)
        for i, solid in enumerate(scene.solids)
    ]
    return [judge(scene, solids, run) for run in request["Runs"]]


if __name__ == "__main__":
    json.dump(answer(json.load(sys.stdin)), sys.stdout)
