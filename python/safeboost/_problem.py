"""What a config describes."""

import json
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Problem:
    """The names, limits and periods of a config."""

    joints: tuple[str, ...]
    """In the order of the state, which is all positions and then all velocities."""
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    x_min: Vector
    x_max: Vector
    u_min: Vector
    """The limits of the whole input. Under a servo they are accelerations."""
    u_max: Vector
    hold: Vector
    """The input that holds `model.target`."""
    dt: float
    """The time from one step to the next, in seconds."""
    interface: str
    """What a servo commands: "effort", "velocity" or "position". It is empty without a servo."""
    commands_per_step: int
    """The driver's periods in one step. It is 1 without a servo."""
    avoids: bool
    """Whether `filter.avoid` is on."""
    dimensions: int
    """The coordinates of an obstacle: 2 or 3."""
    obstacles: int
    """The number of obstacles in the config's own task."""
    steps: int
    """The length of an episode of that task."""
    digest: str
    """A hash of the config's values, its URDFs and their meshes."""


def read_problem(numbers: Vector, text: bytes) -> Problem:
    """Reads the first frame of `safeboost serve`."""
    fields = json.loads(text)
    fields |= {key: tuple(fields[key]) for key in ("joints", "states", "inputs")}
    n, m = len(fields["states"]), len(fields["inputs"])
    vectors = np.split(numbers, np.cumsum([n, n, m, m]))
    return Problem(**fields | dict(zip(("x_min", "x_max", "u_min", "u_max", "hold"), vectors, strict=True)))
