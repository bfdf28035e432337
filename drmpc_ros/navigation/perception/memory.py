"""What one sensor knows: the points that it sees or saw a while ago, and its recent views."""

import math
from collections import deque

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import Footprint, as_rows
from drmpc_ros.navigation.perception.view import View

# Of a sensor's points, this many of the nearest are kept.
MAX_POINTS = 3000
# A remembered point up to this many cells behind a new echo is that echo, seen before.
_SAME = 2
# What is within this many metres of the base could be struck unseen, so it does not age.
_BESIDE = 1.0
# So many earlier views are kept. A view joins them once the sensor has moved by these metres,
# or turned by this angle, or this share of `obstacles.memory` has passed.
_VIEWS = 32
_MOVED = 0.15
_TURNED = 0.3
_AGED = 0.2
_LAST_RANK = 2**23 - 1


class Memory:
    """`points` has one point in each small cell that is occupied. `view` is the latest one."""

    def __init__(self) -> None:
        self.points: Array = np.zeros(0, complex)
        self.view: View | None = None
        self._times: Array = np.zeros(0)
        self._blind: Array = np.zeros(0)
        self._in_view: Array = np.zeros(0, bool)
        self._earlier: deque[tuple[float, View]] = deque(maxlen=_VIEWS)

    @property
    def earlier_views(self) -> list[View]:
        return [view for _, view in self._earlier]

    def take(self, view: View, time: float, settings: Avoidance, others: list[View]) -> None:
        """Add what the view met, and drop what it saw through or is too old.

        A point beside the base ages only while one of the `others` sees through it.
        """
        cell = cell_size(settings.footprint)
        here = view.sensor.position
        ranges = np.abs(self.points - here)
        beside = ranges < _BESIDE + 2 * settings.footprint.outer_radius
        for other in others:
            beside[beside] = ~other.covers(self.points[beside], -_SAME * cell)
        self._times[beside] = time
        recent = self._times > time - settings.memory
        cleared = view.covers(self.points, _SAME * cell) & (ranges >= self._blind)
        old = np.flatnonzero(recent & ~cleared)

        fresh = len(view.points)
        self.points = np.concatenate([view.points, self.points[old]])
        self._times = np.concatenate([np.full(fresh, time), self._times[old]])
        self._blind = np.concatenate([np.broadcast_to(view.blind, fresh), self._blind[old]])
        self._in_view = np.arange(len(self.points)) < fresh
        kept = one_for_each_cell(self.points, cell, np.abs(view.points - here))
        self.keep(kept[nearest(self.points[kept], here, MAX_POINTS)])
        self._remember(view, time, settings.memory)

    def keep(self, chosen: Array) -> None:
        """Drop all but the points of this index or mask."""
        self.points = self.points[chosen]
        self._times = self._times[chosen]
        self._blind = self._blind[chosen]
        self._in_view = self._in_view[chosen]

    def forget(self, chosen: Array) -> None:
        """Drop the points of this mask, unless they are in the latest view."""
        self.keep(self._in_view | ~chosen)

    def _remember(self, view: View, time: float, seconds: float) -> None:
        self.view = view
        while self._earlier and self._earlier[-1][0] <= time - seconds:
            self._earlier.pop()
        if self._earlier:
            then, last = self._earlier[0]
            moved = abs(view.sensor.position - last.sensor.position) >= _MOVED
            turned = abs(math.remainder(view.sensor.yaw - last.sensor.yaw, math.tau)) >= _TURNED
            if not (moved or turned or time - then >= _AGED * seconds):
                return
        self._earlier.appendleft((time, view))


def cell_size(footprint: Footprint) -> float:
    """Return the side of the cells in each of which one point is enough."""
    return max(0.03, footprint.outer_radius / 20)


def nearest(points: Array, centre: complex, most: int) -> Array | slice:
    """Return the index of the `most` points that are nearest to `centre`."""
    if len(points) <= most:
        return slice(None)
    return np.argpartition(np.abs(points - centre), most)[:most]


def one_for_each_cell(points: Array, cell: float, ranges: Array) -> Array:
    """Return the index of the point with the least range in each cell.

    `ranges` may be shorter than `points`, and the points beyond it then rank last. One sort does
    it, by a key with 20 bits each for x and y, and 23 for the range.
    """
    x, y = np.floor(as_rows(points) / cell).astype(np.int64).T
    ranks = np.full(len(points), _LAST_RANK)
    ranks[: len(ranges)] = np.minimum(ranges * (1000 / cell), _LAST_RANK - 1)
    cells = (x << 20) + y
    order = ((cells << 23) + ranks).argsort(kind="stable")
    cells = cells[order]
    return np.concatenate([order[:1], order[1:][cells[1:] != cells[:-1]]])
