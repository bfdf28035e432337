"""From where a base stands to its goal, or to the end of a route's present piece, as legs."""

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

# Radians of heading that are made up on the move, and that a moving base is eased out of.
_ASKEW, _ABRUPT = 0.6, 0.15
# A base backs up to a goal that is within this many metres, if that saves turning.
_BACKING = 1.0
# A car's own manoeuvres take this share of the lateral acceleration.
_GENTLE = 0.2


@dataclass(eq=False)
class Joining:
    """A base at `pose`, going at the signed `speed`. If `forward`, it faces the way it goes."""

    route: Route
    handling: MotionLimits
    pose: Array
    speed: float
    forward: bool = False

    def along(self, progress: float) -> list[PathSegment]:
        """Return the legs to the end of the piece at `progress`, or far along a long one."""
        line, handling, is_car = self.route.line, self.handling, self.handling.drive.is_car
        start, end = self.route.piece(progress)
        gear, braking = (
            self._gear(start, end, progress),
            handling.cruise**2 / handling.travel.braking,
        )
        end = min(end, progress + max(POINTS * handling.spacing, 4 * braking))
        distance = math.dist(self.pose[:2], line.point(progress))
        if distance <= handling.near + handling.rounding:
            # The smoothing needs some of what lies behind.
            leg = self._leg(*line.between(max(start, progress - 4 * handling.span), end), gear)
            place, off = leg.locate(self.pose, progress)
            askew = 0.0 if leg.crabs else leg.askew(place, self.pose)
            abrupt = self._is_under_way(gear) and _ABRUPT < askew < _ASKEW
            if off <= handling.near and not abrupt and not (is_car and askew >= _ASKEW):
                return [leg]
        radius = handling.radius(self.speed)
        ahead = max(3 * distance, 3 * math.sqrt(distance * radius), radius / 2)
        ahead = min(ahead, max(2 * radius, 0.0 if is_car else 1.5 * handling.stray))
        return self._by_way_of(min(progress + ahead, end), end, progress, gear, distance)

    def to_goal(self, goal: Array) -> list[PathSegment]:
        """Return the legs straight to a pose, whose heading may be NaN."""
        drive, end = self.handling.drive, self.route.line.length
        if drive.is_car:
            ways = self._manoeuvre(goal, run_in=drive.turning_radius)
            return [self._leg(way, np.full(len(way), end), gear) for way, gear in ways]
        chord, last = goal[:2] - self.pose[:2], self.pose[2] if math.isnan(goal[2]) else goal[2]
        turning = self._askew(chord, 1) + _between(last, _bearing(chord))
        backs = turning > math.pi and np.hypot(*chord) <= _BACKING and self._may_choose
        gear = -1 if backs and not drive.is_holonomic else 1
        return [self._leg(np.array([self.pose[:2], goal[:2]]), np.full(2, end), gear, 0.0)]

    def _by_way_of(
        self, target: float, end: float, progress: float, gear: int, distance: float
    ) -> list[PathSegment]:
        """Return the legs that meet the route at `target`, and go on along it to `end`."""
        line, handling = self.route.line, self.handling
        points, origins = line.between(target, end)
        heading = _bearing(points[0] - line.point(max(target - handling.window, progress)))
        chord = points[0] - self.pose[:2]
        kink, offset = _between(heading, _bearing(chord)), distance
        ways = [(np.array([self.pose[:2], points[0]]), gear)]
        swerve = min(_ASKEW, np.hypot(*chord) / (2 * handling.radius(0.0) or math.inf))
        if handling.drive.is_car and max(kink, self._askew(chord, gear)) > swerve:
            ways = self._manoeuvre(np.append(points[0], heading + math.pi * (gear < 0)), 0.0)
            kink, offset = 0.0, math.nan
        legs = [(way, np.full(len(way), progress), each) for way, each in ways]
        if legs:
            legs[-1][1][-1] = target
        if end - target > 1e-6:
            if legs and legs[-1][2] == gear and kink < CUSP:
                way, stands, _ = legs.pop()
                points, origins = np.vstack([way[:-1], points]), np.append(stands[:-1], origins)
            legs.append((points, origins, gear))
        return [self._leg(*leg, math.nan if at else offset) for at, leg in enumerate(legs)]

    def _manoeuvre(self, goal: Array, run_in: float) -> list[tuple[Array, int]]:
        moving = int(np.sign(self.speed)) * (abs(self.speed) > 0.05 * self.handling.cruise)
        # It can shed some speed before it has to turn.
        easy, tight = (
            manoeuvre(self.pose, goal, radius, self._may_choose, moving, run_in)
            for radius in (
                self.handling.radius(self.speed / 2),
                1.1 * self.handling.drive.turning_radius,
            )
        )
        # A goal just inside the easy circle would cost a whole loop.
        lengths = [sum(Polyline(way).length for way, _ in ways) for ways in (easy, tight)]
        return tight if lengths[1] < lengths[0] / 2 else easy

    def _gear(self, start: float, end: float, progress: float) -> int:
        """Return what the poses say. Where they do not, only a car reverses, and not for long."""
        drive, route, line = self.handling.drive, self.route, self.route.line
        if not self.handling.reverse or self._crabs(start):
            return 1
        if said := route.gear(start, end):
            return said
        suits = len(route.ends) > 1 or end - progress < 4 * drive.turning_radius
        ahead = line.point(min(progress + self.handling.window, end)) - line.point(progress)
        backs = drive.is_car and suits and self._askew(ahead, 1) > math.pi / 2
        return -1 if backs and self._may_choose else 1

    def _leg(
        self, points: Array, origins: Array, gear: int, offset: float = math.nan
    ) -> PathSegment:
        """Return the smooth leg along `points`. With an `offset`, they join a path from there."""
        route, handling, line = self.route, self.handling, Polyline(points)
        facing = None
        if offset >= 0 and self._is_under_way(gear) and self._askew(line.sides[0], gear) < _ASKEW:
            facing = gear * np.array([math.cos(self.pose[2]), math.sin(self.pose[2])])
        points, places = smooth_line(line, handling, offset, facing)
        origins = np.interp(places, line.along, origins)
        paces, yaws = np.full(len(places), handling.cruise), None
        if route.paces is not None:
            on_route = np.append(np.diff(origins) > 0, origins[-1] > origins[0])
            paces[on_route] = route.pace(origins[on_route])
        if self._crabs(origins[0]):
            yaws = np.full(len(places), self.pose[2])
            if route.yaws is not None:
                yaws = np.interp(origins, route.line.along, route.yaws)
        # Only a leg that was cut short for its length goes on.
        goes_on = origins[-1] < route.piece(origins[0])[1] - 1e-9
        goes_on &= origins[-1] - origins[0] > POINTS * handling.spacing / 2
        leg = PathSegment(points, gear, origins, paces, handling, yaws, goes_on)
        if handling.drive.is_car:
            bends = np.abs(leg.curvatures) * (origins == origins[0]) + 1e-12
            leg.paces = np.minimum(paces, np.sqrt(_GENTLE * handling.lateral / bends))
        return leg

    def _crabs(self, progress: float) -> bool:
        """Whether the base's heading is free of its way. One with corners faces an unposed path."""
        drive, route = self.handling.drive, self.route
        is_round = len(drive.avoidance.footprint.corners) == 1
        free = is_round or route.yaws is not None or progress >= route.line.length
        return drive.is_holonomic and self._may_choose and free

    @property
    def _may_choose(self) -> bool:
        return bool(self.handling.reverse) and not self.forward

    def _is_under_way(self, gear: int) -> bool:
        return gear * self.speed > 0.2 * self.handling.cruise

    def _askew(self, way: Array, gear: int) -> float:
        """Return the angle between `way` and where the base goes in `gear`."""
        return _between(self.pose[2] + math.pi * (gear < 0), _bearing(way))


def _bearing(way: Array) -> float:
    return math.atan2(way[1], way[0])


def _between(one: float, other: float) -> float:
    return abs(math.remainder(one - other, math.tau))
