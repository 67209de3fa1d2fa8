"""safeboost/Task-v0."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from safeboost import InputError

import plants

pytestmark = pytest.mark.filterwarnings("ignore:.*(infinity|symmetric and normalized)")


def make(config="pendulum", overrides=None, **more):
    return gymnasium.make("safeboost/Task-v0", config=config, overrides=overrides, **more)


def episode(env, actions, **reset):
    return [env.reset(**reset), *map(env.step, actions)]


@pytest.mark.parametrize("config", ["pendulum", "pendulum_robust", "arm"])
def test_it_passes_check_env(config):
    check_env(make(config, {"task.steps": 20}, render_mode="rgb_array").unwrapped)


@pytest.mark.parametrize("config", ["pendulum", "pendulum_robust", "cartpole", "ur5"])
def test_it_reproduces_sim(sim, config, ur5_config):
    overrides = {}
    if config == "ur5":
        config, overrides = ur5_config, {"task.steps": 30, "task.start": plants.POSE + [0] * 6, "plant.load": 1}
    env, run = make(config, overrides), sim(config, overrides)
    p = env.unwrapped.problem
    _, *steps = episode(env, run.proposals(p), options={"nominal": True})
    infos = [step[4]["safeboost"] for step in steps]
    assert np.array([info["u"] for info in infos]) == pytest.approx(run.columns(p.inputs), abs=1e-9, rel=0)
    assert np.array([info["state"] for info in infos[:-1]]) == pytest.approx(run.columns(p.states)[1:], abs=1e-9, rel=0)
    assert sum(info["cost"] for info in infos) == pytest.approx(run.summary["task_cost"])
    assert [step[2:4] for step in steps] == [(False, False)] * (p.steps - 1) + [(False, True)]


def test_the_reward_is_minus_the_three_terms_of_the_training_loss():
    """With no policy, the paper's pendulum is hit."""
    pushes = [[9.0]] * 3 + [[0.0]] * 247

    def losses(**weights):
        env = make(overrides={"train": {"filter_weight": 0, "obstacle_weight": 0} | weights})
        _, *steps = episode(env, pushes, options={"nominal": True})
        return -np.array([step[1] for step in steps]), [step[4]["safeboost"] for step in steps]

    cost, infos = losses()
    assert cost == pytest.approx([info["cost"] * cost[0] / infos[0]["cost"] for info in infos])
    changes = [2 * (info["correction"][0] / 3) ** 2 for info in infos]
    assert changes[0] > 0
    assert losses(filter_weight=2)[0] - cost == pytest.approx(changes, abs=1e-9)
    depth, clearance = losses(obstacle_weight=1)[0] - cost, np.array([info["clearance"] for info in infos])
    assert depth[clearance < 0].min() > 0
    assert not depth[clearance > 0.1].any()


def test_a_collision_terminates_only_if_asked():
    zeros, options = [[0.0]] * 120, {"nominal": True}
    _, *plain = episode(make(), zeros, options=options)
    _, *strict = episode(make(terminate=True), zeros, options=options)
    collided = [step[4]["safeboost"]["collided"] for step in plain]
    assert any(collided)
    assert not any(step[2] for step in plain)
    assert [step[2:4] for step in strict] == [(hit, False) for hit in collided]


def test_a_broken_limit_is_reported():
    _, *steps = episode(make(overrides={"plant.mass": 1.0}), [[3.0]] * 10, options={"nominal": True})
    outside = [abs(step[4]["safeboost"]["state"][0]) > 2.6 for step in steps]
    assert any(outside)
    assert [step[4]["safeboost"]["violated"] for step in steps] == outside


def test_random_actions_neither_collide_nor_break_a_limit_under_avoid():
    env = make(overrides={"filter.avoid": True, "schedule.shape": "none"})
    actions = plants.random_actions(env.action_space, 0)
    steps = [step for seed in range(4) for step in episode(env, [next(actions) for _ in range(250)], seed=seed)[1:]]
    infos = [step[4]["safeboost"] for step in steps]
    assert not any(info["collided"] or info["violated"] for info in infos)
    assert any(info["avoidance"]["intervened"] for info in infos)


