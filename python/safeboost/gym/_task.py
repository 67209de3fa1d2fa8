"""A config's own task."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from safeboost._child import InputError
from safeboost._problem import Problem, Vector
from safeboost._session import Config, Overrides, Request, Session, counted, vector
from safeboost._step import read_step
from safeboost.gym._info import KEY, report

_SEEDS = 1 << 53  # each is exact as a float


class TaskEnv(gymnasium.Env[Vector, ArrayLike]):
    """The filter and the simulated plant of `safeboost train`, with the proposal u_L as the action.

    The observation is the measured state, and then each obstacle's position, velocity and radius. Zeros follow for
    those that are yet to appear. The reward is minus the training loss. An episode is truncated after `task.steps`.
    It is terminated only if the simulation diverges or, with `terminate`, at a collision or a broken limit.
    """

    metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012 (Gymnasium's own form)

    def __init__(
        self,
        config: Config = "pendulum",
        overrides: Overrides | None = None,
        *,
        namespace: str = "",
        terminate: bool = False,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode is {render_mode!r}, but must be 'rgb_array' or None")
        self._session = Session("task", config, overrides, namespace)
        self._terminate, self.render_mode = terminate, render_mode
        p = self.problem
        self.metadata = self.metadata | {"render_fps": 1 / p.dt}
        self._size = len(p.states) + p.obstacles * (2 * p.dimensions + 1)
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (self._size,), np.float64)
        self.action_space = gymnasium.spaces.Box(np.float32(p.u_min - p.hold), np.float32(p.u_max - p.hold))

    @property
    def problem(self) -> Problem:
        """The config's names, limits and periods."""
        return self._session.problem

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Draws an episode from the config's ranges.

        The option "nominal": True takes the episode of `safeboost sim` in its place, and "start" a state to start from.
        """
        super().reset(seed=seed)
        options = options or {}
        if unknown := options.keys() - {"nominal", "start"}:
            raise InputError(f"the options are 'nominal' and 'start', and not {', '.join(map(repr, unknown))}")
        start = b"" if options.get("start") is None else vector(options["start"], "the start")
        draw = [] if options.get("nominal") else [self.np_random.integers(_SEEDS)]
        numbers, _ = self._session.ask(Request.RESET, counted(draw, "the seed") + start)
        return np.frombuffer(numbers, "<f8").copy(), {}

    def step(self, action: ArrayLike) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Filters the action, and lets one period pass. `info["safeboost"]` says what came of it."""
        numbers, text = self._session.ask(Request.STEP, vector(action, "the action"))
        states = len(self.problem.states)
        values = np.frombuffer(numbers, "<f8", self._size + 7 + states)
        loss, cost, clearance, collided, violated, diverged, truncated = values[self._size : -states].tolist()
        step = read_step(numbers[values.nbytes :], text)
        info = report(step, self.problem.hold + step.u_l) | {"state": values[-states:].copy(), "cost": cost}
        info |= {"clearance": clearance, "collided": collided > 0, "violated": violated > 0}
        terminated = diverged > 0 or (self._terminate and collided + violated > 0)
        return values[: self._size].copy(), -loss, terminated, truncated > 0, {KEY: info}

    def render(self) -> NDArray[np.uint8] | None:
        """Returns the picture of `sim`'s animation."""
        if self.render_mode is None:
            return None
        size, pixels = self._session.ask(Request.RENDER)
        height, width = np.frombuffer(size, "<f8").astype(int)
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 3).copy()

    def close(self) -> None:
        self._session.close()
