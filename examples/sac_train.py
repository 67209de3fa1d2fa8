"""Trains stable-baselines3's SAC through the filter: python sac_train.py CONFIG POLICY.zip [STEPS]"""

import sys
import time
from collections import Counter
from typing import Any

import gymnasium
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

config, policy_file, steps = sys.argv[1], sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 100_000
counts: Counter[str] = Counter()


def make() -> gymnasium.Env[Any, Any]:
    return gymnasium.make("safeboost:safeboost/Task-v0", config=config)  # the prefix has Gymnasium import safeboost


def count(variables: dict[str, Any], _: dict[str, Any]) -> bool:
    for info in variables["infos"]:
        counts.update({key: info["safeboost"][key] for key in ("corrected", "violated", "collided")})
    return True


torch.set_num_threads(1)
began = time.process_time()
envs = VecNormalize(make_vec_env(make, n_envs=4, seed=1), norm_obs=False, gamma=0.98)
model = SAC("MlpPolicy", envs, learning_rate=1e-3, gamma=0.98, policy_kwargs={"net_arch": [64, 64]}, seed=1)
model.learn(steps, callback=count).save(policy_file)
print(f"of {steps} steps: {dict(counts)}; {time.process_time() - began:.0f} s of CPU in this process")

# The yardstick's 12 starts are the pendulum's. Any other robot is judged on drawn episodes.
env, cost = make(), 0.0
is_pendulum = env.get_wrapper_attr("problem").states == ("theta", "omega")
for seed, theta in enumerate(sign * size for sign in (-1, 1) for size in (0.1, 0.5, 1, 1.5, 2, 2.5)):
    observation = env.reset(seed=seed, options={"nominal": True, "start": [theta, 0]} if is_pendulum else None)[0]
    done = False
    while not done:
        observation, _, terminated, truncated, info = env.step(model.predict(observation, deterministic=True)[0])
        cost, done = cost + info["safeboost"]["cost"] / 12, terminated or truncated
print(f"mean task cost of 12 episodes: {cost:.1f}")
