"""The constraints of a plan as two-sided rows, each on the point of one stage."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.algebra.quick import clipped, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.preview import StageRows

NO_BOUND = 1e30
SIDES = np.array([[1.0], [-1.0]])
# The share of the horizon that counts as its first stages, and of a margin that they may give up.
EARLY, EARLY_LEEWAY = 0.3, 0.2


@dataclass(eq=False, slots=True)
class ConstraintRows:
    """Row i is normals[i]·p at stages[i], plus of_tail[i]·(the tail's moves).

    A row that is not `hard` may be passed, at its one of `prices` for each unit. A unit is set by
    how far a plan can move the state along its row of `directions`.
    """

    stages: Array
    normals: Array
    of_tail: Array
    hard: Array
    prices: Array
    directions: Array

    def values(self, points: Array, first: int = 0) -> Array:
        """Return each row from the `first` on at these points, with no moves in the tail."""
        return row_dots(self.normals[first:], points.take(self.stages[first:], axis=0))

    def gradients(self, condensed: Condensed, chosen: Array) -> Array:
        """Return the map from all the moves to the `chosen` rows."""
        of_points = np.zeros((len(chosen), *condensed.weights.shape[:2]))
        of_points[np.arange(len(chosen)), self.stages[chosen]] = self.normals[chosen]
        return np.concatenate([condensed.gradients(of_points), self.of_tail[chosen]], axis=1)

    def with_added(self, added: StageRows) -> "ConstraintRows":
        """Return these rows, and then the `added` ones."""
        count, size = added.normals.shape
        normals, hard = np.zeros((count, self.normals.shape[1])), np.zeros(count, bool)
        normals[:, :size], no_tail = added.normals, np.zeros((count, self.of_tail.shape[1]))
        more = added.stages, normals, no_tail, hard, np.ones(count), added.normals
        ours = self.stages, self.normals, self.of_tail, self.hard, self.prices, self.directions
        return ConstraintRows(*map(np.concatenate, zip(ours, more, strict=True)))


@dataclass(eq=False, slots=True)
class Bounds:
    """How far each row may go up, in the first line, and down, in the second.

    `room` is what the margins leave. A plan may stay up to `leeway` past it where the plan before
    it was. Up to `tolerated` past it, the step is still certified.
    """

    room: Array
    leeway: Array
    tolerated: Array

    @classmethod
    def of(
        cls,
        limits: Array,
        margins: Array,
        least: Array,
        fading: Array,
        unjudged: Array | float = 0.0,
    ) -> "Bounds":
        """Return the bounds for these `margins`, which were no less than `least` of late.

        A rise has the whole horizon to come in, as `fading` goes from 1 to 0. The first stages have
        more leeway, but never enough to cost the certificate.
        """
        tolerated = margins - KEPT * least
        early = clipped(1 - (1 - fading) / EARLY, 0, EARLY_LEEWAY)
        leeway = np.minimum((margins - least) * fading + least * early, 0.9 * tolerated)
        return cls(limits - margins, leeway, tolerated + unjudged)

    def with_added(self, upper: "Bounds") -> "Bounds":
        """Return these bounds, and then those of rows that have only an upper one."""
        added = np.full((3, 2, len(upper.room)), NO_BOUND)
        added[:, 0] = np.minimum(upper.room, NO_BOUND), upper.leeway, upper.tolerated
        return Bounds(*np.concatenate([(self.room, self.leeway, self.tolerated), added], axis=2))
