"""The one quadratic program that the planners solve, by DAQP:

    minimise  ½|v|² + Σ (slope_i s_i + s_i² / (2 softness_i))
    such that  lower − s ≤ Av ≤ upper + s,  where s_i is 0 for a hard row

A is fixed, so a solve changes only the bounds, and starts from the last active set.
"""

import time
from dataclasses import dataclass
from typing import Any

import daqp
import numpy as np

from drmpc_ros.model.algebra.quick import identity
from drmpc_ros.model.arrays import Array

# DAQP's marks for a hard row and for a soft one, and its flag for a program with no answer.
_SENSES = np.array([0, 8], np.intc)
_INFEASIBLE = -1


@dataclass(eq=False, slots=True)
class Shortest:
    """`status` is optimal, infeasible or failed. The `move` v is −A'λ for the `multipliers` λ."""

    status: str
    move: Array
    multipliers: Array
    iterations: int
    seconds: float


class LeastDistance:
    """The rows that are `soft` need `penalise` before the first solve."""

    def __init__(self, A: Array, soft: Array) -> None:
        self.A = A
        self._senses = _SENSES.take(soft)
        self._penalty: tuple[Array, Array] | None = None
        self._model: Any = None
        self._settings: dict[str, float] = {}

    def __getstate__(self) -> dict[str, Any]:
        """DAQP's own objects cannot be pickled, and are set up again when they are needed."""
        return self.__dict__ | {"_model": None}

    @property
    def is_warm(self) -> bool:
        return self._model is not None

    def penalise(self, slopes: Array, softness: Array) -> None:
        self._penalty = slopes, softness
        if self._model is not None:
            self._model.soft_weights(softness, softness, slopes, slopes)

    def solve(self, upper: Array, lower: Array, tolerance: float, iterations: int) -> Shortest:
        """Solve to this `tolerance` on the rows, in at most so many changes of the active set."""
        started = time.perf_counter()
        settings = {"primal_tol": tolerance, "iter_limit": iterations}
        flag = self._set_bounds(upper, lower, settings)
        move = upper
        multipliers = upper
        taken = 0
        if flag >= 0:
            move, _, flag, details = self._model.solve()
            multipliers = details["lam"]
            taken = details["iterations"]
        status = "infeasible" if flag == _INFEASIBLE else "failed"
        if flag > 0 and move.dot(move) < np.inf:
            status = "optimal"
        else:
            # The active set of a failure is a poor start, and DAQP keeps no data from a refusal.
            self._model = None
        return Shortest(status, move, multipliers, taken, time.perf_counter() - started)

    def _set_bounds(self, upper: Array, lower: Array, settings: dict[str, float]) -> int:
        if self._model is not None:
            if settings != self._settings:
                self._model.settings = self._settings = settings
            return self._model.update(None, None, None, upper, lower)
        self._model = daqp.Model()
        self._model.settings = self._settings = settings
        hessian = identity(self.A.shape[1])
        flag = self._model.setup(hessian, None, self.A, upper, lower, self._senses)[0]
        if flag >= 0 and self._penalty is not None:
            self.penalise(*self._penalty)
        return flag
