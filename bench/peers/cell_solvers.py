"""Solves a filter's steps among furniture with CSQP or IPOPT, from JSON on standard input to JSON on standard output.

    minimise    |u[0] - proposal|^2 + REGULARISER * sum over k of (|v[k]|^2 + |u[k]|^2)
    subject to  double integrators, v[N] = 0, limits on u, v and p = q + h v / 2, and G[k] q[k] >= least[k]

The rows G are the nearest pairs along our escape, linearised, so the peer computes no geometry. The state is (p, v).
Each solver has the fastest settings that were found, with tolerances as loose as keep a constraint to about 5 mm.
"""

import json
import sys
import time
from typing import Any

import casadi as ca
import crocoddyl
import mim_solvers
import numpy as np
from scene import Array

REGULARISER = 1e-3


class Plan:
    """What both solvers share. A solve starts from our escape, which is feasible, and from the last multipliers."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.h, self.horizon, limits = request["Period"], request["Horizon"], request["Limits"]
        self.low, self.high = (np.array(limits["State" + end] + limits["Input" + end]) for end in ("Min", "Max"))
        self.n, self.pairs = len(limits["InputMin"]), request["Pairs"]
        self.a = np.kron([[1, self.h], [0, 1]], np.eye(self.n))
        self.b = np.kron([[self.h**2], [self.h]], np.eye(self.n))
        self.positions = np.kron([1, -self.h / 2], np.eye(self.n))
        self.last_low, self.last_high = (np.append(end[: self.n], np.zeros(self.n)) for end in (self.low, self.high))

    def guess(self, step: dict[str, Any]) -> tuple[Array, Array]:
        q, v = np.hsplit(np.array(step["Escape"]), 2)
        return np.hstack([q + self.h / 2 * v, v]), np.diff(v, axis=0) / self.h


class Csqp(Plan):
    """Crocoddyl's linear-quadratic action is compiled, and has its derivatives as constants."""

    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__(request)
        blank = np.zeros((self.pairs, self.n))
        self.stages = [
            crocoddyl.ActionModelLQR(*self.terms(k, blank, np.zeros(self.n))) for k in range(self.horizon + 1)
        ]
        self.problem = crocoddyl.ShootingProblem(np.zeros(2 * self.n), self.stages[:-1], self.stages[-1])
        self.problem.nthreads = 1
        self.solver = mim_solvers.SolverCSQP(self.problem)
        self.solver.eps_abs = self.solver.eps_rel = 1e-3
        self.solver.equality_qp_initial_guess, self.solver.termination_tolerance = False, 0.0

    def terms(self, k: int, gradients: Array, proposal: Array) -> tuple[Array, ...]:
        """The arguments of a stage. The rows are the limits and then the pairs, without those that are constant."""
        n = self.n
        rows = np.vstack([np.eye(3 * n), np.hstack([gradients @ self.positions, np.zeros((self.pairs, n))])])
        weights = np.diag(np.repeat([0, 2 * REGULARISER], n)), 2 * (REGULARISER + (k == 0)) * np.eye(n)
        rows = rows[self.kept(k)]
        linear = np.zeros(2 * n), np.zeros(2 * n), -2 * proposal * (k == 0), np.zeros(len(rows)), np.zeros(0)
        return self.a, self.b, *weights, np.zeros((2 * n, n)), rows, np.zeros((0, 3 * n)), *linear

    def kept(self, k: int) -> Any:
        states, inputs = k > 0, k < self.horizon
        return np.repeat([states, inputs, states], [2 * self.n, self.n, self.pairs])

    def solve(self, step: dict[str, Any]) -> tuple[Array, Array, float]:
        for k, stage in enumerate(self.stages):
            stage.setLQR(*self.terms(k, np.array(step["Gradients"][k - 1]), np.array(step["Proposal"])))
            low, high = np.append(self.low, step["Least"][k - 1]), np.append(self.high, np.full(self.pairs, np.inf))
            if k == self.horizon:
                low[: 2 * self.n], high[: 2 * self.n] = self.last_low, self.last_high
            stage.g_lb, stage.g_ub = low[self.kept(k)], high[self.kept(k)]
        states, inputs = self.guess(step)
        self.problem.x0 = states[0]
        self.solver.setCandidate(list(states), list(inputs), False)
        states, inputs = self.solver.xs, self.solver.us
        began = time.perf_counter()
        self.solver.solve(states, inputs, 1)  # the problem is a QP
        seconds = time.perf_counter() - began
        return np.array(self.solver.xs.tolist()), np.array(self.solver.us.tolist()), seconds


