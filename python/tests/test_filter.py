"""The filter gives what `safeboost sim` gives, and refuses bad input."""

import doctest
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
import safeboost
from safeboost import Filter, InputError, Obstacle, SafeboostWarning
from safeboost._child import program

SERVO = {
    "model.urdf": "arm",
    "model.dt": 0.02,
    "model.target": [0.8, -0.9],
    "limits.u_min": [-8.0, -8.0],
    "limits.u_max": [8.0, 8.0],
    "task.start": [0.2, -0.4, 0.0, 0.0],
    "task.steps": 60,
}


def pushes(folder, names, steps, size):
    path = folder / "inputs.csv"
    rows = size * np.random.default_rng(1).uniform(-1, 1, (steps // 5, len(names))).repeat(5, axis=0)
    np.savetxt(path, rows, delimiter=",", header=",".join(names), comments="")
    return f"--inputs={path}"


def assert_same(step, row, problem):
    assert step.u == pytest.approx([float(row[name]) for name in problem.inputs], abs=1e-9, rel=0)
    assert step.status == row["status"]
    assert [step.j_star, step.j_bound, step.rho] == pytest.approx([float(row[k]) for k in ("j_star", "j_bound", "rho")])


@pytest.mark.parametrize(
    ("config", "overrides"),
    [
        ("pendulum", {}),
        ("pendulum", {"model.delay": 0.07, "task.start": [1.5, 0]}),
        ("pendulum_robust", {"plant.noise": [0, 0], "filter.avoid": False}),
        ("cartpole", {"filter.avoid": False}),
        ("arm", {"filter.avoid": False}),
    ],
)
def test_it_reproduces_sim(sim, config, overrides):
    run, psf = sim(config, overrides), Filter(config, overrides)
    for _ in range(2):
        for x, u_l, row in zip(run.columns(psf.problem.states), run.proposals(psf.problem), run.rows, strict=True):
            step = psf.step(x, u_l)
            assert_same(step, row, psf.problem)
            assert step.mismatch == ""
        psf.reset()


def test_it_avoids_an_obstacle_as_sim_does(sim):
    overrides = {"filter.avoid": True, "policy.file": "none"}
    run, psf, steps = sim("pendulum", overrides), Filter("pendulum", overrides), []
    for x, at, row in zip(
        run.columns(["theta", "omega"]), run.columns(["obstacle_x", "obstacle_y"]), run.rows, strict=True
    ):
        psf.set_obstacles([Obstacle(at, 0.2146, [-0.2, 0])])
        steps.append(psf.step(x))
        assert_same(steps[-1], row, psf.problem)
        tip = 0.5 * np.array([-math.sin(x[0]), math.cos(x[0])])
        assert steps[-1].avoidance.distance == pytest.approx(np.linalg.norm(tip - at) - 0.2146, abs=1e-6)
    diverted = [step.avoidance for step in steps if step.avoidance.intervened]
    assert diverted
    assert all(report.action == "diverting" and report.nearest in report.message for report in diverted)
    psf.reset()
    assert psf.step([0, 0]).avoidance[:3] == ("clear", "", math.inf)


def test_it_follows_targets_as_sim_does(sim, tmp_path):
    (tmp_path / "targets.csv").write_text("t,theta\n1,0.7\n")
    run, psf = sim("pendulum", {"policy.file": "none"}, f"--targets={tmp_path / 'targets.csv'}", "--steps=60"), Filter()
    for i, (x, row) in enumerate(zip(run.columns(["theta", "omega"]), run.rows, strict=True)):
        if i == 20:
            rest, hold = psf.set_target([0.7])
        assert_same(psf.step(x), row, psf.problem)
    assert [*rest, *hold] == pytest.approx([0.7, 0, -0.2 * 9.81 * 0.5 * math.sin(0.7)])


@pytest.mark.parametrize("interface", ["effort", "velocity", "position"])
def test_the_servo_commands_as_in_sim(sim, tmp_path, interface):
    """With one command a period, the trajectory has every state of the driver's."""
    overrides = SERVO | {"command.interface": interface, "model.dt": 0.005, "command.rate": 200, "plant.load": 0.05}
    psf = Filter("pendulum", overrides)
    run = sim("pendulum", overrides, pushes(tmp_path, ["u_l_shoulder", "u_l_elbow"], 60, 12))
    commands = run.columns(["command_shoulder", "command_elbow"])
    for i, (x, u_l) in enumerate(zip(run.columns(psf.problem.states), run.proposals(psf.problem), strict=True)):
        assert_same(psf.step(x, u_l), run.rows[i], psf.problem)
        assert psf.command(x) == pytest.approx(commands[i], abs=1e-9, rel=0)


def test_without_commands_a_servo_plans_from_the_given_state():
    psf = Filter("pendulum", SERVO | {"command.interface": "effort", "schedule.shape": "none"})
    assert psf.step([0, 0, 0, 0], [8, 0]).status == "passed"
    assert psf.step([0, 0, psf.problem.x_max[2], 0], [8, 0]).u[0] <= 1e-9


def test_a_robot_that_does_not_follow_its_servo_is_reported_and_planned_from():
    psf, stuck = Filter("pendulum", SERVO | {"command.interface": "position", "schedule.shape": "none"}), [0, 0, 0, 0]
    first = psf.step(stuck, [8, 0])
    for _ in range(50):
        for _ in range(psf.problem.commands_per_step):
            psf.command(stuck)
        if (step := psf.step(stuck, [8, 0])).mismatch:
            break
    assert "shoulder" in step.mismatch
    assert step.j_star == pytest.approx(first.j_star)


def test_commands_must_fill_the_period():
    psf, x = Filter("pendulum", SERVO | {"command.interface": "effort"}), [0, 0, 0, 0]
    with pytest.raises(InputError, match="a step is due"):
        psf.command(x)
    psf.step(x)
    psf.command(x)
    with pytest.raises(InputError, match="1 of its 10 commands"):
        psf.step(x)
    for _ in range(9):
        psf.command(x)
    with pytest.raises(InputError, match="a step is due"):
        psf.command(x)


def test_with_no_bound_on_j_only_the_limits_correct(sim, tmp_path):
    overrides = {"schedule.shape": "none", "task.start": [0.1, 0], "task.steps": 100}
    fallen = sim("pendulum", overrides | {"policy.file": "none"})
    theta, u = fallen.columns(["theta", "u"]).T
    assert not u[theta.cumsum() < 2].any()  # nothing holds it up
    assert 2.59 < theta.max() <= 2.6 + 1e-9
    assert {row["j_bound"] for row in fallen.rows} == {"inf"}
    pushed = sim("pendulum", overrides, pushes(tmp_path, ["u_l"], 100, 5))
    assert pushed.summary["limit_violations"] == 0
    assert {row["status"] for row in pushed.rows} == {"passed", "modified"}


def test_lists_and_arrays_of_any_real_type_give_the_same_and_results_last():
    psf, steps = Filter(), []
    strided = np.array([[1.0, 9.0], [0.0, 9.0]])[:, 0]
    for x, u_l in [
        ([1, 0], 2),
        ((1.0, 0.0), [2.0]),
        (np.float32([1, 0]), np.int8([2])),
        (strided, np.array([2], ">f8")),
    ]:
        psf.reset()
        steps.append(psf.step(x, u_l))
    psf.step([-1, 0], [-3]).u[:] = 0
    assert [(step.u.tolist(), step.u_l.tolist(), step.j_star) for step in steps] == [([2], [2], steps[0].j_star)] * 4


BAD_CALLS = [
    (lambda f: f.step([1, 2, 3], [0]), r"the state has length 3, but needs 2 \(theta, omega\)"),
    (lambda f: f.step([1], [0, 0]), "the state has length 1"),
    (lambda f: f.step([1, 0], []), "u_l has length 0"),
    (lambda f: f.step([1, math.nan], [0]), "omega = NaN"),
    (lambda f: f.step([1, 0], [math.inf]), r"u_l = \+Inf"),
    (lambda f: f.step([[1, 0]], [0]), r"the shape \(1, 2\)"),
    (lambda f: f.step([1, [0]], [0]), "the state must be a list of real numbers"),
    (lambda f: f.step(["1", "0"], [0]), "must be a list of real numbers"),
    (lambda f: f.step([1j, 0], [0]), "must be a list of real numbers"),
    (lambda f: f.step(None, [0]), "the state is None"),
    (lambda f: f.step(np.zeros(20_000), [0]), "the state has length 20000"),
    (lambda f: f.step(np.zeros(10**5), [0]), "may have 65536"),
    (lambda f: f.command([1, 0]), "no command.interface"),
    (lambda f: f.set_target([1, 0]), "the target has length 2"),
    (lambda f: f.set_obstacles([Obstacle([1, 0, 0], 0.1)]), "obstacle 0: its position has length 3"),
    (lambda f: f.set_obstacles([Obstacle([1, 0], 0.1), Obstacle([1, 0], -0.1)]), "obstacle 1 .* not negative"),
    (lambda f: f.set_obstacles([Obstacle([1, 0], [0, 0], 0.1)]), "its velocity has length 1"),
    (lambda f: f.set_obstacles([Obstacle([9, 0], 0.1)] * 1025), "there are 1025 obstacles"),
    (lambda f: f.set_obstacles(Obstacle([1, 0], 0.1)), "a list of safeboost.Obstacle"),
    (lambda f: f.set_obstacles(None), "a list of safeboost.Obstacle"),
    (lambda f: f.infeasible([0]), "the state has length 1"),
]


def test_a_bad_call_raises_and_changes_nothing():
    psf, twin = Filter("pendulum", {"filter.avoid": True}), Filter("pendulum", {"filter.avoid": True})
    for call, message in BAD_CALLS:
        with pytest.raises(InputError, match=message):
            call(psf)
        np.testing.assert_equal(psf.step([0.5, 0], [1]), twin.step([0.5, 0], [1]))


def test_obstacles_are_not_silently_ignored():
    with pytest.raises(InputError, match=r"filter\.avoid is false"):
        Filter().set_obstacles([Obstacle([1, 0], 0.1)])


@pytest.mark.parametrize(
    ("config", "key", "value"),
    [("pendulm", "filter.horizon", 5), ("pendulum", "filter.horizn", 5), ("pendulum", "schedule.rho_bar", 1.2)],
)
def test_a_bad_config_raises_the_message_of_the_command(tmp_path, config, key, value):
    command = [program(), "sim", f"--out={tmp_path}", f"--config={config}", f"--set={key}={value}"]
    printed = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    with pytest.raises(ValueError, match=r"\w") as raised:
        Filter(config, {key: value})
    assert printed.endswith(f": {raised.value}\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"model.mass": 1},), "keys go into overrides"),
        (("pendulum", ["model.mass=1"]), "must be a dict"),
        (("pendulum", {"model.mass": None}), "model.mass is None"),
        (("pendulum", {"model.mass": math.nan}), "model.mass"),
        (("pendulum", {"model.mass": "1\nmodel.length: 2"}), "model.mass"),
    ],
)
def test_bad_overrides_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Filter(*arguments)


def test_overrides_take_python_values(tmp_path):
    config = tmp_path / "-my röbot.yaml"
    config.write_text("model.mass: 0.3\n")
    limits = {"x_max": np.array([math.inf, 7.0]), "x_min": (-math.inf, np.int64(-7)), "u_max": np.float32(2.5)}
    p = Filter(
        config, {"limits": limits, "model.dt": 1e-2, "model.joint": 'a: "b" #😀', "policy.file": Path("x")}
    ).problem
    assert [*p.x_min, *p.x_max, *p.u_max, p.dt] == [-math.inf, -7, math.inf, 7, 2.5, 0.01]
    assert p.joints == ('a: "b" #😀',)


def test_the_warnings_of_the_command_are_passed_on(tmp_path):
    (tmp_path / "empty.yaml").write_text("")
    with pytest.warns(SafeboostWarning, match="has no keys"):
        Filter(tmp_path / "empty.yaml")


def test_an_infeasible_start_is_explained():
    psf = Filter()
    assert psf.infeasible([1, 0]) == ""
    assert "no plan" in psf.infeasible([2.5, 15])
    step = psf.step([2.5, 15])
    assert (step.status, step.u[0]) == ("recovering", pytest.approx(-3))
    assert "theta" in step.violation


def test_the_example_in_the_docstring():
    assert doctest.testmod(safeboost._filter) == (0, 1)
