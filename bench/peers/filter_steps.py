"""Solves recorded filter steps with IPOPT or fatrop, from JSON on standard input to JSON on standard output.

The peer is given every advantage. It is told whether a step passed or was modified, so that it solves the one
problem that settles the step, and it starts from the shifted plan. The time is the solver's own, without Python's.
"""

import json
import os
import sys
from typing import Any

import casadi as ca
import numpy as np
from dynamics import Matrix, pendulum_rate, robot_rate, runge_kutta

Request = dict[str, Any]

# JSON has no infinity.
INFINITE = 1e300


def vector(values: list[float]) -> Matrix:
    array = np.array(values, dtype=float)
    return np.where(np.abs(array) >= INFINITE, np.copysign(np.inf, array), array)


def solver_options(request: Request, equality: list[bool]) -> dict[str, Any]:
    settings = {"print_level": 0, "tol": request["Tolerance"], "max_iter": 300, "mu_init": request["Barrier"]}
    options: dict[str, Any] = {"print_time": False, "record_time": True, "calc_lam_p": False}
    if request["Compile"]:
        options |= {"jit": True, "compiler": "shell", "jit_options": {"flags": ["-O2", "-march=native"]}}
    push = min(request["Barrier"], 1e-2)
    if request["Solver"] == "fatrop":
        settings |= {"bound_push": push, "bound_frac": push, "linsol_it_ref": False}
        return options | {"structure_detection": "auto", "equality": equality, "fatrop": settings}
    settings |= {"sb": "yes", "bound_relax_factor": 0.0, "warm_start_init_point": "yes", "min_refinement_steps": 0}
    settings |= {f"warm_start_{name}_push": push for name in ("bound", "slack_bound", "mult_bound")}
    return options | {"ipopt": settings}


class Program:
    """The filter's problem about the target: the cheapest plan after a first input, or the nearest first input."""

    def __init__(self, request: Request, step: Matrix, *, nearest: bool) -> None:
        self.request, self.nearest = request, nearest
        self.target, self.hold = vector(request["Target"]), vector(request["Hold"])
        self.n, self.m, self.horizon = len(self.target), len(self.hold), request["Horizon"]
        # fatrop takes only constraints within a stage, so for it J is one more state.
        self.carried = int(nearest and request["Solver"] == "fatrop")
        self.multipliers: dict[str, Matrix] = {}
        nlp = self.formulate(step)
        equality = [bool(same) for same in self.row_low == self.row_high]
        self.solver = ca.nlpsol("peer", request["Solver"], nlp, solver_options(request, equality))

    def formulate(self, step: Matrix) -> dict[str, Matrix]:
        request, n, m = self.request, self.n, self.m
        x, u, unit = ca.SX.sym("x", n + self.carried), ca.SX.sym("u", m), ca.SX.sym("unit")
        cost = (ca.dot(vector(request["Q"]), x[:n] ** 2) + ca.dot(vector(request["R"]), u**2)) / unit
        onward = ca.vertcat(step(x[:n] + self.target, u + self.hold) - self.target, x[n:, 0] + cost)
        stage = ca.Function("stage", [x, u, unit], [onward, cost])

        symbol = ca.MX.sym
        start, goal, unit, reach = symbol("start", n + self.carried), symbol("goal", m), symbol("unit"), symbol("reach")
        states = [symbol("x", n + self.carried) for _ in range(self.horizon + 1)]
        inputs = [symbol("u", m) for _ in range(self.horizon)]
        variables, rows, total = [], [], 0
        for k, u in enumerate(inputs):
            onward, cost = stage(states[k], u, unit)
            variables += [states[k], u]
            rows.append(states[k + 1] - onward)
            total += cost
            if k == 0:
                rows += [states[0] - start] + ([] if self.nearest else [u - goal])
        end, ceilings, terminal = states[-1], [], 0
        if ellipsoid := request["Ellipsoid"]:
            terminal = ca.bilin(vector(ellipsoid["Weight"]).reshape(n, n), end[:n], end[:n])
            ceilings.append(terminal / ellipsoid["Level"])
        else:
            rows.append(end[:n])
        total += terminal / unit
        if self.nearest:
            ceilings.append(end[n] + terminal / unit if self.carried else total)
        zeros = np.zeros(sum(row.numel() for row in rows))
        self.row_low, self.row_high = np.r_[zeros, [-np.inf] * len(ceilings)], np.r_[zeros, [1.0] * len(ceilings)]
        plan, parameters = ca.vertcat(*variables, end), ca.vertcat(start, goal, unit, reach)
        self.cost = ca.Function("cost", [plan, parameters], [total * unit])
        objective = ca.dot(inputs[0], inputs[0] / 2 - goal) / reach if self.nearest else total
        nlp = {"x": plan, "p": parameters, "f": objective, "g": ca.vertcat(*rows, *ceilings)}
        if step.n_instructions() > 500:  # written out for every stage, the derivatives take too long to compile
            return nlp
        plan, parameters = ca.SX.sym("plan", plan.numel()), ca.SX.sym("parameters", parameters.numel())
        objective, constraints = ca.Function("nlp", [nlp["x"], nlp["p"]], [nlp["f"], nlp["g"]])(plan, parameters)
        return {"x": plan, "p": parameters, "f": objective, "g": constraints}

    def limits(self, side: str, unbounded: float) -> Matrix:
        limits = self.request["Limits"]
        stage = np.r_[
            vector(limits["State" + side]) - self.target,
            [unbounded] * self.carried,
            vector(limits["Input" + side]) - self.hold,
        ]
        plan, width = np.tile(stage, self.horizon + 1)[: -self.m], self.n + self.carried
        plan[: width if self.nearest else len(stage)] = plan[-width:] = unbounded
        return plan

    def solve(self, guess: Matrix, goal: Matrix, bound: float, reach: float) -> tuple[Matrix, float, dict[str, Any]]:
        """Returns the plan, with a row of state and input for each stage, its cost, and the solver's statistics."""
        costs = guess**2 @ np.r_[self.request["Q"], self.request["R"]]
        unit = costs.sum() + 1e-3
        if self.carried:
            guess = np.insert(guess, self.n, (np.cumsum(costs) - costs) / unit, axis=1)
        parameters, row_high = np.r_[guess[0, : -self.m], goal, unit, reach], self.row_high.copy()
        if self.nearest:
            row_high[-1] = bound / unit
        result = self.solver(
            x0=guess.ravel()[: -self.m],
            p=parameters,
            lbx=self.limits("Min", -np.inf),
            ubx=self.limits("Max", np.inf),
            lbg=self.row_low,
            ubg=row_high,
            **self.multipliers,
        )
        stats = self.solver.stats()
        self.multipliers = {"lam_x0": result["lam_x"], "lam_g0": result["lam_g"]} if stats["success"] else {}
        plan = np.r_[result["x"].full().ravel(), np.zeros(self.m)].reshape(guess.shape)
        plan = np.c_[plan[:, : self.n], plan[:, -self.m :]]
        return plan, float(self.cost(result["x"], parameters)), stats


