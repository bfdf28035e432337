"""The rows that the solver sees: the horizon's, the tail's at some stages, and those at rest."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.qp.prediction import Prediction
from drmpc_ros.planning.tube.rows import SIGNS, TubeRows

# Between two breakpoints, a response leaves the straight line by this share of its size at most.
THINNING = 0.02


class SampledRows:
    """The tail of each row is sampled at the breakpoints of a broken line that follows it closely.

    Entry i is row `rows[i]` at stage `stages[i]`, times `factors[i]`. It is `gradients[i]` times
    the unknowns, and stands for `spans[i]` stages. Next to it, the row leaves its broken line by
    `bends[i]` times the tail's |start| at most. No input moves the entries after the first
    `movable` in time, so those are only checked. `added` marks more breakpoints, by stage and row.
    """

    def __init__(self, prediction: Prediction, rows: TubeRows, added: Array) -> None:
        N = len(prediction.near)
        steps, count, _ = prediction.tail.shape
        n = len(prediction.left)
        spans = np.zeros((N + steps, count))
        bends = np.zeros((N + steps, count, n))
        spans[:N] = 1.0
        spans[0, rows.states] = 0.0
        for row, response in enumerate(prediction.tail[..., :n].transpose(1, 0, 2)):
            # Nothing lies between the first two, where the plan is not tightened.
            more = [1, steps - 1, *np.flatnonzero(added[:, row])]
            points = np.union1d(_breakpoints(response[:-1]), more)
            spans[N + points, row] = np.diff(points, prepend=-1)
            bends[N + points[1:], row] = _deviations(response, points)
        bends[-1] += prediction.peaks @ np.abs(prediction.left)

        stages, which = np.nonzero(spans)
        gradients = prediction.gradients(stages, which)
        norms = np.linalg.norm(gradients[:, : prediction.variables], axis=1)
        movable = norms > 1e-10
        order = np.argsort(~movable, kind="stable")
        self.movable = int(movable.sum())
        self.stages = stages[order]
        self.rows = which[order]
        self.spans = spans[self.stages, self.rows]
        # DAQP would take a short row for zero.
        self.factors = np.maximum(1e-2 / np.where(movable, norms, 1.0), 1.0)[order]
        self.gradients = gradients[order] * self.factors[:, None]
        self.bends = np.asfortranarray(bends[self.stages, self.rows] * self.factors[:, None])

    def bounds(self, room: Array, tighter: Array | float = 0.0) -> Array:
        """Return each entry's upper and lower bound, from the `room` that `Check` describes."""
        ours = room[:, np.minimum(self.stages, room.shape[1] - 1), self.rows]
        return np.multiply(ours - tighter, SIGNS[:, None] * self.factors, order="C")


def _breakpoints(response: Array) -> Array:
    """Return steps between which the vector `response` is nearly straight."""
    sizes = np.linalg.norm(response - response[-1], axis=1)
    steps = [0]
    stride = 1
    allowed = THINNING * sizes.max()
    while steps[-1] < len(response) - 1 and sizes[steps[-1] :].max() > allowed / 20:
        start = steps[-1]
        stride = min(2 * stride, len(response) - 1 - steps[-1])
        while stride > 1:
            stretch = response[start : start + stride + 1]
            line = np.linspace(stretch[0], stretch[-1], stride + 1)
            if np.linalg.norm(stretch - line, axis=1).max() <= allowed:
                break
            stride = stride * 3 // 4
        steps.append(start + stride)
    return np.array(steps)


def _deviations(response: Array, points: Array) -> Array:
    """Return how far `response` leaves its broken line, next to each of `points` but the first."""
    lines = [np.interp(np.arange(len(response)), points, each[points]) for each in response.T]
    after = np.maximum.reduceat(np.abs(response - np.transpose(lines)), points)
    return np.maximum(after[:-1], after[1:])
