"""The points that stand round the base: those in view, and those that were a while ago."""

import math
from collections import deque

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import as_rows
from drmpc_ros.navigation.perception.view import View
from drmpc_ros.navigation.plane import squared_distances

# A remembered point up to this many cells behind a new echo is that echo, seen before.
_SAME = 2
# Earlier views that count as seen space, spread over `obstacles.memory`.
_VIEWS = 5
_LAST = 2**23 - 1
# What is within this many metres of the base could be struck unseen, and ages at this rate.
_BESIDE, _SLOWLY = 1.0, 1 / 6


class Memory:
    """`points` has one point in each small cell that is occupied. `view` is the latest one."""

    def __init__(self) -> None:
        self.points: Array = np.zeros(0, complex)
        self.view: View | None = None
        self._times: Array = np.zeros(0)
        self._time = 0.0
        self._earlier: deque[tuple[float, View]] = deque(maxlen=_VIEWS)

    def take(self, view: View, time: float, settings: Avoidance, most: float) -> None:
        """Add what the view met, and drop what it saw through or is too old.

        Only the `most` points that are nearest are kept.
        """
        cell = max(0.03, settings.footprint.outer_radius / 20)
        here, fresh = view.sensor.position, view.points
        beside = np.abs(self.points - here) < _BESIDE + 2 * settings.footprint.outer_radius
        self._times[beside] += (1 - _SLOWLY) * max(time - self._time, 0.0)
        kept = (self._times > time - settings.memory) & ~view.covers(self.points, _SAME * cell)
        old, self._time = kept.nonzero()[0], max(time, self._time)
        points = np.concatenate([fresh, self.points[old]])
        first = _one_for_each_cell(points, cell, np.abs(fresh - here))
        if len(first) > most:
            first = first[np.argpartition(np.abs(points[first] - here), int(most))[: int(most)]]
        self.points = points[first]
        self._times = np.concatenate([np.full(len(fresh), time), self._times[old]])[first]
        while self._earlier and self._earlier[-1][0] <= time - settings.memory:
            self._earlier.pop()
        if not self._earlier or time - self._earlier[0][0] >= settings.memory / _VIEWS:
            self._earlier.appendleft((time, view))
        self.view = view

    def leave_out(self, centres: Array, radii: Array) -> None:
        """Drop the points in these discs."""
        if len(centres) and len(self.points):
            kept = (squared_distances(centres, self.points) > radii[:, None] ** 2).all(axis=0)
            self.points, self._times = self.points[kept], self._times[kept]

    def forget(self) -> None:
        """Drop all that is not in the latest view."""
        latest = self._times == self._times.max(initial=-math.inf)
        self.points, self._times = self.points[latest], self._times[latest]

    def seen_along(self, line: Array, matter: int) -> tuple[float, bool]:
        """Return the length of an evenly spaced line that some view shows to be free.

        With it comes whether the sensor looks toward the rest. Earlier views are asked only about
        the first points, as many as `matter`.
        """
        assert self.view is not None
        hidden, watched = self.view.beyond(line)
        for _, view in self._earlier:
            if hidden[:matter].max() > 0:
                hidden = np.minimum(hidden, view.beyond(line)[0])
        if hidden.max() <= 0:
            return math.inf, True
        first, spacing = int((hidden > 0).argmax()), abs(line[1] - line[0])
        return max(first * spacing - min(hidden[first], spacing), 0.0), bool(watched[first])


def _one_for_each_cell(points: Array, cell: float, ranges: Array) -> Array:
    """Return the index of the nearest point in each cell. Those past the `ranges` come last.

    One sort does it, by a key with 20 bits each for x and y, and 23 for the range.
    """
    x, y = np.floor(as_rows(points) / cell).astype(np.int64).T
    ranks = np.full(len(points), _LAST)
    ranks[: len(ranges)] = np.minimum(ranges * (1000 / cell), _LAST - 1)
    cells = (x << 20) + y
    order = ((cells << 23) + ranks).argsort(kind="stable")
    cells = cells[order]
    return np.concatenate([order[:1], order[1:][cells[1:] != cells[:-1]]])