class Ipopt(Plan):
    """The time leaves out all that IPOPT spends in the problem's functions."""

    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__(request)
        n, horizon = self.n, self.horizon
        stages, start, proposal = ca.SX.sym("w", 3 * n, horizon), ca.SX.sym("x", 2 * n), ca.SX.sym("proposal", n)
        gradients = [ca.SX.sym("g", n, self.pairs) for _ in range(horizon)]
        x, u = stages[: 2 * n, :], stages[2 * n :, :]
        a, b, positions = (ca.sparsify(ca.DM(matrix)) for matrix in (self.a, self.b, self.positions))
        gaps = x - a @ ca.horzcat(start, x[:, :-1]) - b @ u
        problem = {
            "x": ca.vec(stages),
            "p": ca.vertcat(start, proposal, *map(ca.vec, gradients)),
            "f": ca.sumsqr(u[:, 0] - proposal) + REGULARISER * ca.sumsqr(stages[n:, :]),
            "g": ca.vertcat(ca.vec(gaps), *(g.T @ (positions @ x[:, k]) for k, g in enumerate(gradients))),
        }
        options = {"print_level": 0, "sb": "yes", "tol": 1e-2, "mu_init": 1e-4, "min_refinement_steps": 0}
        options |= dict.fromkeys(("hessian_constant", "jac_c_constant", "jac_d_constant"), "yes")
        options |= dict.fromkeys(("warm_start_init_point", "fast_step_computation"), "yes")
        options |= {"mumps_permuting_scaling": 0, "mumps_scaling": 0}
        common = {"print_time": False, "record_time": True, "calc_lam_p": False}
        self.solver = ca.nlpsol("peer", "ipopt", problem, common | {"ipopt": options})
        self.multipliers: dict[str, Any] = {}

    def solve(self, step: dict[str, Any]) -> tuple[Array, Array, float]:
        (states, inputs), gaps = self.guess(step), np.zeros(2 * self.n * self.horizon)
        low, high = np.tile(self.low, (self.horizon, 1)), np.tile(self.high, (self.horizon, 1))
        low[-1, : 2 * self.n], high[-1, : 2 * self.n] = self.last_low, self.last_high
        found = self.solver(
            x0=np.hstack([states[1:], inputs]).ravel(),
            p=np.concatenate([states[0], step["Proposal"], np.ravel(step["Gradients"])]),
            lbx=low.ravel(),
            ubx=high.ravel(),
            lbg=np.append(gaps, step["Least"]),
            ubg=np.append(gaps, np.full(self.horizon * self.pairs, np.inf)),
            **self.multipliers,
        )
        self.multipliers, stats = {"lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}, self.solver.stats()
        seconds = stats["t_wall_total"] - sum(value for key, value in stats.items() if key.startswith("t_wall_nlp"))
        after, inputs = np.hsplit(found["x"].full().reshape(self.horizon, -1), [2 * self.n])
        return np.vstack([states[0], after]), inputs, seconds


def answer(request: dict[str, Any]) -> list[dict[str, Any]]:
    peer = Csqp(request) if request["Solver"] == "CSQP" else Ipopt(request)
    answers = []
    for step in request["Steps"]:
        states, inputs, seconds = peer.solve(step)
        plan = np.hstack([states[1:], inputs])
        rooms = np.einsum("kpj,kj->kp", step["Gradients"], states[1:] @ peer.positions.T)
        breaches = plan - peer.high, peer.low - plan, abs(states[-1, peer.n :]), step["Least"] - rooms
        answers.append({"Input": inputs[0].tolist(), "Breach": max(map(np.max, breaches)), "Seconds": seconds})
    return answers


if __name__ == "__main__":
    json.dump(answer(json.load(sys.stdin)), sys.stdout)
