"""A smooth stretch that is driven in one gear, and the speed that its bends allow."""

import math
from bisect import bisect_right
from functools import cached_property, reduce

import numpy as np

from drmpc_ros.model.algebra.quick import least, spaced
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.smoothing import turns
from drmpc_ros.references.polyline import Polyline


class PathSegment:
    """`line` is driven forward for a `gear` of 1, and in reverse for −1.

    For each of its points, `origins` has the progress along the path that it stands for, and
    `target_speeds` the speed that is asked for. With `yaws` the base faces as they say, wherever it
    moves. It stops at the end, unless the segment `continues`.
    """

    def __init__(
        self,
        points: Array,
        gear: int,
        origins: Array,
        target_speeds: Array,
        limits: MotionLimits,
        yaws: Array | None = None,
        continues: bool = False,
    ) -> None:
        self.line = Polyline(points)
        self.gear = gear
        self.origins = origins
        self.target_speeds = target_speeds
        self.crabs = yaws is not None
        self.continues = continues
        along = self.line.along
        bends = turns(self.line)
        self.curvatures = np.zeros(len(along))
        if len(bends):
            self.curvatures[1:-1] = 2 * bends / np.maximum(along[2:] - along[:-2], 1e-12)
            self.curvatures[[0, -1]] = self.curvatures[[1, -2]]
        headings = math.atan2(*self.line.sides[0, ::-1]) + np.concatenate([[0.0], bends.cumsum()])
        self.headings = np.interp(along, (along[1:] + along[:-1]) / 2, headings)
        self.yaws = self.headings + math.pi * (gear < 0) if yaws is None else yaws
        self._limits = limits

    def poses(self, places: Array) -> Array:
        """Return x, y and yaw at each of `places`, straight on past the ends."""
        line = self.line
        poses = np.empty((len(places), 3))
        poses[:, :2] = line.at(places)
        poses[:, 2] = np.interp(places, line.along, self.yaws)
        if places[-1] > line.length or least(places) < 0:
            beyond = places - np.clip(places, 0.0, line.length)
            headings = np.where(beyond < 0, self.headings[0], self.headings[-1])
            poses[:, :2] += (beyond * np.array([np.cos(headings), np.sin(headings)])).T
        return poses

    def value(self, values: Array, place: float) -> float:
        """Return one of its arrays, such as `headings`, at a place."""
        return float(np.interp(place, self.line.along, values))

    def locate(self, pose: Array, progress: float) -> tuple[float, float]:
        """Return the place of a base that has made this `progress`, and how far off it is."""
        start = np.interp(progress - 1e-9, self.origins, self.line.along)
        return self.line.follow(pose[:2], float(start))

    def heading_error(self, place: float, pose: Array) -> float:
        """Return by how much the base's heading differs from the one at `place`."""
        return abs(math.remainder(pose[2] - self.value(self.yaws, place), math.tau))

    def speed(self, place: float) -> float:
        """Return the most at `place` from which every bend ahead can be braked for."""
        along, speeds = self._profile
        after = bisect_right(along, place)
        if not 0 < after < len(along):
            return speeds[-1 if after else 0]
        share = (place - along[after - 1]) / (along[after] - along[after - 1])
        return speeds[after - 1] + share * (speeds[after] - speeds[after - 1])

    def diverted(self, points: Array, start: float, end: float) -> "PathSegment":
        """Return the segment that takes `points` in place of the stretch between two places."""
        along = self.line.along
        places = spaced(start, end, len(points))
        origins, target_speeds = (
            np.interp(places, along, each) for each in (self.origins, self.target_speeds)
        )
        target_speeds[-1] = min(target_speeds[-1], self.speed(end))
        yaws = np.interp(places, along, self.yaws) if self.crabs else None
        continues = self.continues or end < self.line.length
        return PathSegment(points, self.gear, origins, target_speeds, self._limits, yaws, continues)

    def move(self, motion: Pose) -> None:
        self.line = self.line.moved(motion)
        self.headings = self.headings + motion.heading
        self.yaws = self.yaws + motion.heading

    @cached_property
    def _profile(self) -> tuple[list[float], list[float]]:
        limits = self._limits
        along = self.line.along
        curvatures = self._slopes(self.headings)
        turning = self._slopes(self.yaws) if self.crabs else curvatures
        # Each entry is 1/v, so that a straight line needs no division by zero.
        slowness = [
            1 / self.target_speeds,
            np.sqrt(np.abs(curvatures) / limits.lateral),
            np.abs(turning) / limits.curve_rate,
        ]
        if limits.drive.is_car:
            steering = np.arctan(limits.drive.wheelbase * curvatures)
            slowness.append(np.abs(self._slopes(steering)) / limits.turn.limit)
        else:
            slowness.append(np.sqrt(np.abs(self._slopes(turning)) / limits.turn.limit))
        top = limits.travel.top if self.gear > 0 else limits.reverse
        squares = np.maximum(reduce(np.maximum, slowness), 1 / top) ** -2
        # v²(s) is the least of v²(t) + 2b (t − s) over all t ahead of s.
        gained = 2 * limits.travel.braking * along
        squares = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained
        return along.tolist(), np.sqrt(np.maximum(squares, 1e-12)).tolist()

    def _slopes(self, values: Array) -> Array:
        """Return the change per metre over a window, which a ripple within it does not sway."""
        along = self.line.along
        half = self._limits.window / 2
        before = np.maximum(along - half, 0.0)
        after = np.minimum(along + half, along[-1])
        change = np.interp(after, along, values) - np.interp(before, along, values)
        return change / np.maximum(after - before, half)
