"""The filter's answer for one period."""

import functools
import struct
from typing import Literal, NamedTuple, cast

import numpy as np

from safeboost._problem import Vector

Status = Literal["passed", "modified", "relaxed", "recovering", "backup", "no_plan"]


class Avoidance(NamedTuple):
    """A step's report on collisions."""

    action: str
    """One of "off" (no `filter.avoid`), "clear", "diverting", "backing_out" and "stopping"."""
    nearest: str
    """The nearest pair, by name. It is empty if there is none."""
    distance: float
    """That pair's distance in metres: negative in contact, and infinite if there is none."""
    message: str
    """What a user should know. It is empty if all is clear."""
    intervened: bool
    """The input was changed to avoid a collision."""
    no_escape: bool
    """No plan was found that stays clear."""
    tight: bool
    """The escape is clear only without the margins."""
    blocked: bool
    """Something still has kept the mechanism from its target for a second."""
    target_in_contact: bool


class Step(NamedTuple):
    """What the filter made of a proposal. Later steps do not change it."""

    u: Vector
    """The whole input to apply, always inside its limits. Under a servo it is the planned acceleration."""
    u_l: Vector
    """The proposal, which counts from the input that holds the target."""
    status: Status
    """With a plant that is the model and a feasible start, "passed" or "modified"; or "relaxed", to keep clear."""
    j_star: float
    """J*, the cost of the cheapest plan that starts with `u`."""
    j_bound: float
    """What J* had to stay under. It is infinite on a first step, and with `schedule.shape: none`."""
    rho: float
    """The schedule's rate for this proposal."""
    cautious: bool
    """The solver stopped early: `u` is admissible, but may not be the nearest such input."""
    violation: str
    """The limit that no plan keeps, if any."""
    mismatch: str
    """How the states disagree with the model, once that has lasted so long that filter_node would stop."""
    avoidance: Avoidance


_SCALARS = struct.Struct("<10d")


@functools.lru_cache(maxsize=64)
def _texts(text: bytes) -> list[str]:
    return text.decode(errors="replace").split("\0")


def read_step(numbers: bytes, text: bytes) -> Step:
    """Reads what `addStep` of cmd/safeboost/internal/serve writes."""
    j_star, j_bound, rho, distance, cautious, intervened, no_escape, tight, blocked, in_contact = _SCALARS.unpack_from(
        numbers
    )
    status, violation, mismatch, action, nearest, message, _ = _texts(text)
    avoidance = Avoidance(
        action, nearest, distance, message, intervened > 0, no_escape > 0, tight > 0, blocked > 0, in_contact > 0
    )
    inputs = np.frombuffer(numbers, "<f8", -1, _SCALARS.size)
    half = len(inputs) // 2
    u, u_l = inputs[:half].copy(), inputs[half:].copy()
    return Step(u, u_l, cast(Status, status), j_star, j_bound, rho, cautious > 0, violation, mismatch, avoidance)
