"""A path as a wheeled base is given it: points, cusps, and what its poses say of the gear."""

import math
from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.model.algebra.quick import spaced
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.footprint import as_complex, as_rows
from drmpc_ros.navigation.following.smoothing import denoised, turns
from drmpc_ros.navigation.following.timetable import Timetable
from drmpc_ros.navigation.plane import smoothed
from drmpc_ros.references.polyline import Polyline

# A turn of more than this many radians at one point is a cusp, where the base stops.
CUSP = 1.75
# A piece shorter than this many metres is jitter, as in a recording of a robot that stood still.
_JITTER = 0.04
# Stamps slow a base to no less than this share of their highest speed, so that it gets there.
_CRAWL = 0.05
# Poses say the gear if this share of them is within 45° of the path, or of its opposite.
_AGREED = 0.8
# The stretch ahead is given as this many poses.
_POSES = 48


@dataclass(frozen=True, eq=False)
class Route:
    """`line` is cut into pieces at the progress in `ends`, whose last is its length.

    `yaws` has a heading for each point, or is None. `yaw` is the one to park at, or NaN.
    `target_speeds` are asked for on each side. With a `timetable` it is driven on time.
    """

    line: Polyline
    ends: Array
    yaws: Array | None
    yaw: float
    target_speeds: Array | None = None
    timetable: Timetable | None = None

    @classmethod
    def create(cls, poses: Array, times: Array | None = None, on_time: bool = False) -> "Route":
        """Return the route through rows of x, y and a yaw that may be NaN.

        `times` give its pace, or if it is to be driven `on_time`, when to be where.
        """
        given = Polyline(poses[:, :2] if on_time else denoised(poses[:, :2]))
        kept = _without_jitter(given)
        line = Polyline(given.points[kept])
        known = np.flatnonzero(~np.isnan(poses[:, 2]))
        progress = np.interp(given.along, given.along[kept], line.along)[: len(poses)]
        ends = np.append(line.along[1:-1][np.abs(turns(line)) > CUSP], line.length)
        yaws = None
        target_speeds = None
        timetable = None
        unwrapped = np.unwrap(poses[known, 2])
        if len(known) and (known[0] < len(poses) - 1 or len(poses) == 1):
            yaws = np.interp(line.along, progress[known], unwrapped)
        if times is not None and on_time:
            every = np.interp(times, times[known], unwrapped) if len(known) else None
            timetable = Timetable(times, progress, every)
        elif times is not None and line.length > _JITTER:
            moves = given.lengths > 0
            middles = (progress[1:] + progress[:-1])[moves] / 2
            target_speeds = np.interp(
                line.along[1:] - line.lengths / 2, middles, (given.lengths / np.diff(times))[moves]
            )
            target_speeds = np.maximum(target_speeds, _CRAWL * target_speeds.max())
        return cls(line, ends, yaws, float(poses[-1, 2]), target_speeds, timetable)

    @property
    def top_speed(self) -> float | None:
        """The highest speed that it asks for, if it asks for any."""
        if self.timetable is not None:
            return math.inf
        return None if self.target_speeds is None else float(self.target_speeds.max())

    def pace(self, progress: Array) -> Array:
        assert self.target_speeds is not None
        return np.asarray(self.target_speeds[self.line.along[1:-1].searchsorted(progress)])

    def piece(self, progress: float) -> tuple[float, float]:
        """Return the start and the end of the piece that goes on from `progress`."""
        index = min(int(self.ends.searchsorted(progress, side="right")), len(self.ends) - 1)
        return float(self.ends[index - 1]) if index else 0.0, float(self.ends[index])

    def gear(self, start: float, end: float) -> int:
        """Return 1 if the poses of a piece face along it, −1 if they face back, and else 0."""
        first, last = self.line.along.searchsorted([start, end])
        if self.yaws is None or last <= first:
            return 0
        sides = self.line.sides[first:last]
        lengths = self.line.lengths[first:last]
        yaws = self.yaws
        # Planners give a cusp or a corner the heading of either side, so the better one counts.
        ahead = [
            sides[:, 0] * np.cos(each) + sides[:, 1] * np.sin(each)
            for each in (yaws[first:last], yaws[first + 1 : last + 1])
        ]
        for gear in 1, -1:
            agrees = np.maximum(gear * ahead[0], gear * ahead[1]) > 0.7 * lengths
            if lengths[agrees].sum() >= _AGREED * lengths.sum():
                return gear
        return 0

    def to_go(self, progress: float, pose: Array) -> float:
        """Return the distance from `pose` to the point at `progress`, and on to the end."""
        return math.dist(pose[:2], self.line.point(progress)) + self.line.length - progress

    def ahead(self, progress: float, pose: Array, reach: float) -> tuple[Array, bool]:
        """Return poses along the next `reach` metres, and whether they end the route.

        They stop at a cusp, and begin with a straight line from a `pose` that is far away.
        """
        start, end = self.piece(progress)
        points = as_complex(self.line.between(progress, min(end, progress + reach))[0])
        if abs(points[0] - complex(*pose[:2])) > reach / 4:
            points = np.append(complex(*pose[:2]), points)
        line = Polyline(points)
        places = line.at(spaced(0.0, min(line.length, reach), _POSES))
        gear = self.gear(start, end) or 1
        yaws = np.unwrap(np.angle(gear * np.gradient(smoothed(places, 1.0))))
        is_last = end >= self.line.length and max(end - progress, line.length) < reach
        return np.column_stack([as_rows(places), yaws]), is_last

    def repeats(self, other: "Route", tolerance: float) -> bool:
        """Whether no number in the two differs by more than `tolerance`."""
        pairs = (
            (self.line.points, other.line.points),
            (self.yaws, other.yaws),
            (self.target_speeds, other.target_speeds),
        )
        return all(
            ours is theirs
            if ours is None or theirs is None
            else ours.shape == theirs.shape and np.allclose(ours, theirs, 0, tolerance)
            for ours, theirs in pairs
        )

    def moved(self, motion: Pose) -> "Route":
        turn = motion.heading
        table = self.timetable
        if table is not None and table.yaws is not None:
            table = replace(table, yaws=table.yaws + turn)
        line = self.line.moved(motion)
        yaws = None if self.yaws is None else self.yaws + turn
        return replace(self, line=line, yaws=yaws, yaw=self.yaw + turn, timetable=table)


def _without_jitter(line: Polyline) -> Array:
    """Return the indices of the points that stay, the first and the last among them."""
    kept = np.arange(len(line.points))
    for _ in range(50):
        part = Polyline(line.points[kept])
        # A few points that all but repeat each other would hide the corner that is there.
        tiny = part.lengths <= _JITTER / 10
        runs = np.cumsum(~tiny)
        huddled = tiny & (np.bincount(runs, part.lengths * tiny)[runs] <= _JITTER / 4)
        void = huddled | (part.lengths <= 1e-6)
        unwanted = np.flatnonzero(void[1:]) + 1
        if not unwanted.size and len(kept) > 2 and void[0]:
            unwanted = np.array([1])
        if not unwanted.size:
            cusps = np.flatnonzero(np.abs(turns(part)) > CUSP) + 1
            short = np.diff(part.along[[0, *cusps, -1]]) < _JITTER
            unwanted = cusps[short[:-1] | short[1:]]
        if not unwanted.size:
            break
        kept = np.delete(kept, unwanted)
    return kept
