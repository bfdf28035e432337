"""Nominal MPC by multiple shooting, which IPOPT solves to convergence in each step."""

import casadi as ca
import numpy as np

from benchmark.peers.nominal import Nominal


class Mpc:
    """The bounds are hard. Each solve starts from the last solution."""

    def __init__(self, problem: Nominal) -> None:
        (n, m), N = problem.B.shape, problem.horizon
        stages, start, target = ca.SX.sym("z", m + n, N), ca.SX.sym("x", n), ca.SX.sym("r", n)
        cost, gaps, state = 0, [], start
        for stage in ca.horzsplit(stages):
            u, following = stage[:m], stage[m:]
            cost += ca.bilin(problem.Q, state - target) + ca.bilin(problem.R, u)
            gaps.append(problem.following(state, u) - following)
            state = following
        cost += ca.bilin(problem.Qf, state - target)
        nlp = {"x": ca.vec(stages), "p": ca.vertcat(start, target), "f": cost, "g": ca.vcat(gaps)}
        quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
        self._solver, self._inputs = ca.nlpsol("mpc", "ipopt", nlp, quiet), m
        self._lower = np.tile(np.r_[problem.input_min, problem.state_min], N)
        self._upper = np.tile(np.r_[problem.input_max, problem.state_max], N)
        self._guess, self._reference = np.tile(np.r_[np.zeros(m), problem.start], N), np.zeros(n)

    def set_reference(self, reference: np.ndarray) -> None:
        self._reference = reference

    def step(self, state: np.ndarray) -> tuple[np.ndarray | None, bool]:
        known = np.r_[state, self._reference]
        bounds = {"lbx": self._lower, "ubx": self._upper, "lbg": 0, "ubg": 0}
        self._guess = self._solver(x0=self._guess, p=known, **bounds)["x"].full().ravel()
        return self._guess[: self._inputs], self._solver.stats()["success"]
