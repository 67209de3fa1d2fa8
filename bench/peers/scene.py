"""A URDF as Pinocchio and coal read it, sharing nothing with the Go code."""

import itertools
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Scene:
    """The joints that are not named are locked at zero. The furniture's links are fixed to the root."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.model = pin.buildModelFromUrdf(request["URDF"])
        geometry = pin.buildGeomFromUrdf(self.model, request["URDF"], pin.GeometryType.COLLISION)
        if locked := [j for j in range(1, self.model.njoints) if self.model.names[j] not in request["Joints"]]:
            self.model, geometry = pin.buildReducedModel(self.model, geometry, locked, pin.neutral(self.model))
        if list(self.model.names)[1:] != request["Joints"]:
            raise ValueError(f"the joints are {list(self.model.names)[1:]}, and not {request['Joints']}")
        self.data, self.solids = self.model.createData(), [solid.copy() for solid in geometry.geometryObjects]
        self.furniture: list[str] = request["Furniture"]

    def link(self, solid: int) -> str:
        return self.solids[solid].name.rpartition("_")[0]

    def pairs(self) -> list[tuple[int, int]]:
        """All that can move against each other, but for the two sides of a joint. The second is further out."""
        joints = [solid.parentJoint for solid in self.solids]
        return [
            (a, b)
            for a, b in itertools.permutations(range(len(joints)), 2)
            if joints[a] < joints[b] and (self.model.parents[joints[b]] != joints[a] or self.link(a) in self.furniture)
        ]

    def frames(self, poses: Array) -> Array:
        """Each joint's frame at each pose, as a 4 by 4 matrix. The world's comes first."""
        frames, placements = np.empty((len(poses), self.model.njoints, 4, 4)), list(self.data.oMi)
        for k, q in enumerate(poses):
            pin.forwardKinematics(self.model, self.data, q)
            frames[k] = [placement.homogeneous for placement in placements]
        return frames.swapaxes(0, 1)
