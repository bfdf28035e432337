"""The tube's margins: the worst-case AVaR of the whole error, and its growth after an anchoring.

With r_i the response of a half-space to the sample of i steps ago, and s their sum, a risk
constraint keeps

    s'm + sqrt(s'W₁₁s · W₂₂) / c + sqrt((1 − α)/α · Σ r_i'S r_i)

for the set's mean m, its covariance bound S, and the blocks W of its width.
"""

import math

import numpy as np

from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.ambiguity.sets import CONSTANT, AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.errors import Errors
from drmpc_ros.planning.tube.policy import Anchoring
from drmpc_ros.planning.tube.rows import SIGNS, TubeRows


class TubeBackOffs:
    """The whole margin of each half-space that has a finite bound, in the units of its `b`.

    `of_sensor` has, by name, the part of the hard margin that the sensor's noise causes.
    """

    def __init__(self, model: Lifted, rows: TubeRows, errors: Errors) -> None:
        spaces = model.half_spaces
        self._errors = errors
        self._states = rows.states
        self._places = rows.sides[: len(spaces)], 0, rows.indices[: len(spaces)]
        indices = self._places[2]
        self._units = np.array([row.unit for row in spaces])
        signed = SIGNS[self._places[0]] * self._units
        self._names = tuple(row.name for row in spaces)
        self._hard, self._unseen, of_sensor = (
            (each[indices] * self._units).tolist()
            for each in (errors.hard[-1], errors.unseen, errors.of_sensor)
        )
        self.of_sensor = dict(zip(self._names, of_sensor, strict=True))
        self._odds = [(1 - row.alpha) / row.alpha if row.alpha else None for row in spaces]
        self._normals = errors.outputs[indices] * signed[:, None]
        self._error = np.hstack([errors.closed, model.E])

        r = errors.effects[:, :, : model.n] @ model.E
        whole = errors.outputs @ np.linalg.solve(np.eye(model.n) - errors.closed, model.E)
        self._sums = s = whole[indices] * signed[:, None]
        squares = (r.transpose(1, 2, 0) @ r.transpose(1, 0, 2))[indices]
        self._squares = squares.reshape(len(s), model.nw**2) * self._units[:, None] ** 2
        padded = np.pad(s, ((0, 0), (0, 1)))
        self._outer = np.einsum("hi,hj->hij", padded, padded).reshape(len(s), (model.nw + 1) ** 2)
        # By age: how much of the mean's effect is still to come, and the hard margin's overshoot.
        to_come = np.linalg.norm(whole - r.cumsum(axis=0) + r, axis=2)
        to_come[-1] = 0.0
        self._by_age = np.array(
            [errors.hard, np.maximum(errors.hard - errors.hard[-1], 0), to_come]
        )
        late = self._by_age[:, : errors.transient - 1 : -1]
        np.maximum.accumulate(late, axis=1, out=late)

    def under(self, ambiguity: AmbiguitySet) -> dict[str, float]:
        return dict(zip(self._names, self.margins(ambiguity).learned, strict=True))

    def margins(self, ambiguity: AmbiguitySet) -> Margins:
        means = self._sums.dot(ambiguity.mean).tolist()
        learned = self._hard
        if ambiguity.count:
            corner = ambiguity.width.item(-1) / CONSTANT**2
            widths = self._outer.dot(ambiguity.width.ravel()).tolist()
            variances = self._squares.dot(ambiguity.covariance_bound.ravel()).tolist()
            learned = [
                hard
                if odds is None
                else min(hard, unseen + mean + abs(width * corner) ** 0.5 + abs(odds * var) ** 0.5)
                for hard, unseen, odds, mean, width, var in zip(
                    self._hard, self._unseen, self._odds, means, widths, variances, strict=True
                )
            ]
        parts = self._hard, self._unseen, self._error, self._normals
        return Margins(self._names, *parts, learned, means)

    def by_stage(self, levels: Array, ages: Array, anchoring: Anchoring) -> Array:
        """Return each side's margin at each stage, from the `ages` that `Errors.ages` gives.

        `levels` has the half-spaces' whole margins, a line per stage, and the last line holds on.
        """
        errors = self._errors
        hard, overshoot, to_come = self._by_age[:, ages]
        whole = np.empty((2, *hard.shape))
        whole[:] = errors.hard[-1]
        levels = (levels / self._units).take(np.arange(len(ages)), axis=0, mode="clip")
        whole[self._places[0], :, self._places[2]] = levels.T
        margins = np.minimum(whole + overshoot + anchoring.largest_mean * to_come, hard)
        margins += errors.from_start(anchoring.start, ages)
        if anchoring.known is not None:
            margins += errors.from_known(anchoring.known, ages)
            # A kept z keeps its old margin too, or the plan would jump toward the bound.
            before = np.minimum(
                whole, errors.hard.take(ages + anchoring.older, axis=0, mode="clip")
            )
            margins[..., self._states] = np.maximum(margins, before)[..., self._states]
        return margins


def largest_mean(ambiguity: AmbiguitySet) -> float:
    """Return a bound on the norm of the mean of every law in the set."""
    *widths, corner = ambiguity.width.diagonal().tolist()
    return min(math.hypot(*ambiguity.mean.tolist()) + (sum(widths) * corner) ** 0.5 / CONSTANT, 1.0)
