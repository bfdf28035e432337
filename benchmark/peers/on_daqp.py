"""Nominal MPC on DAQP, the tube's own solver. Its answers are exact, so it is the yardstick."""

import daqp
import numpy as np

from benchmark.peers.nominal import Condensed, Nominal

_SOFT = 8


class Mpc:
    def __init__(self, problem: Nominal, penalty: float | None) -> None:
        self._qp = qp = Condensed(problem)
        self._horizon, self._inputs = problem.horizon, len(problem.R)
        self._gradient, self._pull = qp.weighted @ qp.free, np.zeros(len(qp.hessian))
        limits = len(qp.hessian)
        self._drift = np.vstack([np.zeros((limits, len(problem.A))), qp.free[qp.picks]])
        self._lower = np.r_[np.tile(problem.input_min, self._horizon), qp.lower].clip(-1e30)
        self._upper = np.r_[np.tile(problem.input_max, self._horizon), qp.upper].clip(None, 1e30)
        sense = np.zeros(len(self._lower), np.intc)
        sense[limits:] = 0 if penalty is None else _SOFT
        self._model = daqp.Model()
        self._model.setup(
            qp.hessian, self._pull, qp.forced[qp.picks], self._upper, self._lower, sense
        )
        if penalty is not None:
            give = np.full(len(sense), 1 / penalty)
            self._model.soft_weights(rho_l=give, rho_u=give)

    def set_reference(self, reference: np.ndarray) -> None:
        self._pull = self._qp.weighted @ np.tile(reference, self._horizon)

    def set_preview(self, states: np.ndarray, inputs: np.ndarray) -> None:
        """Give each stage the input wanted in it, and the state wanted after it."""
        self._pull = self._qp.weighted @ states.ravel() + self._qp.input_weight @ inputs.ravel()

    def step(self, state: np.ndarray) -> tuple[np.ndarray | None, bool]:
        drift = self._drift @ state
        self._model.update(
            f=self._gradient @ state - self._pull,
            bupper=self._upper - drift,
            blower=self._lower - drift,
        )
        plan, _, flag, _ = self._model.solve()
        return (plan[: self._inputs], True) if flag > 0 else (None, False)
