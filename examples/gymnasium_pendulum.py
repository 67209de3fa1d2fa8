"""Gymnasium's own Pendulum-v1 behind the filter, with a speed limit of 4 rad/s that it otherwise breaks."""

import math
from typing import Any

import gymnasium
from safeboost.gym import SafetyFilter

OVERRIDES = {
    # Its rod of 1 kg and 1 m swings as this point mass does.
    "model": {"mass": 0.75, "length": 2 / 3, "damping": 0.0, "gravity": 10.0, "dt": 0.05},
    "limits": {"x_min": [-math.inf, -4.0], "x_max": [math.inf, 4.0], "u_min": [-2.0], "u_max": [2.0]},
    # The agent has its own aim, so J is not bounded. Each plan ends hanging at rest, and gets 2.5 s for that.
    "schedule.shape": "none",
    "model.target": [math.pi],
    "filter.horizon": 50,
    # What `state` leaves of the difference between its integrator and ours: 0.005 rad/s a step, which 0.1 N m covers
    # three times over, and an angle that is off our path by the acceleration times dt²/8.
    "robust": {"input_error": [0.1], "noise": [0.007, 0.0]},
}


def state(observation: Any) -> list[float]:
    """Its semi-implicit Euler step leaves the angle half a period ahead of the speed, which this takes back."""
    cos, sin, speed = map(float, observation)
    return [math.atan2(sin, cos) % math.tau - speed * 0.05 / 2, speed]


def make() -> SafetyFilter:
    return SafetyFilter(gymnasium.make("Pendulum-v1"), "pendulum", state, OVERRIDES)


if __name__ == "__main__":
    env = make()
    observation = env.reset(seed=0)[0]
    fastest, corrections = 0.0, 0
    for _step in range(200):
        observation, *_, info = env.step([math.copysign(2.0, observation[2])])  # pumps the swing
        fastest, corrections = max(fastest, abs(observation[2])), corrections + info["safeboost"]["corrected"]
    print(f"at most {fastest:.2f} rad/s, with {corrections} of 200 actions corrected")
