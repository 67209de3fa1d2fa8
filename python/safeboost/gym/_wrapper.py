"""The filter between an agent and an environment of the user's."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from safeboost._child import InputError
from safeboost._filter import Filter, Obstacle
from safeboost._problem import Problem
from safeboost._session import Config, Overrides, SafeboostWarning
from safeboost._step import Step
from safeboost.gym._info import KEY, report

MAX_STARTS = 100


class SafetyFilter(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Replaces each action by the nearest safe one, and says so in `info["safeboost"]`. A safe action passes unchanged.

    The environment's action must be the config's whole input, in its units, and its step must last `model.dt`.
    Under a servo it must be the driver's command and last one of the driver's periods. The agent's action is then the
    joints' accelerations, and one step covers `model.dt`: several of the environment's, whose rewards add up.

    For a task that has no target, set `schedule.shape` to "none".
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        config: Config,
        state: Callable[[Any], ArrayLike],
        overrides: Overrides | None = None,
        *,
        obstacles: Callable[[Any], Iterable[Obstacle]] | None = None,
        target: Callable[[Any], ArrayLike] | None = None,
        namespace: str = "",
    ) -> None:
        """The functions take an observation. They give the state, all obstacles, and the joints' target positions."""
        # A copy of a function that is bound to the environment would read a copy of the environment.
        gymnasium.utils.RecordConstructorArgs.__init__(
            self,
            _disable_deepcopy=True,
            config=config,
            state=state,
            overrides=overrides,
            obstacles=obstacles,
            target=target,
            namespace=namespace,
        )
        gymnasium.Wrapper.__init__(self, env)
        self.filter = Filter(config, overrides, namespace=namespace)
        self._state, self._obstacles, self._target = state, obstacles, target
        self._observation: Any = None
        self._warned = False
        p = self.filter.problem
        try:
            self._commands = _check(env, p)
        except InputError:
            self.filter.close()
            raise
        if p.interface:
            self.action_space = gymnasium.spaces.Box(np.float32(p.u_min), np.float32(p.u_max))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Resets the environment until it starts where the limits can be kept, and counts the starts refused."""
        self._observation = None
        self.filter.reset()
        for refused in range(MAX_STARTS):
            observation, info = self.env.reset(seed=None if refused else seed, options=options)
            if not (reason := self.filter.infeasible(self._state(observation))):
                self._observation = observation
                return observation, info | {KEY: {"refused_starts": refused}}
        raise InputError(f"the filter can keep the limits from none of {MAX_STARTS} starts; at the last, {reason}")

    def step(self, action: ArrayLike) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        if self._observation is None:
            raise gymnasium.error.ResetNeeded("there is no episode: call reset() first")
        if self._target:
            self.filter.set_target(self._target(self._observation))
        if self._obstacles:
            self.filter.set_obstacles(self._obstacles(self._observation))
        step = self.filter.step_action(self._state(self._observation), action)
        wanted = np.asarray(action, np.float64).reshape(-1)
        entry = report(step, wanted)
        self._warn(step)

        problem, total = self.filter.problem, 0.0
        for _ in range(problem.commands_per_step):
            if problem.interface:
                command = self.filter.command(self._state(self._observation))
            else:
                command = step.u if entry["corrected"] else wanted
            if not _within(self._commands, command, command):
                self._warn_once(f"the command {command} is outside the environment's actions, {self._commands}")
            self._observation, reward, terminated, truncated, info = self.env.step(command.astype(self._commands.dtype))
            total += float(reward)
            if terminated or truncated:
                break
        observation = self._observation
        if (terminated or truncated) and problem.interface:  # the servo's period may be unfinished
            self._observation = None
        return observation, total, terminated, truncated, info | {KEY: entry}

    def close(self) -> None:
        self.filter.close()
        super().close()

    def _warn(self, step: Step) -> None:
        if step.mismatch:
            self._warn_once(f"the environment disagrees with the config's model: {step.mismatch}")
        elif step.status == "no_plan":
            self._warn_once("the filter has no plan")

    def _warn_once(self, cause: str) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(f"the limits may not hold, since {cause}", SafeboostWarning, stacklevel=2)


def _within(space: gymnasium.spaces.Box, low: Any, high: Any) -> bool:
    return bool((low.astype(space.dtype) >= space.low).all() and (high.astype(space.dtype) <= space.high).all())


def _check(env: gymnasium.Env[Any, Any], p: Problem) -> gymnasium.spaces.Box:
    """Returns the environment's action space, if the filter's commands fit it."""
    space = env.action_space
    if not isinstance(space, gymnasium.spaces.Box) or space.shape != (len(p.inputs),) or space.dtype.kind != "f":
        raise InputError(f"the environment's actions are {space}, but must be a Box of reals for {', '.join(p.inputs)}")
    if not p.interface and not _within(space, p.u_min, p.u_max):
        raise InputError(
            f"the config's inputs range from {p.u_min} to {p.u_max}, beyond the environment's actions, {space}: "
            "narrow limits.u_min and limits.u_max, or give the actions the config's units with RescaleAction"
        )
    period, dt = p.dt / p.commands_per_step, getattr(env.unwrapped, "dt", None)
    if isinstance(dt, float) and not math.isclose(dt, period, rel_tol=1e-6):
        key = "command.rate" if p.interface else "model.dt"
        message = f"the environment's dt is {dt} s, but by {key} a step must last {period} s"
        warnings.warn(message, SafeboostWarning, stacklevel=3)
    return space
