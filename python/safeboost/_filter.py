"""The filter, for a plant that the caller has."""

import copy
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from safeboost._child import InputError
from safeboost._problem import Problem, Vector
from safeboost._session import Config, Overrides, Request, Session, counted, vector
from safeboost._step import Step, read_step


class Obstacle(NamedTuple):
    """A ball that keeps its velocity, in metres and seconds. A point has `task.dimensions` coordinates."""

    position: ArrayLike
    radius: float
    velocity: ArrayLike = ()
    """Empty means at rest."""


class Filter:
    """The predictive safety filter of a config.

    >>> with Filter("pendulum", overrides={"limits.u_max": [2.5]}) as psf:
    ...     psf.step([0.5, 0.0], [10.0]).u
    array([2.5])

    Bad input raises `InputError`, and changes nothing. A pickled, copied or forked filter goes on exactly as the
    original would, in a process of its own. For that it keeps up to 4 MiB of the calls since `reset`; a copy of a
    longer episode must be reset first.
    """

    def __init__(self, config: Config = "pendulum", overrides: Overrides | None = None, *, namespace: str = "") -> None:
        """The config is a shipped one's name or a path. The other two are the command's `--set` and `--namespace`."""
        self._session = Session("filter", config, overrides, namespace)

    @property
    def problem(self) -> Problem:
        """The config's names, limits and periods."""
        return self._session.problem

    def step(self, x: ArrayLike, u_l: ArrayLike | None = None) -> Step:
        """Filters a proposal at the measured state x. Call it once each `problem.dt`.

        As on the topics, `u_l` counts from the input that holds the target, and None is zero.
        """
        proposal = bytes(8 * len(self.problem.inputs)) if u_l is None else vector(u_l, "u_l")
        return read_step(*self._session.ask(Request.STEP, counted(x, "the state") + proposal))

    def step_action(self, x: ArrayLike, action: ArrayLike) -> Step:
        """Is `step` for a proposal that is the whole input, as `Step.u` is."""
        return read_step(*self._session.ask(Request.EFFORT, counted(x, "the state") + vector(action, "the action")))

    def command(self, x: ArrayLike) -> Vector:
        """Returns the servo's effort, velocity or position for a state of the driver's.

        Call it `problem.commands_per_step` times after each step, first with the step's own state. The next step then
        plans from the servo's reference, as in the nodes. If it is not called at all, the next step plans from its x.
        """
        return np.frombuffer(self._session.ask(Request.COMMAND, vector(x, "the state"))[0], "<f8").copy()

    def reset(self) -> None:
        """Starts an episode: J* is infinite, the target is the config's, and there are no obstacles."""
        self._session.ask(Request.RESET)

    def set_target(self, positions: ArrayLike) -> tuple[Vector, Vector]:
        """Aims at a position for each joint. Returns the nearest state of rest in the limits, and its holding input."""
        rest = np.frombuffer(self._session.ask(Request.TARGET, vector(positions, "the target"))[0], "<f8")
        states = len(self.problem.states)
        return rest[:states].copy(), rest[states:].copy()

    def set_obstacles(self, obstacles: Iterable[Obstacle]) -> None:
        """Gives all obstacles, as they are at the next step. Until the next call, each is taken to keep its course.

        It needs `filter.avoid`. The config's own obstacles are those of its simulated task, and are not known here.
        """
        parts = []
        for i, o in enumerate(obstacles if isinstance(obstacles, Iterable) else [obstacles]):
            if not isinstance(o, Obstacle):
                raise InputError(f"obstacle {i} is {o!r:.80}, but the obstacles must be a list of safeboost.Obstacle")
            parts += [counted(getattr(o, name), f"obstacle {i}: its {name}") for name in _OBSTACLE_ORDER]
        self._session.ask(Request.OBSTACLES, b"".join(parts))

    def infeasible(self, x: ArrayLike) -> str:
        """Returns why no plan keeps the limits from the start x, or "" if one does. The episode goes on as it was."""
        return self._session.ask(Request.START, vector(x, "the state"))[1].decode(errors="replace")

    def close(self) -> None:
        """Ends the filter's process now. Otherwise it ends when the filter is collected, or with Python."""
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # two filters on one episode would each spoil the other's plan


_OBSTACLE_ORDER = ("position", "velocity", "radius")
