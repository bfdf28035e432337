"""From where a base stands to the end of a route's present piece, as legs."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.references.driving.arcs import manoeuvre
from drmpc_ros.references.driving.handling import Handling
from drmpc_ros.references.driving.leg import Leg
from drmpc_ros.references.driving.route import CUSP, Route
from drmpc_ros.references.driving.smoothing import leeway, smoothed
from drmpc_ros.references.polyline import Polyline

# A leg has about this many points at most, so a long path costs no more than a short one.
_POINTS = 2000
# Kinks are averaged over the way of this many seconds.
_AVERAGED = 0.4
# Radians of heading that are made up on the move.
_ASKEW = 0.6
# A base backs up to a goal that is within this many metres, if that saves turning.
_BACKING = 1.0


@dataclass(eq=False)
class Joining:
    """A base at `pose`, going at the signed `speed`. If `forward`, it faces the way it goes."""

    route: Route
    handling: Handling
    pose: Array
    speed: float
    forward: bool = False

    def legs(self, progress: float) -> list[Leg]:
        """Return the legs from the base to the end of the piece at `progress`, or far along it."""
        line, handling, position = self.route.line, self.handling, self.pose[:2]
        start, end = self.route.piece(progress)
        if end - progress < handling.spacing:
            return self._to_the_end(end)
        gear = self._gear(start, end, progress)
        braking = handling.cruise**2 / handling.travel.braking
        end = min(end, progress + max(_POINTS * handling.spacing, 4 * braking))
        distance = math.dist(position, line.point(progress))
        if distance <= handling.near + handling.rounding:
            # The smoothing needs some of what lies behind.
            behind = max(start, progress - 4 * _AVERAGED * handling.cruise)
            leg = self._leg(*line.between(behind, end), gear)
            place, off = leg.line.follow(
                position, float(np.interp(progress, leg.origins, leg.line.along))
            )
            askew = self._askew(leg.value(leg.headings, place), gear)
            abrupt = self._is_under_way(gear) and 0.15 < askew < _ASKEW and not leg.crabs
            if (
                off <= handling.near
                and not abrupt
                and (askew < _ASKEW or not handling.drive.is_car)
            ):
                return [leg]
        radius = handling.radius(self.speed)
        ahead = max(3 * max(distance, math.sqrt(distance * radius)), 0.5 * radius)
        target = progress + min(
            ahead, max(2 * radius, 1.5 * handling.stray * (not handling.drive.is_car))
        )
        return self._by_way_of(*line.between(min(target, end), end), progress, gear, distance)

    def _by_way_of(
        self, points: Array, origins: Array, progress: float, gear: int, distance: float
    ) -> list[Leg]:
        """Return the legs that lead to the first of `points`, and on along them."""
        before = self.route.line.point(origins[0] - self.handling.spacing / 4)
        after = self.route.line.point(min(origins[0] + self.handling.spacing / 4, origins[-1]))
        heading, chord = _bearing(after - before), points[0] - self.pose[:2]
        kink = abs(math.remainder(heading - _bearing(chord), math.tau))
        ways = [(np.array([self.pose[:2], points[0]]), gear)]
        if self.handling.drive.is_car:
            swing = max(kink, self._askew(_bearing(chord), gear))
            if swing > min(_ASKEW, np.hypot(*chord) / (2 * self.handling.radius(0.0))):
                ways = self._manoeuvre(np.append(points[0], heading + math.pi * (gear < 0)), 0.0)
                kink, distance = 0.0, 0.0
        legs = [(way, np.full(len(way), progress), each) for way, each in ways]
        if origins[-1] - origins[0] > 1e-6:
            if legs and legs[-1][2] == gear and kink < CUSP:
                way, stands, _ = legs.pop()
                points, origins = np.vstack([way[:-1], points]), np.append(stands[:-1], origins)
            legs.append((points, origins, gear))
        elif legs:
            legs[-1][1][-1] = origins[-1]
        return [self._leg(*leg, distance if not index else None) for index, leg in enumerate(legs)]

    def _to_the_end(self, end: float) -> list[Leg]:
        """Return the legs straight to the route's last point, as for a goal."""
        goal, handling = self.route.goal, self.handling
        if handling.drive.is_car:
            ways = self._manoeuvre(goal, 0.6 * handling.drive.turning_radius)
            return [self._leg(way, np.full(len(way), end), gear) for way, gear in ways]
        chord = goal[:2] - self.pose[:2]
        last = self.pose[2] if math.isnan(goal[2]) else goal[2]
        turning = self._askew(_bearing(chord), 1) + abs(
            math.remainder(last - _bearing(chord), math.tau)
        )
        backs = turning > math.pi and np.hypot(*chord) <= _BACKING and self._may_choose
        gear = -1 if backs and not handling.drive.is_holonomic else 1
        return [self._leg(np.array([self.pose[:2], goal[:2]]), np.full(2, end), gear, 0.0)]

    def _manoeuvre(self, goal: Array, run_in: float) -> list[tuple[Array, int]]:
        moving = int(np.sign(self.speed)) * (abs(self.speed) > 0.05 * self.handling.cruise)
        # It can shed some speed before it has to turn.
        radius = self.handling.radius(self.speed / 2)
        return manoeuvre(self.pose, goal, radius, self._may_choose, moving, run_in)

    def _gear(self, start: float, end: float, progress: float) -> int:
        """Return what the poses say. Where they do not, only a car reverses, between cusps."""
        drive, route = self.handling.drive, self.route
        if not self.handling.reverse or self._crabs(start):
            return 1
        if said := route.gear(start, end):
            return said
        if not drive.is_car or self.forward:
            return 1
        ahead = route.line.point(min(progress + self.handling.window, end)) - route.line.point(
            progress
        )
        suits = len(route.ends) > 1 or end - progress < 4 * drive.turning_radius
        return -1 if suits and self._askew(_bearing(ahead), 1) > math.pi / 2 else 1

    def _leg(self, points: Array, origins: Array, gear: int, offset: float | None = None) -> Leg:
        """Return the smooth leg along `points`. With an `offset`, they join a path from there."""
        route, handling, line = self.route, self.handling, Polyline(points)
        count = min(max(math.ceil(line.length / handling.spacing), 3), 10 * _POINTS)
        places, spacing = np.linspace(0.0, line.length, count + 1, retstep=True)
        points, origins = line.at(places), np.interp(places, line.along, origins)
        allowed, pinned = leeway(line, places, handling.rounding), 1
        if offset is not None:
            joining = places < 2 * line.along[1] + handling.window
            allowed[joining] = np.maximum(allowed[joining], max(offset / 3, handling.near))
            if self._is_under_way(gear) and self._askew(_bearing(line.sides[0]), gear) < _ASKEW:
                facing = gear * np.array([math.cos(self.pose[2]), math.sin(self.pose[2])])
                points[1], pinned = points[0] + spacing * facing, 2
        span = max(_AVERAGED * handling.cruise, 3 * handling.rounding) / max(spacing, 1e-9)
        points = smoothed(points, allowed, span, pinned, handling.drive.turning_radius)
        paces = np.full(len(places), handling.cruise)
        if route.paces is not None:
            paces = np.interp(origins, route.line.along, route.paces)
        yaws = None
        if self._crabs(origins[0]):
            yaws = np.full(len(places), self.pose[2])
            if route.yaws is not None:
                yaws = np.interp(origins, route.line.along, route.yaws)
        goes_on = origins[-1] < route.piece(origins[0])[1] - 1e-9 and origins[-1] > origins[0]
        return Leg(points, gear, origins, paces, handling, yaws, goes_on)

    def _crabs(self, progress: float) -> bool:
        """Whether the base's heading is free of its way. One with corners faces an unposed path."""
        drive, route = self.handling.drive, self.route
        free = (
            route.yaws is not None
            or progress >= route.line.length
            or len(drive.avoidance.footprint.corners) == 1
        )
        return drive.is_holonomic and self._may_choose and free

    @property
    def _may_choose(self) -> bool:
        return bool(self.handling.reverse) and not self.forward

    def _is_under_way(self, gear: int) -> bool:
        return gear * self.speed > 0.2 * self.handling.cruise

    def _askew(self, heading: float, gear: int) -> float:
        """Return the angle between `heading` and the way that the base goes in `gear`."""
        return abs(math.remainder(self.pose[2] + math.pi * (gear < 0) - heading, math.tau))


def _bearing(way: Array) -> float:
    return math.atan2(way[1], way[0])
