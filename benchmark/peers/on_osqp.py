"""Nominal MPC on OSQP, warm-started, with or without the states among its variables."""

from typing import Any

import numpy as np
import osqp
from scipy import sparse

from benchmark.peers.nominal import Condensed, Nominal


class Mpc:
    """The variables are the inputs, then any states, then any slacks. `settings` are OSQP's."""

    def __init__(
        self, problem: Nominal, penalty: float | None, condensed: bool, **settings: Any
    ) -> None:
        qp, N, n = Condensed(problem), problem.horizon, len(problem.A)
        self._inputs, limits, bounds = len(problem.R), len(qp.hessian), len(qp.picks)
        lower = [np.tile(problem.input_min, N), qp.lower]
        upper = [np.tile(problem.input_max, N), qp.upper]
        repeat = np.tile(np.eye(n), (N, 1))
        if condensed:
            weights, rows = [qp.hessian], np.vstack([np.eye(limits), qp.forced[qp.picks]])
            drift = np.vstack([np.zeros((limits, n)), qp.free[qp.picks]])
            gradient, pull = qp.weighted @ qp.free, qp.weighted @ repeat
        else:
            weights, variables = [qp.input_weight, qp.state_weight], np.eye(limits + N * n)
            motion = np.kron(np.eye(N, k=-1), problem.A) - np.eye(N * n)
            dynamics = np.hstack([np.kron(np.eye(N), problem.B), motion])
            rows = np.vstack([variables[:limits], variables[limits + qp.picks], dynamics])
            lower, upper = [*lower, np.zeros(N * n)], [*upper, np.zeros(N * n)]
            drift = np.eye(len(rows), n, -limits - bounds) @ problem.A
            gradient, pull = None, np.vstack([np.zeros((limits, n)), qp.state_weight @ repeat])
        slacks = 0 if penalty is None else bounds
        if slacks:
            # A free slack with a quadratic cost serves both sides of a bound with one row.
            weights.append(penalty * np.eye(slacks))
            rows = np.hstack([rows, np.eye(len(rows), slacks, -limits)])
        padding = (0, slacks), (0, 0)
        self._gradient = None if gradient is None else np.pad(gradient, padding)
        self._pull, self._drift = np.pad(pull, padding), drift
        self._lower, self._upper = np.concatenate(lower), np.concatenate(upper)
        self._linear = np.zeros(rows.shape[1])
        self._solver = osqp.OSQP()
        self._solver.setup(
            sparse.triu(sparse.block_diag([_sparse(each) for each in weights]), format="csc"),
            self._linear,
            _sparse(rows),
            self._lower,
            self._upper,
            verbose=False,
            **settings,
        )

    def set_reference(self, reference: np.ndarray) -> None:
        self._linear = -self._pull @ reference
        if self._gradient is None:
            self._solver.update(q=self._linear)

    def step(self, state: np.ndarray) -> tuple[np.ndarray | None, bool]:
        drift = self._drift @ state
        linear = None if self._gradient is None else self._gradient @ state + self._linear
        self._solver.update(q=linear, l=self._lower - drift, u=self._upper - drift)
        result = self._solver.solve(raise_error=False)
        status = result.info.status
        return None if "infeasible" in status else result.x[: self._inputs], status == "solved"


def _sparse(matrix: np.ndarray) -> sparse.csc_matrix:
    """Drop what rounding left in place of zeros, which OSQP would have to factorise."""
    return sparse.csc_matrix(np.where(abs(matrix) > 1e-12, matrix, 0.0))
