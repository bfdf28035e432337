"""DAQP on some of a plan's rows: the shortest move that brings them within their bounds.

The matrices are fixed, so a solve changes only the bounds, and starts from the last active set.
"""

import time
from typing import Any

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.prediction import Prediction
from drmpc_ros.planning.tube.rows import SIGNS

_SOFT, _INFEASIBLE = 8, -1


class Solver:
    """Sees the `kept` entries of a stages × rows table, each with `tighter` bounds.

    Those with a `price` may be broken: an excess s costs `penalty` × price × (s + s²/2).
    """

    def __init__(self, prediction: Prediction, kept: Array, tighter: Array, price: Array) -> None:
        stages, rows = np.nonzero(kept)
        values = prediction.gradients(stages, rows)
        norms = np.linalg.norm(values[:, : prediction.variables], axis=1)
        # No input moves the others in time, so they are only checked.
        movable = norms > 1e-10
        self._stages, self._rows = stages[movable], rows[movable]
        # DAQP would take a short row for zero.
        self._factors = np.maximum(1e-2 / norms[movable], 1.0)
        self._values = np.asfortranarray(values[movable] * self._factors[:, None])
        self._A = np.ascontiguousarray(self._values[:, : prediction.variables])
        self._optimum, free = prediction.cost.optimum, prediction.cost.for_set_point
        self._for_set_point = np.asfortranarray(np.vstack([self._values @ free, free]))
        self._tighter, price = (each[self._stages, self._rows] for each in (tighter, price))
        self._signed = SIGNS[:, 0] * self._factors
        self._sense = np.where(price > 0, _SOFT, 0).astype(np.intc)
        self._softness = self._factors**2 / np.maximum(price, 1.0)
        self._model: Any = None
        self.penalty, self.seconds = 0.0, 0.0

    def bounds(self, room: Array) -> Array:
        """Return our rows' upper and lower bounds, from `room` as `Check` takes it."""
        ours = room[:, np.minimum(self._stages, room.shape[1] - 1), self._rows]
        return np.multiply(ours - self._tighter, self._signed, order="C")

    def tightened(self, bounds: Array, unknowns: Array, excess: Array) -> Array | None:
        """Return `bounds`, pulled in past `unknowns` on either side of each stage with an `excess`.

        Return None if one comes before our first row, where no input can help.
        """
        bounds, values = bounds.copy(), self._values.dot(unknowns)
        for side, row in np.argwhere(excess.max(axis=1) > 0):
            ours, broken = np.flatnonzero(self._rows == row), excess[side, :, row]
            stages = self._stages[ours]
            if not len(stages) or broken[: stages[0]].max(initial=0.0) > 0:
                return None
            after = np.maximum.reduceat(broken, stages)
            worst = np.maximum(after, np.append(0.0, after[:-1]))
            ours, worst = ours[worst > 0], worst[worst > 0]
            bounds[side, ours] = values[ours] - (1.5 - 3 * side) * worst * self._factors[ours]
        return bounds

    def solve(self, given: Array, bounds: Array) -> tuple[str, Array]:
        """Return the status, and the best unknowns whose rows are within `bounds`."""
        if len(given) == self._for_set_point.shape[1]:
            both = self._for_set_point.dot(given)
            values, unknowns = both[: len(self._A)], both[len(self._A) :]
        else:
            unknowns = self._optimum.dot(given)
            values = self._values.dot(unknowns)
        if not len(values):
            return "optimal", unknowns
        upper, lower, started = bounds[0] - values, bounds[1] - values, time.perf_counter()
        if self._model is None:
            self._model, H = daqp.Model(), np.eye(self._A.shape[1])
            self._model.settings = {"primal_tol": 1e-8, "iter_limit": 20 * len(H) + 1000}
            flag = self._model.setup(H, None, self._A, upper, lower, self._sense.copy())[0]
        else:
            flag = self._model.update(None, None, None, upper, lower)
        if flag >= 0:
            if self.penalty:
                softness = self._softness / self.penalty
                slope = self._factors / softness
                self._model.soft_weights(softness, softness, slope, slope)
            move, _, flag, _ = self._model.solve()
        self.seconds += time.perf_counter() - started
        if flag <= 0:
            # The active set of a failure is a poor start, and DAQP keeps no data from a refusal.
            self._model = None
            return "infeasible" if flag == _INFEASIBLE else "failed", unknowns
        unknowns[: len(move)] += move
        return "optimal", unknowns
