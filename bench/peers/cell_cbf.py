"""Drives an arm among furniture through cbfpy's filter, from JSON on standard input to JSON on standard output.

The barriers are those of OSCBF (Morton and Pavone, 2025): spheres on the links against the furniture and each other,
and the limits on positions and speeds. The inputs are accelerations, and the plant is exactly the model.
"""

import json
import os
import sys
import time
from typing import Any

os.environ |= {"JAX_ENABLE_X64": "1", "JAX_PLATFORMS": "cpu", "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false"}

import cbfpy
import coal
import jax
import jax.numpy as jnp
import numpy as np
from scene import Array, Scene
from scipy.cluster.vq import kmeans2

SPHERES_PER_BODY, ROUNDS = 4, 3
# Two spheres get a barrier if they are over one joint apart, and overlap in some poses but under this share of them.
OFTEN, POSES = 0.2, 2000


def surface(solid: Any, random: np.random.Generator) -> Array:
    """Points of a box or a mesh, in its joint's frame."""
    shape = solid.geometry
    if isinstance(shape, coal.Box):
        points = shape.halfSide * (2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1)
    else:
        corners = shape.vertices()[[[shape.tri_indices(i)[j] for j in range(3)] for i in range(shape.num_tris)]]
        points = np.vstack([shape.vertices(), *(random.dirichlet([1, 1, 1], 10) @ corners)])
    return points @ solid.placement.rotation.T + solid.placement.translation


def cover(points: Array) -> list[tuple[Array, float]]:
    """The least spheres around the clusters of some points, by the iteration of Badoiu and Clarkson."""
    spheres, labels = [], kmeans2(points, SPHERES_PER_BODY, iter=30, minit="++", rng=1)[1]
    for cluster in (points[labels == label] for label in range(SPHERES_PER_BODY)):
        centre = cluster.mean(axis=0)
        for k in range(2, 200):
            centre += (cluster[np.linalg.norm(cluster - centre, axis=1).argmax()] - centre) / k
        spheres.append((centre, float(np.linalg.norm(cluster - centre, axis=1).max())))
    return spheres


