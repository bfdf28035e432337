"""From where a base stands to its goal, or to the end of a route's present piece, as segments."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.following.arcs import manoeuvre
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.route import CUSP, Route
from drmpc_ros.navigation.following.segment import PathSegment
from drmpc_ros.navigation.following.smoothing import POINTS, smooth_line
from drmpc_ros.references.polyline import Polyline

# In radians: the largest heading error that is corrected while driving, and the least for which a
# moving base gets a curve that merges into the route.
_MERGE_ANGLE = 0.6
_ABRUPT = 0.15
# A base with room sets off along a curve that joins the route after this many seconds of travel,
# if it is out by at most so many radians, and the chord is at least this share of that stretch.
_SWINGING = 1.0
_SWING_ANGLE = 1.0
_STRAIGHT = 0.9
# A base backs up to a goal that is within this many metres, if that saves turning.
_BACKING = 1.0
# A car's own manoeuvres take this share of the lateral acceleration.
_GENTLE = 0.2


@dataclass(eq=False)
class Joining:
    """A base at `pose`, going at the signed `speed`, and known to have `room` all round it."""

    route: Route
    limits: MotionLimits
    pose: Array
    speed: float
    room: float = 0.0

    def along(self, progress: float) -> list[PathSegment]:
        """Return the segments to the end of the piece at `progress`, or far along a long one."""
        line = self.route.line
        limits = self.limits
        is_car = self.limits.drive.is_car
        start, end = self.route.piece(progress)
        gear = self._gear(start, end, progress)
        braking = limits.cruise**2 / limits.travel.braking
        end = min(end, progress + max(POINTS * limits.spacing, 4 * braking))
        distance = math.dist(self.pose[:2], line.point(progress))
        if distance <= limits.near + limits.rounding:
            # The smoothing needs some of what lies behind.
            segment = self._segment(
                *line.between(max(start, progress - 4 * limits.span), end), gear
            )
            if (swing := self._swinging(segment, progress, end)) is not None:
                return [swing]
            place, off = segment.locate(self.pose, progress)
            heading_error = 0.0 if segment.crabs else segment.heading_error(place, self.pose)
            abrupt = self._is_moving(gear) and _ABRUPT < heading_error < _MERGE_ANGLE
            if off <= limits.near and not abrupt and not (is_car and heading_error >= _MERGE_ANGLE):
                return [segment]
        radius = limits.radius(self.speed)
        ahead = max(3 * distance, 3 * math.sqrt(distance * radius), radius / 2)
        ahead = min(ahead, max(2 * radius, 0.0 if is_car else 1.5 * limits.max_offset))
        return self._merging(min(progress + ahead, end), end, progress, gear, distance)

    def to_goal(self, goal: Array) -> list[PathSegment]:
        """Return the segments straight to a pose, whose heading may be NaN."""
        drive = self.limits.drive
        end = self.route.line.length
        if drive.is_car:
            paths = self._manoeuvre(goal, run_in=drive.turning_radius)
            return [self._segment(path, np.full(len(path), end), gear) for path, gear in paths]
        chord = goal[:2] - self.pose[:2]
        gear = -1 if self._backs_up(chord, float(np.hypot(*chord)), goal[2]) else 1
        return [self._segment(np.array([self.pose[:2], goal[:2]]), np.full(2, end), gear, 0.0)]

    def _swinging(self, direct: PathSegment, progress: float, end: float) -> PathSegment | None:
        """Return a curve on which a base at rest turns as it sets off, if there is room for one.

        That saves turning on the spot to the `direct` segment.
        """
        limits = self.limits
        line = self.route.line
        is_free = limits.drive.rounding == math.inf and not (limits.drive.is_car or direct.crabs)
        length = min(self.room, limits.drive.avoidance.leeway, _SWINGING * limits.cruise)
        if not is_free or self._is_moving(direct.gear) or self.route.timetable is not None:
            return None
        if not limits.max_offset < length < (end - progress) / 2:
            return None
        points, origins = line.between(progress + length, end)
        chord = points[0] - self.pose[:2]
        is_aligned = (
            direct.heading_error(direct.locate(self.pose, progress)[0], self.pose) < _ABRUPT
        )
        is_straight = np.hypot(*chord) > _STRAIGHT * length
        if is_aligned or not is_straight or self._heading_error(chord, direct.gear) > _SWING_ANGLE:
            return None
        points = np.vstack([self.pose[:2], points])
        return self._segment(points, np.append(progress, origins), direct.gear, length / 2, True)

    def _merging(
        self, target: float, end: float, progress: float, gear: int, distance: float
    ) -> list[PathSegment]:
        """Return the segments that meet the route at `target`, and go on along it to `end`."""
        line = self.route.line
        limits = self.limits
        points, origins = line.between(target, end)
        heading = _bearing(points[0] - line.point(max(target - limits.window, progress)))
        chord = points[0] - self.pose[:2]
        kink = _between(heading, _bearing(chord))
        offset = distance
        paths = [(np.array([self.pose[:2], points[0]]), gear)]
        swerve = min(_MERGE_ANGLE, np.hypot(*chord) / (2 * limits.radius(0.0) or math.inf))
        if limits.drive.is_car and max(kink, self._heading_error(chord, gear)) > swerve:
            paths = self._manoeuvre(np.append(points[0], heading + math.pi * (gear < 0)), 0.0)
            kink = 0.0
            offset = math.nan
        segments = [(path, np.full(len(path), progress), each) for path, each in paths]
        if segments:
            segments[-1][1][-1] = target
        if end - target > 1e-6:
            if segments and segments[-1][2] == gear and kink < CUSP:
                path, stands, _ = segments.pop()
                points = np.vstack([path[:-1], points])
                origins = np.append(stands[:-1], origins)
            segments.append((points, origins, gear))
        return [
            self._segment(*segment, math.nan if at else offset)
            for at, segment in enumerate(segments)
        ]

    def _manoeuvre(self, goal: Array, run_in: float) -> list[tuple[Array, int]]:
        moving = int(np.sign(self.speed)) * (abs(self.speed) > 0.05 * self.limits.cruise)
        # It can shed some speed before it has to turn.
        radius = self.limits.radius(self.speed / 2)
        return manoeuvre(self.pose, goal, radius, self._may_reverse, moving, run_in)

    def _gear(self, start: float, end: float, progress: float) -> int:
        """Return the gear that the headings give. Without any, a base reverses only briefly."""
        drive = self.limits.drive
        route = self.route
        line = route.line
        if not self.limits.reverse or self._crabs(start):
            return 1
        if said := route.gear(start, end):
            return said
        ahead = line.point(min(progress + self.limits.window, end)) - line.point(progress)
        if not drive.is_car:
            is_last = end >= line.length and not math.isnan(route.yaw)
            return -1 if is_last and self._backs_up(ahead, end - progress, route.yaw) else 1
        suits = len(route.ends) > 1 or end - progress < 4 * drive.turning_radius
        is_behind = self._heading_error(ahead, 1) > math.pi / 2
        return -1 if suits and is_behind and self._may_reverse else 1

    def _backs_up(self, direction: Array, distance: float, yaw: float) -> bool:
        """Whether to reverse to a near goal of that `yaw`, since that saves turning."""
        last = self.pose[2] if math.isnan(yaw) else yaw
        turning = self._heading_error(direction, 1) + _between(last, _bearing(direction))
        may_reverse = self._may_reverse and not self.limits.drive.is_holonomic
        return may_reverse and turning > math.pi and distance <= _BACKING

    def _segment(
        self,
        points: Array,
        origins: Array,
        gear: int,
        offset: float = math.nan,
        swings: bool = False,
    ) -> PathSegment:
        """Return the smooth segment along `points`. They may join the route from an `offset`.

        It starts along the base's heading if that `swings` round to it, or is moving.
        """
        route = self.route
        limits = self.limits
        line = Polyline(points)
        facing = None
        merges = self._is_moving(gear) and self._heading_error(line.sides[0], gear) < _MERGE_ANGLE
        if swings or (offset >= 0 and merges):
            facing = gear * np.array([math.cos(self.pose[2]), math.sin(self.pose[2])])
        points, places = smooth_line(line, limits, offset, facing)
        origins = np.interp(places, line.along, origins)
        target_speeds = np.full(len(places), limits.cruise)
        yaws = None
        if route.target_speeds is not None:
            on_route = np.append(np.diff(origins) > 0, origins[-1] > origins[0])
            target_speeds[on_route] = route.pace(origins[on_route])
        if self._crabs(origins[0]):
            yaws = np.full(len(places), self.pose[2])
            if route.yaws is not None:
                yaws = np.interp(origins, route.line.along, route.yaws)
        # Only a segment that was cut short for its length goes on.
        continues = origins[-1] < route.piece(origins[0])[1] - 1e-9
        continues &= origins[-1] - origins[0] > POINTS * limits.spacing / 2
        segment = PathSegment(points, gear, origins, target_speeds, limits, yaws, continues)
        if limits.drive.is_car:
            bends = np.abs(segment.curvatures) * (origins == origins[0]) + 1e-12
            segment.target_speeds = np.minimum(
                target_speeds, np.sqrt(_GENTLE * limits.lateral / bends)
            )
        return segment

    def _crabs(self, progress: float) -> bool:
        """Whether the base's heading is independent of its direction of travel.

        On a path without headings that holds only for a round base that need not turn at the end.
        """
        drive = self.limits.drive
        route = self.route
        is_round = len(drive.avoidance.footprint.corners) == 1
        keeps_heading = is_round and math.isnan(route.yaw)
        free = keeps_heading or route.yaws is not None or progress >= route.line.length
        return drive.is_holonomic and self._may_reverse and free

    @property
    def _may_reverse(self) -> bool:
        return bool(self.limits.reverse)

    def _is_moving(self, gear: int) -> bool:
        return gear * self.speed > 0.2 * self.limits.cruise

    def _heading_error(self, direction: Array, gear: int) -> float:
        """Return the angle between `direction` and the base's travel in `gear`."""
        return _between(self.pose[2] + math.pi * (gear < 0), _bearing(direction))


def _bearing(direction: Array) -> float:
    return math.atan2(direction[1], direction[0])


def _between(one: float, other: float) -> float:
    return abs(math.remainder(one - other, math.tau))
