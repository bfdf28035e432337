"""A path as geometry. Its one coordinate is the progress: the distance along it from its start."""

import copy
import math

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose

# Two paths are compared at this many places.
_STATIONS = 200
# A closed path that is met in this last share of it is still to be driven.
_CLOSING = 0.15


class Polyline:
    """Straight sides between `points`. `along` has the progress at each.

    The points are rows in any dimension, or in the plane complex numbers x + iy.
    """

    def __init__(self, points: Array) -> None:
        self.points = points if len(points) > 1 else np.repeat(points, 2, axis=0)
        self.sides = self.points[1:] - self.points[:-1]
        self.lengths = np.sqrt(_dots(self.sides, self.sides))
        self.along = np.concatenate([[0.0], self.lengths.cumsum()])
        self.length = float(self.along[-1])
        self._columns = np.ascontiguousarray(self.points.T)

    def at(self, progress: Array) -> Array:
        """Return a point for each entry of `progress`."""
        if self.points.ndim == 1:
            return np.interp(progress, self.along, self.points)
        return np.array([np.interp(progress, self.along, each) for each in self._columns]).T

    def resampled(self, spacing: float, most: float = math.inf) -> Array:
        """Return evenly spaced points along the first `most` metres, at most `spacing` apart."""
        length = min(self.length, most)
        steps = max(math.ceil(length / spacing), 1)
        return self.at(np.arange(steps + 1) * (length / steps))

    def after(self, progress: float) -> Array:
        """Return the points of what is left after `progress`."""
        return np.concatenate([self.at(np.array([progress])), self.points[self.along > progress]])

    def nearest(self, point: Array | complex, start: float, end: float) -> tuple[float, float]:
        """Return the progress at which a stretch is nearest to `point`, and how near it is."""
        found, distances = self._feet(point, start, end)
        best = distances.argmin()
        return float(found[best]), float(distances[best])

    def point(self, progress: float) -> Array:
        return np.array([np.interp(progress, self.along, each) for each in self._columns])

    def moved(self, motion: Pose) -> "Polyline":
        """Return a plane path after a rigid motion. Its progress is the same to the last digit."""
        moved = copy.copy(self)
        turn = motion.rotation[:2, :2].T
        moved.points = self.points @ turn + motion.position[:2]
        moved.sides = self.sides @ turn
        moved._columns = np.ascontiguousarray(moved.points.T)
        return moved

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        """Return the corners of that stretch, its ends included, and the progress at each."""
        first, last = self.along.searchsorted([start + 1e-9, end - 1e-9])
        progress = np.concatenate([[start], self.along[first:last], [end]])
        return self.at(progress), progress

    def distance(self, point: Array) -> float:
        """Return how far `point` is from the nearest place on the whole path."""
        return self.nearest(point, 0.0, self.length)[1]

    def follow(self, point: Array, progress: float) -> tuple[float, float]:
        """Return the progress of a robot that has moved on to `point`, and how far off it is.

        The search goes only as far as the robot can have got, even across a corner. So a path that
        comes by twice is taken in order.
        """
        reach = 2.5 * math.dist(point.tolist(), self.point(progress).tolist())
        return self.nearest(point, progress - reach, progress + reach)

    def join(self, point: Array, slack: float, progress: float | None = None) -> float:
        """Return where the path passes `point`.

        Of several passes, each at most `slack` and half as far again as the nearest, that is the
        one closest to an earlier `progress`, or else the first.
        """
        found, distances = self._feet(point, 0.0, self.length)
        nearest = distances.min()
        padded = np.pad(distances, 1, constant_values=np.inf)
        # A side's nearest point is no pass if it is a corner, and the path beyond comes nearer.
        falling = (found >= self.along[1:]) & (padded[2:] < distances)
        rising = (found <= self.along[:-1]) & (padded[:-2] < distances)
        passes = found[(distances <= 1.5 * nearest + slack) & ~falling & ~rising]
        if progress is not None:
            return float(passes[np.abs(passes - progress).argmin()])
        left = self.length - passes[0]
        closes = math.dist(point, self.points[0]) <= nearest + 1.5 * left + slack
        return 0.0 if closes and left < _CLOSING * self.length else float(passes[0])

    def resume(self, old: "Polyline", progress: float, tolerance: float) -> float | None:
        """Return the place of `progress` along `old`, if this is the same path sent again.

        It may have been cut at its start, or extended at its end.
        """
        if self.points.shape[1] != old.points.shape[1]:
            return None
        cut = old.length - self.length
        shared = min(self.length, old.length)
        # Each way to lay one over the other: where the old one starts, and the two lengths.
        layings = [(max(cut, 0.0), shared, shared)]
        if abs(cut) <= tolerance + 0.02 * shared:
            layings.insert(0, (0.0, old.length, self.length))
        shares = np.linspace(0.0, 1.0, _STATIONS)
        for start, theirs, ours in layings:
            gaps = self.at(ours * shares) - old.at(start + theirs * shares)
            if progress >= start - tolerance and np.linalg.norm(gaps, axis=1).max() <= tolerance:
                return max(progress - start, 0.0) * (ours / theirs if theirs else 0.0)
        return None

    def _feet(self, point: Array | complex, start: float, end: float) -> tuple[Array, Array]:
        """Return the progress and the distance of the nearest point on each side of a stretch."""
        first, last = self.along.searchsorted([start, end], side="right").tolist()
        first = min(max(first - 1, 0), len(self.sides) - 1)
        taken = slice(first, min(max(last, first + 1), len(self.sides)))
        sides = self.sides[taken]
        lengths = self.lengths[taken]
        offsets = point - self.points[taken]
        shares = clipped(_dots(offsets, sides) / (lengths * lengths + 1e-300), 0.0, 1.0)
        misses = offsets - (shares * sides.T).T
        return self.along[taken] + shares * lengths, np.sqrt(_dots(misses, misses))


def _dots(first: Array, second: Array) -> Array:
    return (first * second.conj()).real if first.ndim == 1 else row_dots(first, second)