class Barriers(cbfpy.CBFConfig):
    """Each method takes the gain of the class-K functions, so that one compiled filter serves for all gains."""

    def __init__(self, scene: Scene, limits: dict[str, Any]) -> None:
        self.scene, self.joints, random = scene, scene.model.nq, np.random.default_rng(1)
        self.low, self.high = np.array(limits["StateMin"]), np.array(limits["StateMax"])
        if any(scene.model.joints[j + 1].shortname() != "JointModelRZ" for j in range(self.joints)):
            raise ValueError("each joint must turn about its z axis")
        arm = [solid for i, solid in enumerate(scene.solids) if scene.link(i) not in scene.furniture]
        bodies = [np.vstack([surface(s, random) for s in arm if s.parentJoint == j]) for j in range(self.joints + 1)]
        spheres = [sphere for points in bodies for sphere in cover(points)]
        self.centres = np.reshape([[*centre, 1] for centre, _ in spheres], (-1, SPHERES_PER_BODY, 4))
        self.radii = np.array([radius for _, radius in spheres])
        self.furniture = {scene.link(i): s for i, s in enumerate(scene.solids) if scene.link(i) in scene.furniture}
        body = np.arange(len(spheres)) // SPHERES_PER_BODY
        self.first, self.second = np.nonzero(body[:, None] + 1 < body)
        poses = random.uniform(self.low[: self.joints], self.high[: self.joints], (POSES, self.joints))
        overlaps = np.mean(jax.jit(jax.vmap(lambda q: self.from_itself(self.place(q))))(poses) < 0, axis=0)
        kept = (overlaps > 0) & (overlaps < OFTEN)
        self.first, self.second = self.first[kept], self.second[kept]
        super().__init__(
            2 * self.joints,
            self.joints,
            limits["InputMin"],
            limits["InputMax"],
            solver_tol=1e-5,
            backend="elastiqp",
            init_args=(1.0,),
        )

    def place(self, q: Any) -> Any:
        frame, placed = jnp.eye(4), [self.centres[0]]
        for j in range(self.joints):
            cos, sin = jnp.cos(q[j]), jnp.sin(q[j])
            turn = jnp.array([[cos, -sin, 0, 0], [sin, cos, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
            frame = frame @ self.scene.model.jointPlacements[j + 1].homogeneous @ turn
            placed.append(self.centres[j + 1] @ frame.T)
        return jnp.vstack(placed)[:, :3]

    def from_itself(self, centres: Any) -> Any:
        apart = jnp.linalg.norm(centres[self.first] - centres[self.second], axis=1)
        return apart - self.radii[self.first] - self.radii[self.second]

    def from_furniture(self, centres: Any, solid: Any) -> Any:
        """The furniture is boxes and cylinders that stand upright. The base and the first link cannot reach it."""
        shape, offsets = solid.geometry, centres - solid.placement.translation
        if isinstance(shape, coal.Box):
            beyond = abs(offsets) - shape.halfSide
        else:
            across = jnp.linalg.norm(offsets[:, :2], axis=1) - shape.radius
            beyond = jnp.stack([across, abs(offsets[:, 2]) - shape.halfLength], axis=1)
        distances = jnp.sqrt(jnp.sum(jnp.maximum(beyond, 0) ** 2, axis=1) + 1e-18) + jnp.minimum(beyond.max(axis=1), 0)
        return (distances - self.radii)[2 * SPHERES_PER_BODY :]

    def f(self, z: Any, gain: float) -> Any:
        return jnp.append(z[self.joints :], jnp.zeros(self.joints))

    def g(self, z: Any, gain: float) -> Any:
        return jnp.eye(2 * self.joints, self.joints, -self.joints)

    def h_1(self, z: Any, gain: float) -> Any:
        return jnp.append((self.high - z)[self.joints :], (z - self.low)[self.joints :])

    def h_2(self, z: Any, gain: float) -> Any:
        centres = self.place(z[: self.joints])
        rooms = [self.from_furniture(centres, solid) for solid in self.furniture.values()]
        stops = (self.high - z)[: self.joints], (z - self.low)[: self.joints]
        return jnp.concatenate([*rooms, self.from_itself(centres), *stops])

    def alpha(self, h: Any, gain: float) -> Any:
        return gain * h

    def alpha_2(self, h: Any, gain: float) -> Any:
        return gain * h


def answer(request: dict[str, Any]) -> list[dict[str, Any]]:
    """For each gain, the states and the time of a call in each period. The filter runs at the driver's rate."""
    limits, h, exchanges = request["Limits"], request["Interval"], request["Exchanges"]
    barriers = Barriers(Scene(request), limits)
    cbf = cbfpy.CBF.from_config(barriers)
    answers = []
    for gain in map(float, request["Gains"]):
        runs, calls = [], []
        for episode in request["Episodes"]:
            states = [np.array(episode["Start"], float)]
            for proposal in np.array(episode["Proposals"], float):
                calls.append((states[-1], proposal))
                for _ in range(exchanges):
                    u = np.asarray(cbf.safety_filter(states[-1], proposal, gain))
                    u, (q, v) = u.clip(barriers.u_min, barriers.u_max), states[-1].reshape(2, -1)
                    states.append(np.append(q + h * v + h * h / 2 * u, v + h * u))
            runs.append({"States": np.array(states).tolist()})
        seconds = np.full(len(calls), np.inf)
        for k, (state, proposal) in list(enumerate(calls)) * ROUNDS:
            began = time.perf_counter()
            cbf.safety_filter(state, proposal, gain).block_until_ready()
            seconds[k] = min(seconds[k], time.perf_counter() - began)
        answers.append({"Runs": runs, "Seconds": seconds.tolist(), "Barriers": barriers.num_cbf})
    return answers


if __name__ == "__main__":
    output, sys.stdout = sys.stdout, sys.stderr  # cbfpy prints its advice
    json.dump(answer(json.load(sys.stdin)), output)
