"""Nominal MPC by multiple shooting, with soft state constraints and no margin, under IPOPT."""

import casadi as ca
import numpy as np

from benchmark.nonlinear.oracle import Oracle

_QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300},
}
_NO_SLACK = 1e-6


class Ipopt:
    """Each solve runs to convergence, from the last solution shifted by a period.

    A unit of violation costs the `penalty`. A period is one Runge-Kutta step, or for a `stiff`
    model Radau collocation at three points, as in do-mpc.
    """

    def __init__(self, oracle: Oracle, penalty: float, stiff: bool = False) -> None:
        self._oracle = oracle
        n = oracle.n
        m = oracle.m
        N = oracle.settings["horizon"]
        points = 3 if stiff else 1
        slacks = oracle.soft.numel_out()
        # A stage has its input, the states at its points, and a slack for each soft constraint.
        self._sizes = np.r_[
            np.maximum(np.maximum(-oracle.input_min, oracle.input_max), 1),
            np.tile(np.maximum(np.abs(oracle.start), 1), points),
            np.ones(slacks),
        ]
        stages = ca.SX.sym("stage", len(self._sizes), N)
        x = start = ca.SX.sym("start", n)
        before = last = ca.SX.sym("last", m)
        wanted = ca.SX.sym("wanted", n, N + 1)
        cost = 0
        gaps = []
        excesses = []
        for k in range(N):
            u, inner, slack = ca.vertsplit(
                stages[:, k] * self._sizes, np.cumsum([0, m, n * points, slacks]).tolist()
            )
            cost += oracle.stage(x, u, wanted[:, k]) + penalty * ca.sum1(slack)
            cost += ca.dot(oracle.change_weights, (u - before) ** 2)
            gap = self._collocation(x, u, inner) if stiff else self._shot(x, u) - inner
            gaps.append(gap / self._sizes[m : m + n * points])
            # A constraint with an input holds as that input starts to act, and any other after it.
            soft = ca.if_else(oracle.has_inputs, oracle.soft(x, u), oracle.soft(inner[-n:], u))
            excesses += [soft - slack, oracle.hard(u)]
            x = inner[-n:]
            before = u
        cost += oracle.terminal(x, wanted[:, N])
        known = ca.vertcat(start, last, ca.vec(wanted))
        nlp = {"x": ca.vec(stages), "p": known, "f": cost, "g": ca.vertcat(*gaps, *excesses)}
        self._solver = ca.nlpsol("mpc", "ipopt", nlp, _QUIET)
        free = np.full(n * points, np.inf)
        self._bounds = {
            "lbx": np.tile(np.r_[oracle.input_min, -free, np.zeros(slacks)] / self._sizes, N),
            "ubx": np.tile(np.r_[oracle.input_max, free, np.full(slacks, np.inf)] / self._sizes, N),
            "lbg": np.where(np.arange(nlp["g"].numel()) < N * n * points, 0, -np.inf),
            "ubg": 0,
        }
        self._first_slack = m + n * points
        self._last = oracle.first_input
        first = np.r_[self._last, np.tile(oracle.start, points), np.zeros(slacks)]
        self._guess = np.tile(first / self._sizes, (N, 1))

    def step(self, state: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return the command, and whether a plan without slack was found.

        `wanted` has N + 1 rows, or one.
        """
        wanted = np.broadcast_to(wanted, (len(self._guess) + 1, len(state)))
        known = np.r_[state, self._last, wanted.ravel()]
        found = self._solver(x0=self._guess.ravel(), p=known, **self._bounds)["x"]
        plan = found.full().reshape(self._guess.shape)
        self._last = (plan[0] * self._sizes)[: self._oracle.m]
        slack = plan[:, self._first_slack :].max(initial=0.0)
        self._guess = np.vstack([plan[1:], plan[-1]])
        return self._last, self._solver.stats()["success"] and slack < _NO_SLACK

    def _shot(self, x: ca.SX, u: ca.SX) -> ca.SX:
        f = self._oracle.f
        if not self._oracle.continuous:
            return f(x, u)
        h = self._oracle.period
        slopes = [f(x, u)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(f(x + share * h * slopes[-1], u))
        return x + h * ca.mtimes(ca.horzcat(*slopes), ca.DM([1, 2, 2, 1]) / 6)

    def _collocation(self, x: ca.SX, u: ca.SX, inner: ca.SX) -> ca.SX:
        derivative = ca.collocation_coeff(ca.collocation_points(3, "radau"))[0]
        states = ca.reshape(inner, -1, 3)
        rates = ca.horzcat(*(self._oracle.f(each, u) for each in ca.horzsplit(states)))
        return ca.vec(ca.mtimes(ca.horzcat(x, states), derivative) - self._oracle.period * rates)
