"""The constraints of a plan as two-sided rows, each on the point of one stage."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.adaptive.condensed import Condensed
from drmpc_ros.planning.preview import StageRows

NO_BOUND = 1e30


@dataclass(eq=False, slots=True)
class Rows:
    """Row i is normals[i]·p at stages[i], plus of_tail[i]·(the tail's moves).

    A row that is `on_state` reads p − e in place of p. One that is not `hard` may be passed at a
    price. That is set by how far a plan can move the state along its row of `directions`.
    """

    stages: Array
    normals: Array
    of_tail: Array
    on_state: Array
    hard: Array
    directions: Array

    def values(self, points: Array, errors: Array) -> Array:
        """Return each row at these points, with no moves in the tail."""
        both = np.concatenate([points, points - errors])
        read = both.take(self.stages + len(points) * self.on_state, axis=0)
        return np.einsum("ij,ij->i", self.normals, read)

    def gradients(self, condensed: Condensed, chosen: Array) -> Array:
        """Return the map from all the moves to the `chosen` rows."""
        stages = condensed.of_moves.take(self.stages[chosen], axis=0)
        return np.hstack([(self.normals[chosen, None] @ stages)[:, 0], self.of_tail[chosen]])


@dataclass(eq=False, slots=True)
class Bounds:
    """How far each row may go up, in the first line, and down, in the second.

    `room` is what the `margins` leave. A plan may stay up to `leeway` past it where the plan before
    it was. A row with no margin has no say in whether a step is certified.
    """

    room: Array
    margins: Array
    leeway: Array


def with_stage_rows(
    rows: Rows, bounds: Bounds, added: StageRows, leeway: Array
) -> tuple[Rows, Bounds]:
    """Return the rows and bounds with the `added` ones last."""
    count, size = added.normals.shape
    normals = np.zeros((count, rows.normals.shape[1]))
    normals[:, :size] = added.normals
    more = Rows(
        added.stages,
        normals,
        np.zeros((count, rows.of_tail.shape[1])),
        np.ones(count, bool),
        np.zeros(count, bool),
        added.normals,
    )
    sides = np.zeros((3, 2, count))
    sides[:, 0], sides[0, 1] = (added.bounds - added.margins, added.margins, leeway), NO_BOUND
    joined = (np.concatenate([getattr(rows, key), getattr(more, key)]) for key in Rows.__slots__)
    old = bounds.room, bounds.margins, bounds.leeway
    return Rows(*joined), Bounds(*np.concatenate([old, sides], axis=2))
