"""Environments that know nothing of the filter, and random actions on them. The benchmarks use them too."""

import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import gymnasium
import mujoco
import numpy as np
from safeboost._child import program
from safeboost.gym import SafetyFilter

POSE = [0.0, -1.6, 1.4, -1.4, -1.6, 0.0]


def ur5() -> Path:
    pattern = (
        "lib/python3*/site-packages/cmeel.prefix/share/example-robot-data/robots/ur_description/urdf/ur5_robot.urdf"
    )
    return next(Path(sys.prefix).glob(pattern))


class MujocoArm(gymnasium.Env[Any, Any]):
    """A URDF's arm on efforts at 500 Hz, with a load and friction. Nothing but its controller keeps its limits."""

    dt = 0.002

    def __init__(self, urdf: Path) -> None:
        robot = ElementTree.parse(urdf).getroot()
        for link in robot.findall("link"):
            for shape in link.findall("visual") + link.findall("collision"):
                link.remove(shape)
        self.model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))
        self.model.opt.timestep, self.model.opt.integrator = self.dt, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        self.model.jnt_limited[:] = False
        self.model.body_mass[-1] += 0.5
        self.model.dof_frictionloss[:] = 0.1
        self.data = mujoco.MjData(self.model)
        mujoco.mj_setConst(self.model, self.data)
        limits = [joint.find("limit") for joint in robot.findall("joint") if joint.get("type") != "fixed"]
        lower, upper, speed, effort = (
            np.array([float(limit.attrib[name]) for limit in limits if limit is not None])
            for name in ("lower", "upper", "velocity", "effort")
        )
        self.low, self.high = np.r_[lower, -speed], np.r_[upper, speed]
        self.action_space = gymnasium.spaces.Box(-effort, effort, dtype=np.float64)
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, self.low.shape, np.float64)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos[:] = POSE + self.np_random.uniform(-0.3, 0.3, len(POSE))
        return self.state(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.data.qfrc_applied[:] = action
        mujoco.mj_step(self.model, self.data)
        runaway = bool(np.abs(self.data.qvel).max() > 30)  # MuJoCo would soon diverge
        return self.state(), 1.0, runaway, self.data.time > 10, {}

    def state(self) -> Any:
        return np.concatenate([self.data.qpos, self.data.qvel])

    def margin(self) -> float:
        x = self.state()
        return float(min((x - self.low).min(), (self.high - x).min()))


class Judge(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Keeps the least distance to a limit over every step of the environment itself."""

    def __init__(self, env: gymnasium.Env[Any, Any], margin: Callable[[Any], float]) -> None:
        super().__init__(env)
        self.margin, self.least, self.broken = margin, np.inf, 0

    def step(self, action: Any) -> Any:
        assert self.action_space.contains(action), action
        result = self.env.step(action)
        margin = self.margin(self.unwrapped)
        self.least, self.broken = min(self.least, margin), self.broken + (not margin >= 0)
        return result


def judged_pendulum() -> Judge:
    return Judge(gymnasium.make("Pendulum-v1"), lambda pendulum: 4 - abs(float(pendulum.state[1])))


def judged_arm() -> Judge:
    return Judge(MujocoArm(ur5()), MujocoArm.margin)


def init_arm(folder: Path, interface: str = "effort") -> Path:
    config = folder / f"ur5_{interface}.yaml"
    command = [program(), "init", str(ur5()), f"--interface={interface}", f"--out={config}"]
    subprocess.run(command, check=True, capture_output=True)
    return config


def filtered_arm(arm: Judge, config: Path) -> SafetyFilter:
    return SafetyFilter(arm, config, lambda observation: observation, {"schedule.shape": "none"})


def random_actions(space: Any, seed: int) -> Iterator[Any]:
    """Yields runs of uniform samples, and of corners that are held, since samples alone seldom go far."""
    random = np.random.default_rng(seed)
    space.seed(seed)
    while True:
        corner, held = np.where(random.random(space.shape) < 0.5, space.low, space.high), random.random() < 0.5
        for _ in range(random.geometric(0.04)):
            yield corner if held else space.sample()


@dataclass
class Tally:
    statuses: Counter[str] = field(default_factory=Counter)
    corrected: int = 0
    starts: int = 0
    refused_starts: int = 0


def play(env: gymnasium.Env[Any, Any], steps: int, seed: int = 0) -> Tally:
    tally, done, actions = Tally(), True, random_actions(env.action_space, seed)
    for _ in range(steps):
        if done:
            _, info = env.reset(seed=None if tally.starts else seed)
            tally.starts += 1
            tally.refused_starts += info.get("safeboost", {}).get("refused_starts", 0)
        _, _, terminated, truncated, info = env.step(next(actions))
        done = terminated or truncated
        if entry := info.get("safeboost"):
            tally.statuses[entry["status"]] += 1
            tally.corrected += entry["corrected"]
    return tally