def test_seeds_draw_from_the_ranges():
    ranges = {"position_min": [1.0, 0.4], "position_max": [2.0, 0.6], "mirror": True}
    env = make(overrides={"ranges.obstacle": ranges, "plant.noise": [0.01, 0.01]})
    firsts = np.array([env.reset(seed=7)[0]] + [env.reset()[0] for _ in range(200)])
    theta, _, x, y, vx, vy, radius = firsts.T
    assert [theta.min(), theta.max(), abs(x).min(), abs(x).max()] == pytest.approx([-2.5, 2.5, 1, 2], abs=0.15)
    assert [y.min(), y.max()] == pytest.approx([0.4, 0.6], abs=0.01)
    assert (set(vx * np.sign(x)), set(vy), set(radius), set(np.sign(x))) == ({-0.2}, {0}, {0.2146}, {-1, 1})
    np.testing.assert_equal(episode(env, [[1]] * 5, seed=7), episode(env, [[1]] * 5, seed=7))
    assert env.reset(seed=7)[0].tolist() == firsts[0].tolist() != env.reset(seed=8)[0].tolist()


def test_an_obstacle_is_unseen_until_it_appears():
    steps = episode(make(overrides={"obstacle.appears": [0.1]}), [[0]] * 2, options={"start": [1, 0]})
    assert steps[0][0].tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert not steps[1][0][2:].any()
    assert steps[2][0][2:] == pytest.approx([1, 0.5, -0.2, 0, 0.2146])


def test_the_picture_shows_where_the_pendulum_is():
    env, places = make(render_mode="rgb_array"), []
    for theta in (1.5, 0, -1.5):
        env.reset(options={"start": [theta, 0]})
        picture = env.render()
        assert (picture.dtype, picture.shape[2]) == (np.uint8, 3)
        places.append(np.argwhere(picture[..., 2].astype(int) - picture[..., 0] > 80).mean(axis=0))
    (left_row, left), (top_row, middle), (_, right) = places
    assert left + 30 < middle < right - 30
    assert top_row < left_row - 30


@pytest.mark.parametrize("mode", ["sync", "fork", "spawn"])
def test_vector_environments_give_what_single_ones_do(mode):
    keys = {"task.steps": 4}
    how = {"vectorization_mode": "async", "vector_kwargs": {"context": mode}} if mode != "sync" else {}
    single = make(overrides=keys)  # alive during the fork
    envs = gymnasium.make_vec("safeboost/Task-v0", 2, overrides=keys, **how)
    envs.reset(seed=5)
    steps = [envs.step(np.float32([[1], [-1]])) for _ in range(6)]
    envs.close()
    for i, action in enumerate((1, -1)):
        _, *alone = episode(single, [[action]] * 4, seed=5 + i)
        for ours, theirs in zip(alone, steps, strict=False):
            np.testing.assert_equal([part[i] for part in theirs[:4]], ours[:4])
            assert theirs[4]["safeboost"]["status"][i] == ours[4]["safeboost"]["status"]
        np.testing.assert_equal(steps[4][0][i], single.reset()[0])


def test_it_can_be_pickled_in_mid_episode():
    env = make("pendulum_robust")
    episode(env, [[1]] * 20, seed=1)
    episode(env, [[-1]] * 5)
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(*([*map(e.step, [[2]] * 9), e.reset()] for e in (env, twin)))


def test_bad_input_is_refused():
    env = make().unwrapped
    for call, message in [
        (lambda: env.step([0]), "call reset"),
        (lambda: env.reset(options={"start": [3, 0]}), "outside the limits"),
        (lambda: env.reset(options={"strat": [1, 0]}), "'strat'"),
        (lambda: (env.reset(), env.step([np.nan])), "u_l = NaN"),
        (lambda: make(overrides={"task.start_max": [2.5, 15]}), "task.start_max"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
