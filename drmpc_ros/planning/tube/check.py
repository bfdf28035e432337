"""Check a plan at every stage, whatever the solver said of it."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.prediction import Prediction, thinned
from drmpc_ros.planning.tube.rows import SIGNS

TOLERANCE, RELATIVE_TOLERANCE = 1e-9, 1e-14


class Check:
    """`room` is how far each side of each row may go at each stage. Its last line holds on.

    `passes` is quick, and may refuse a good plan. It reads the tail at a few knots, and allows for
    how far a row can bend between them. `excess` reads every stage.
    """

    def __init__(self, prediction: Prediction) -> None:
        self._prediction, tail = prediction, prediction.tail
        (N, rows, n), steps = prediction.seen.shape, np.arange(len(tail))
        sizes = np.linalg.norm(tail[..., :n], axis=2).max(axis=0)
        knots = np.union1d(thinned(tail[:-1, :, :n] / (sizes[:, None] + 1e-300)), [1, steps[-1]])
        moving = tail[..., :n].reshape(len(tail), -1).T
        bend = [np.abs(each - np.interp(steps, knots, each[knots])).max() for each in moving]
        bend = np.reshape(bend, (rows, n)) + prediction.peaks @ np.abs(prediction.left)
        # From [|start|; start; steady state; 1]. Nothing lies between the first two knots.
        bends = np.tile(bend, (len(knots), 2, 1)) * (knots > 0)[:, None, None]
        far = np.concatenate([bends, _both_sides(tail[knots])], axis=2)
        self._far = np.asfortranarray(far.reshape(-1, far.shape[2]))
        self._seen = np.asfortranarray(_both_sides(prediction.seen).reshape(-1, n))
        self._normals = np.hstack([prediction.normals.T, -prediction.normals.T])
        self._values = np.empty((N + len(knots), 2 * rows))
        self._near, self._at_knots = self._values[:N], self._values[N:].reshape(-1)
        self._near_flat, self._lines = self._near.reshape(-1), np.arange(len(self._values))

    def table(self, room: Array) -> Array:
        """Return `room` as `passes` takes it."""
        N, lines = len(self._near), np.hstack(list(room))
        lines[N] = lines[N:].min(axis=0)
        return lines[np.minimum(self._lines, N)]

    def passes(self, points: Array, tail: Array, error: Array, table: Array) -> bool:
        """Take what `Prediction.roll_out` gives."""
        points[:-2].dot(self._normals, out=self._near)
        self._near_flat += self._seen.dot(error)
        self._far.dot(np.concatenate([np.abs(tail[: len(error)]), tail]), out=self._at_knots)
        return np.count_nonzero(self._values <= table) == table.size

    def excess(self, points: Array, tail: Array, error: Array, room: Array) -> Array:
        """Return by how much each side of each row passes its room at each stage, less rounding."""
        prediction = self._prediction
        near = points[:-2].dot(prediction.normals.T) + prediction.seen.dot(error)
        far = prediction.tail.reshape(-1, len(tail)).dot(tail).reshape(-1, near.shape[1])
        excess = SIGNS * np.concatenate([near, far])
        excess -= room.take(np.arange(excess.shape[1]), axis=1, mode="clip")
        excess[:, -1] += prediction.peaks.dot(np.abs(prediction.left.dot(tail[: len(error)])))
        excess -= TOLERANCE + RELATIVE_TOLERANCE * np.abs(points).max()
        return excess


def _both_sides(stack: Array) -> Array:
    return np.concatenate([stack, -stack], axis=1)
