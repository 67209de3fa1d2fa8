"""Times the updates of stable-baselines3's TD3, for `go run ./bench/training speed`.

Each line of standard input is a number of updates, and is answered with the seconds that they took.
The activation is ReLU, which costs PyTorch less than ours would, and the actor has no LRU.
"""

import sys
import time

import gymnasium
import numpy as np
import torch
from stable_baselines3 import TD3
from stable_baselines3.common.logger import Logger


class Sizes(gymnasium.Env):
    """An environment that is never stepped, and only gives the networks their sizes."""

    def __init__(self, observed: int) -> None:
        self.observation_space = gymnasium.spaces.Box(-4, 4, (observed,))
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,))


def main() -> None:
    """Fill the replay with random numbers, and answer requests."""
    cores, observed, actor_width, critic_width, batch, replay = map(int, sys.argv[1:])
    torch.set_num_threads(cores)
    networks = {"net_arch": {"pi": [actor_width] * 2, "qf": [critic_width] * 2}}
    model = TD3(
        "MlpPolicy", Sizes(observed), batch_size=batch, buffer_size=replay, policy_kwargs=networks, device="cpu"
    )
    model.set_logger(Logger(None, []))
    rows, random = model.replay_buffer, np.random.default_rng(1)
    for column in (rows.observations, rows.next_observations, rows.actions, rows.rewards):
        column[:] = random.uniform(-1, 1, column.shape)
    rows.full = True

    for line in sys.stdin:
        began = time.perf_counter()
        model.train(gradient_steps=int(line), batch_size=batch)
        print(time.perf_counter() - began, flush=True)


if __name__ == "__main__":
    main()
