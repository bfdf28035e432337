"""The constraints of a plan as two-sided rows, each on the point of one stage."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.tightening import Tightening

NO_BOUND = 1e30
SIDES = np.array([[1.0], [-1.0]])
# A soft row on the inputs costs this many times a state's. Were it cheap, a plant that is far out
# would count on inputs that it does not have, and overshoot.
INPUT_PENALTY = 1000.0


@dataclass(eq=False, slots=True)
class ConstraintRows:
    """Row i is normals[i]·p at stages[i], plus of_tail[i]·(the tail's moves).

    A row that is not `hard` may be passed, at its one of `penalties` for each unit. A unit is set
    by how far a plan can move the state along its row of `directions`.
    """

    stages: Array
    normals: Array
    of_tail: Array
    hard: Array
    penalties: Array
    directions: Array

    @classmethod
    def soft(cls, stages: Array, normals: Array, size: int, penalties: Array) -> "ConstraintRows":
        """Return rows within the horizon, on points whose first `size` entries are the state."""
        count = len(stages)
        no_tail = np.zeros((count, 0))
        return cls(stages, normals, no_tail, np.zeros(count, bool), penalties, normals[:, :size])

    def values(self, points: Array, first: int = 0) -> Array:
        """Return each row from the `first` on at these points, with no moves in the tail."""
        return row_dots(self.normals[first:], points.take(self.stages[first:], axis=0))

    def gradients(self, condensed: Condensed, chosen: Array) -> Array:
        """Return the map from all the moves to the `chosen` rows."""
        of_points = np.zeros((len(chosen), *condensed.weights.shape[:2]))
        of_points[np.arange(len(chosen)), self.stages[chosen]] = self.normals[chosen]
        return np.concatenate([condensed.gradients(of_points), self.of_tail[chosen]], axis=1)

    def with_added(self, added: "ConstraintRows") -> "ConstraintRows":
        """Return these rows, and then the `added` ones, which are within the horizon."""
        no_tail = np.zeros((len(added.stages), self.of_tail.shape[1]))
        return ConstraintRows(
            np.concatenate([self.stages, added.stages]),
            np.concatenate([self.normals, added.normals]),
            np.concatenate([self.of_tail, no_tail]),
            np.concatenate([self.hard, added.hard]),
            np.concatenate([self.penalties, added.penalties]),
            np.concatenate([self.directions, added.directions]),
        )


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
    def tightened(
        cls, limits: Array, tightening: Tightening, slots: Array, unjudged: Array
    ) -> "Bounds":
        """Return the `limits` less the margins at these `slots`. One past the table has none."""
        margins, leeway, kept = (
            np.append(table, 0.0).take(slots, mode="clip")
            for table in (tightening.margins, tightening.leeway, tightening.kept)
        )
        return cls(limits - margins, leeway, margins - kept + unjudged)

    def with_added(self, upper: "Bounds") -> "Bounds":
        """Return these bounds, and then those of rows that have only an upper one."""
        added = np.full((3, 2, len(upper.room)), NO_BOUND)
        added[:, 0] = np.minimum(upper.room, NO_BOUND), upper.leeway, upper.tolerated
        return Bounds(*np.concatenate([(self.room, self.leeway, self.tolerated), added], axis=2))
