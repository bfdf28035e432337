"""A map or a keep-out zone. Each one that is given replaces the last, and none fades."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import SourceSettings
from drmpc_ros.navigation.perception.freshness import Freshness
from drmpc_ros.navigation.perception.grid import UNKNOWN_CELL, Grid
from drmpc_ros.navigation.perception.memory import cell_size, nearest, one_for_each_cell
from drmpc_ros.navigation.perception.points import Points
from drmpc_ros.navigation.perception.streams import Moment
from drmpc_ros.navigation.plane import PlanarPose

# A grid's outline is cut this many metres wider than needed, so it serves until the base has
# moved that far.
_SLACK = 1.0
# Of its points, this many of the nearest are kept.
_MOST = 30_000


class KnownMap:
    """`points` has all of a map of points, and the outline near the base of a grid.

    The base is `inside` if its origin stands on an occupied cell.
    """

    def __init__(self) -> None:
        self.points: Array = np.zeros(0, complex)
        self.freshness = Freshness()
        self.waiting: tuple[float, Grid | Points] | None = None
        self.is_known = False
        self.inside = False
        self._grid: Grid | None = None
        self._outline: Array = self.points
        self._centre = 0j
        self._reach = -math.inf

    def advance(self, now: Moment, source: SourceSettings, timeout: float, reach: float) -> None:
        """Take the map that waits, and outline what is within `reach` metres of the base."""
        if self.waiting is not None:
            given_at, given = self.waiting
            self.waiting = None
            time = given_at + now.period - given.age
            if self.freshness.accepts(now.time - time, timeout):
                self._take(given, min(time, now.time), now, source)
        if (grid := self._grid) is None:
            return
        origin = PlanarPose.of(grid.origin)
        base = origin.local(np.array(now.trail.at(now.time).position))
        self.inside = bool(grid.at(base) >= source.occupied)
        if abs(base - self._centre) + reach > self._reach:
            self._centre = complex(base)
            self._reach = reach + _SLACK
            outline = grid.outline(source.occupied, self._centre, self._reach)
            self._outline = _thinned(
                outline[nearest(outline, self._centre, _MOST)], self._centre, now
            )
        self.points = origin.position + self._outline * np.exp(1j * origin.yaw)

    def is_unknown(self, points: Array) -> Array:
        """Return which points of the fixed frame lie on a cell that is marked unknown."""
        if self._grid is None:
            return np.zeros(len(points), bool)
        return self._grid.at(PlanarPose.of(self._grid.origin).local(points)) == UNKNOWN_CELL

    def _take(self, given: Grid | Points, time: float, now: Moment, source: SourceSettings) -> None:
        if isinstance(given, Grid):
            if self._grid is None or given.cells is not self._grid.cells:
                self._reach = -math.inf
            self._grid = given
        elif given.says_nothing:
            self.freshness.fault = "the last one has no valid point"
            return
        else:
            if given.has_heights:
                lowest, highest = source.heights
                heights = given.rows[:, 2]
                given = Points(given.rows[(lowest <= heights) & (heights <= highest)])
            self._grid = None
            self.inside = False
            self.points = _thinned(given.in_plane, now.trail.at(now.time).position, now)
        self.is_known = True
        self.freshness.renew(time)


def _thinned(points: Array, base: complex, now: Moment) -> Array:
    """Return the point that is nearest to the `base` in each cell."""
    return points[
        one_for_each_cell(points, cell_size(now.settings.footprint), np.abs(points - base))
    ]
