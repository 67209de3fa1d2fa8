"""Reads URDFs and meshes with Pinocchio and coal, and measures them. The request is JSON on standard input."""

import base64
import json
import sys
from itertools import combinations
from typing import Any

import coal
import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

Points = NDArray[np.float64]


def surface_points(shape: Any) -> Points:
    """Every vertex of a mesh or a box, and a net of points on anything round."""
    turn = np.linspace(0, 2 * np.pi, 37)
    if isinstance(shape, coal.Box):
        return np.array([shape.halfSide * [x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
    if isinstance(shape, coal.Cylinder):
        rim = shape.radius * np.column_stack([np.cos(turn), np.sin(turn)])
        return np.array([[x, y, z] for x, y in rim for z in (-shape.halfLength, shape.halfLength)])
    if isinstance(shape, coal.Sphere):
        net = [[np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)] for a in turn for b in turn]
        return float(shape.radius) * np.array(net)
    return np.array(shape.vertices())


def packed(points: Points) -> str:
    return base64.b64encode(points.astype("<f8").tobytes()).decode()


def configuration(model: Any, positions: dict[str, float]) -> Any:
    step = np.zeros(model.nv)
    for name, position in positions.items():
        step[model.joints[model.getJointId(name)].idx_v] = position
    return pin.integrate(model, pin.neutral(model), step)


def measure_robot(request: dict[str, Any]) -> list[dict[str, Any]]:
    """The links that touch at each pose. The first few also get each pair's distance, and each link's points."""
    model = pin.buildModelFromUrdf(request["URDF"])
    geometry = pin.buildGeomFromUrdf(model, request["URDF"], pin.COLLISION, package_dirs=[request["Packages"]])
    objects = list(geometry.geometryObjects)
    links = [model.frames[each.parentFrame].name for each in objects]
    points = [surface_points(each.geometry) for each in objects]
    pairs = [(a, b) for a, b in combinations(range(len(links)), 2) if objects[a].parentJoint != objects[b].parentJoint]
    for a, b in pairs:
        geometry.addCollisionPair(pin.CollisionPair(a, b))
    data, placed = model.createData(), geometry.createData()
    answers = []
    for k, positions in enumerate(request["Poses"]):
        pin.computeCollisions(model, data, geometry, placed, configuration(model, positions), False)
        touching = [[links[a], links[b]] for i, (a, b) in enumerate(pairs) if placed.collisionResults[i].isCollision()]
        answer: dict[str, Any] = {"Touching": touching}
        if k < request["InDetail"]:
            answer["Distances"] = [
                {"Links": [links[a], links[b]], "Distance": pin.computeDistance(geometry, placed, i).min_distance}
                for i, (a, b) in enumerate(pairs)
            ]
            every = 1 if k == 0 else 23  # later poses only test the kinematics
            answer["Points"] = [
                {"Link": link, "Packed": packed(own[::every] @ pose.rotation.T + pose.translation)}
                for link, own, pose in zip(links, points, placed.oMg, strict=True)
            ]
        answers.append(answer)
    return answers


def measure_mesh(path: str) -> dict[str, Any]:
    """The bounds and the area, which do not depend on how polygons are cut."""
    mesh = coal.MeshLoader().load(path)
    indices = [[mesh.tri_indices(i)[corner] for corner in range(3)] for i in range(mesh.num_tris)]
    vertices = np.array(mesh.vertices())
    corners = vertices[indices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    area = np.linalg.norm(normals, axis=1).sum() / 2
    sound = len(np.unique(indices)) == len(vertices)
    return {"Low": vertices.min(axis=0).tolist(), "High": vertices.max(axis=0).tolist(), "Area": area, "Sound": sound}


def main() -> None:
    request = json.load(sys.stdin)
    answer = [measure_mesh(path) for path in request["Meshes"]] if "Meshes" in request else measure_robot(request)
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
