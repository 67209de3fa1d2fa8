"""Times a pendulum step from Python beside the same step by CasADi and IPOPT, and watches memory over a million steps.

IPOPT gets the advantages of bench/peers/filter_steps.py: it is told whether a step passed, starts from its shifted
plan, and has compiled derivatives. This fails unless the answers agree, ours is 20 times as fast, and memory is flat.
"""

import contextlib
import itertools
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import safeboost
from dynamics import pendulum_rate, runge_kutta
from filter_steps import Program

EPISODES, LENGTH, ROUNDS = 8, 46, 3
ACCURACY, LEAST_RATIO = 1e-5, 20
STEPS, MOST_GROWTH = 1_000_000, 2.0  # MiB
PAPER: dict[str, Any] = {
    "Solver": "ipopt",
    "Tolerance": 1e-8,
    "Barrier": 1e-9,
    "Compile": True,
    "Horizon": 20,
    "Target": [0, 0],
    "Hold": [0],
    "Q": [50, 10],
    "R": [0.1],
    "Ellipsoid": None,
    "Limits": {"StateMin": [-2.6, -20], "StateMax": [2.6, 20], "InputMin": [-3], "InputMax": [3]},
}
PLANT = runge_kutta(pendulum_rate(0.2, 0.5, 0.02, 9.81), 0.05, 1)

Episode = list[tuple[Any, Any]]


def record(psf: safeboost.Filter, number: int) -> Episode:
    """Returns states and proposals: feedback with a swaying push, which is hostile in every other episode."""
    random = np.random.default_rng(number)
    x, frequency, push = np.array([random.uniform(-2.5, 2.5), 0]), random.uniform(0.05, 0.45), (0.6, 6)[number % 2]
    episode = []
    psf.reset()
    for t in range(LENGTH):
        episode.append((x, np.array([-1.5 * x[0] - 0.3 * x[1] + push * math.sin(frequency * t + number)])))
        x = PLANT(x, psf.step(*episode[-1]).u).full().ravel()
    return episode


def ours(psf: safeboost.Filter, episode: Episode) -> Iterator[tuple[safeboost.Step, float]]:
    psf.reset()
    for x, u_l in episode:
        began = time.perf_counter()
        step = psf.step(x, u_l)
        yield step, time.perf_counter() - began


def theirs(programs: list[Program], episode: Episode, steps: list[safeboost.Step]) -> Iterator[tuple[float, ...]]:
    """Yields the error in u, the time of the call, and IPOPT's own share of that."""
    guess = np.outer(np.linspace(1, 0, 21), [*episode[0][0], 0])
    for (x, u_l), step in zip(episode, steps, strict=True):
        guess[0, :2], passed = x, step.status == "passed"
        began = time.perf_counter()
        plan, _, stats = programs[not passed].solve(guess, u_l, step.j_bound, abs(step.u - u_l).max() or 1.0)
        seconds = time.perf_counter() - began
        yield abs(plan[0, 2] - step.u[0]) if stats["success"] else math.inf, seconds, stats["t_wall_total"]
        if not passed:  # the next guess is the cheapest plan, which costs the peer nothing here
            cheapest, _, stats = programs[0].solve(plan, step.u + 1e-9 * (guess[0, 2:] - step.u), step.j_bound, 1.0)
            plan = cheapest if stats["success"] else plan
        guess = np.r_[plan[1:], np.zeros((1, 3))]


def speed() -> bool:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # CasADi compiles into the working folder
        psf, programs = safeboost.Filter("pendulum"), [Program(PAPER, PLANT, nearest=near) for near in (False, True)]
        episodes, rounds = [record(psf, number) for number in range(EPISODES)], []
        for _ in range(ROUNDS):
            rows = []
            for episode in episodes:
                steps, seconds = zip(*ours(psf, episode), strict=True)
                # The first step has no plan to start from.
                rows += np.c_[seconds, list(theirs(programs, episode, list(steps)))][1:].tolist()
            rounds.append(rows)
        del programs  # they remove their files
    best = np.min(rounds, axis=0)
    agreeing = best[best[:, 1] <= ACCURACY]
    mine, _, call, solver = 1e6 * np.median(agreeing, axis=0)
    print(f"{len(agreeing)} of {len(best)} steps agree to {ACCURACY}; medians of each one's best of {ROUNDS} rounds:")
    print(f"  Filter.step       {mine:7.1f} µs")
    print(f"  CasADi and IPOPT  {call:7.1f} µs, {call / mine:.0f} times as long")
    print(f"  IPOPT alone       {solver:7.1f} µs, {solver / mine:.0f} times as long")
    return bool(len(agreeing) >= 0.95 * len(best) and call >= LEAST_RATIO * mine)


def resident() -> list[float]:
    """Returns the MiB of this process, and of its children together."""
    children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    pages = [int(Path(f"/proc/{process}/statm").read_text().split()[1]) for process in ["self", *children]]
    return [part * os.sysconf("SC_PAGESIZE") / 2**20 for part in (pages[0], sum(pages[1:]))]


def flat(name: str, step: Callable[[float], object]) -> bool:
    sizes, pushes, began = [], itertools.cycle(4 * np.sin(np.arange(1000) / 7)), time.perf_counter()
    for _ in range(5):
        for push in itertools.islice(pushes, STEPS // 5):
            step(push)
        sizes.append(resident())
    print(f"{name}, {(time.perf_counter() - began) / STEPS * 1e6:.0f} µs a step; MiB after each {STEPS // 5:,} steps:")
    for process, column in zip(("Python", "its child"), np.transpose(sizes), strict=True):
        print(f"  {process:10}", *(f"{size:6.1f}" for size in column))
    return bool(np.min(sizes) > 0 and np.max(np.subtract(sizes, sizes[0])) <= MOST_GROWTH)


def memory() -> bool:
    with safeboost.Filter("pendulum") as psf:
        endless = flat("Filter, never reset", lambda push: psf.step([push / 40, 0.0], push))
    env = gymnasium.wrappers.Autoreset(gymnasium.make("safeboost/Task-v0"))
    env.reset(seed=0)
    return flat("Task-v0", lambda push: env.step(np.array([push]))) and endless


if __name__ == "__main__":
    parts = {"speed": speed, "memory": memory}
    failed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