def answer(step: Request, cheapest: Program, nearest: Program) -> dict[str, Any]:
    guess, goal, bound = np.array(step["Guess"]), vector(step["Proposal"]), float(vector([step["Bound"]])[0])
    program = cheapest if step["Passed"] else nearest
    plan, cost, stats = program.solve(guess, goal, bound, step["Change"] or 1.0)
    first = plan[0, cheapest.n :]
    if not step["Passed"] and cost < bound * (1 - 1e-6):
        # A limit stopped the input, which leaves the rest of the plan open. This second solve is not timed.
        # The plans on that edge have no interior, which the solvers need, so it steps just inside.
        _, cost, _ = cheapest.solve(plan, first + 1e-9 * (guess[0, cheapest.n :] - first), bound, 1.0)
    return {
        "Solved": bool(stats["success"]),
        "Input": np.nan_to_num(first + cheapest.hold).tolist(),
        "Cost": float(np.nan_to_num(cost)),
        "Seconds": stats["t_wall_total"],
        "ModelSeconds": sum(seconds for name, seconds in stats.items() if name.startswith("t_wall_nlp")),
    }


def main() -> None:
    # The solvers and the compiler print to standard output.
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    request = json.load(sys.stdin)
    if request["URDF"]:
        rate = robot_rate(request["URDF"], request["Driven"], request["Gravity"])
    else:
        mass, length, damping = request["Pendulum"]
        rate = pendulum_rate(mass, length, damping, request["Gravity"])
    step = runge_kutta(rate, request["Period"], request["Substeps"])
    cheapest, nearest = (Program(request, step, nearest=nearest) for nearest in (False, True))
    with output:
        json.dump([answer(recorded, cheapest, nearest) for recorded in request["Steps"]], output)


if __name__ == "__main__":
    main()
