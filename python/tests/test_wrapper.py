"""The wrapper on environments that are not ours."""

import math
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from safeboost import InputError, Obstacle, SafeboostWarning
from safeboost.gym import SafetyFilter

import gymnasium_pendulum as example
import plants


def wrap(env=None, state=example.state, overrides=None, **more):
    env = env or gymnasium.make("Pendulum-v1")
    return SafetyFilter(env, "pendulum", state, example.OVERRIDES | (overrides or {}), **more)


def test_pendulum_v1_keeps_a_speed_limit_that_it_breaks_alone():
    bare, inner = plants.judged_pendulum(), plants.judged_pendulum()
    plants.play(bare, 3000)
    tally = plants.play(wrap(inner), 3000)
    assert bare.least < -2
    assert 0 <= inner.least < 0.2
    assert 0 < tally.corrected < 1500
    assert tally.refused_starts > 0


def test_an_arm_on_mujoco_keeps_the_limits_that_it_breaks_alone(ur5_config):
    bare, inner = plants.judged_arm(), plants.judged_arm()
    plants.play(bare, 500)
    tally = plants.play(plants.filtered_arm(inner, ur5_config), 600)
    assert bare.broken > 0
    assert inner.least >= 0
    assert 0 < tally.corrected < 600
    assert tally.starts == 2


def test_under_a_servo_a_step_is_a_period_of_the_plan(ur5_config):
    arm = plants.judged_arm()
    env = plants.filtered_arm(arm, ur5_config)
    start, _ = env.reset(seed=0)
    push, p = np.float32([2, 0, 0, 0, 0, 0]), env.filter.problem
    for _ in range(20):
        x, reward, _, _, info = env.step(push)
        assert (reward, info["safeboost"]["corrected"]) == (p.commands_per_step, False)
    assert arm.unwrapped.data.time == pytest.approx(20 * p.dt)
    assert x[:6] - start[:6] == pytest.approx(push * (20 * p.dt) ** 2 / 2, abs=0.02)


def test_a_safe_action_passes_unchanged_and_an_unsafe_one_is_reported():
    """The target takes a torque to hold, from which the filter's own proposals count."""
    env = wrap(overrides={"model.target": [math.pi - 0.2]})
    assert abs(env.filter.problem.hold[0]) > 0.9
    observation, _ = env.reset(seed=3)
    corrected = []
    for _ in range(100):
        action = np.float32([math.copysign(1.7, observation[2])])
        observation, _, _, _, info = env.step(action)
        entry, applied = info["safeboost"], env.unwrapped.last_u
        corrected.append(entry["corrected"])
        assert (applied != action[0]) == entry["corrected"] == (entry["status"] != "passed")
        assert applied == pytest.approx(action[0] + entry["correction"][0], abs=1e-6)
    assert 0 < sum(corrected) < 100


def test_it_takes_targets():
    env = wrap(overrides={"schedule.shape": "fixed"}, target=lambda _: [math.pi + 0.2])
    env.reset(seed=3)
    for _ in range(190):
        observation, *_ = env.step([0])
    assert example.state(observation) == pytest.approx([math.pi + 0.2, 0], abs=0.02)


def test_it_keeps_clear_of_obstacles():
    ball, nearest = Obstacle([-0.5, -0.45], 0.15), {}
    for avoid in (False, True):
        env = wrap(overrides={"filter.avoid": avoid}, obstacles=(lambda _: [ball]) if avoid else None)
        observation, _ = env.reset(seed=3)
        nearest[avoid] = math.inf
        for _ in range(100):
            observation, *_ = env.step([math.copysign(2, observation[2])])
            tip = 2 / 3 * observation[[1, 0]] * [-1, 1]
            nearest[avoid] = min(nearest[avoid], np.linalg.norm(tip - ball.position) - ball.radius)
    assert nearest[False] < 0 < nearest[True] < 0.1


def test_a_wrong_model_is_warned_of():
    env = wrap(state=lambda observation: np.multiply(example.state(observation), [1, -1]))
    with pytest.warns(SafeboostWarning, match="disagrees with the config's model"):
        plants.play(env, 200)


def test_an_environment_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="beyond the environment's actions"):
        wrap(overrides={"limits.u_max": [3.0]})
    with pytest.raises(InputError, match="Discrete"):
        wrap(gymnasium.make("CartPole-v1"))
    with pytest.warns(SafeboostWarning, match="dt is 0.05 s"):
        wrap(overrides={"model.dt": 0.04})
    with pytest.raises(InputError, match="the state has length 3"):
        wrap(state=lambda observation: observation).reset()
    with pytest.raises(InputError, match="none of 100 starts; at the last, the start is outside the limits"):
        wrap(state=lambda _: [0, 5]).reset()
    with pytest.raises(gymnasium.error.ResetNeeded):
        wrap().step([0])


@pytest.mark.filterwarnings("ignore:.*(unwrapped version|symmetric and normalized)")
def test_it_passes_check_env_and_can_be_pickled_in_mid_episode():
    env = example.make()
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    env.step([2])
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal([twin.step([2]) for _ in range(30)], [env.step([2]) for _ in range(30)])
