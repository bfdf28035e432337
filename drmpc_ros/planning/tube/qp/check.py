"""Check a plan at every stage, whatever the solver said of it."""

from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.qp.prediction import Prediction
from drmpc_ros.planning.tube.qp.sampled import SampledRows
from drmpc_ros.planning.tube.rows import SIGNS

TOLERANCE = 1e-9
RELATIVE_TOLERANCE = 1e-14


class TubeCheck:
    """`room` is how far each side of each row may go at each stage. Its last line holds on.

    `values` are the sampled entries', and `plan` is as in `Prediction`.
    """

    def __init__(self, prediction: Prediction, sampled: SampledRows) -> None:
        self._prediction = prediction
        self._sampled = sampled
        self._horizon = len(prediction.near)
        self._early = np.flatnonzero(sampled.stages < self._horizon)
        # Each entry's row, or −1 in the horizon and at rest, which also stands for all after it.
        moving = (sampled.stages >= self._horizon) & (sampled.stages < sampled.stages.max())
        self._tail_rows = np.where(moving, sampled.rows, -1).tolist()

    @cached_property
    def _tails(self) -> list[Array]:
        """Each row's tail, laid out for a quick product. Built late, so a pickle goes without."""
        return [np.asfortranarray(each) for each in self._prediction.tail.transpose(1, 0, 2)]

    def table(self, room: Array) -> Array:
        """Return the bounds for `passes`, which gives the whole tail the least room in it."""
        least = room[:, self._horizon :].min(axis=1, keepdims=True)
        return self._sampled.bounds(np.concatenate([room[:, : self._horizon], least], axis=1))

    def passes(self, values: Array, plan: Array, table: Array) -> bool:
        """The quick check, which may refuse a good plan. It reads the tail at its breakpoints.

        Only a row that may leave its room between two of them is read at every stage.
        """
        sampled = self._sampled
        start = self._prediction.start
        bends = sampled.bends.dot(np.abs(plan[start]))
        inside = np.minimum(table[0] - values, values - table[1]) >= bends
        if np.count_nonzero(inside) == len(inside):
            return True
        doubtful = {self._tail_rows[entry]: entry for entry in (~inside).nonzero()[0].tolist()}
        for row, entry in doubtful.items():
            if row < 0:
                return False
            whole = self._tails[row].dot(plan[start.start :])
            factor = sampled.factors.item(entry)
            # These are its max and min, at a fraction of the cost of NumPy's reductions.
            highest = factor * whole.item(whole.argmax())
            lowest = factor * whole.item(whole.argmin())
            if not (table.item(1, entry) <= lowest and highest <= table.item(0, entry)):
                return False
        return True

    def excess(self, values: Array, plan: Array, room: Array) -> Array:
        """Return by how much each side of each row passes its room at each stage, less rounding."""
        prediction = self._prediction
        sampled = self._sampled
        early = self._early
        tail = plan[prediction.start.start :]
        rows = room.shape[2]
        whole = np.zeros((self._horizon + prediction.steps, rows))
        whole[sampled.stages[early], sampled.rows[early]] = values[early] / sampled.factors[early]
        prediction.tail.reshape(-1, len(tail)).dot(tail, out=whole[self._horizon :].reshape(-1))
        excess = SIGNS[:, None, None] * whole - room.take(
            np.arange(len(whole)), axis=1, mode="clip"
        )
        excess[:, -1] += prediction.peaks.dot(np.abs(prediction.left.dot(plan[prediction.start])))
        excess -= TOLERANCE + RELATIVE_TOLERANCE * np.abs(plan).max()
        return excess
