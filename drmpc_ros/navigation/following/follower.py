"""One route under way: its legs in order, then the turn to its last heading, then rest."""

import math
from enum import Enum, auto

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.following.joining import Joining
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.parking import AIM, Parking, misses
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.following.segment import PathSegment

# Radians of heading error at which a base turns on the spot: at rest, under way, and no longer.
_OFF_AT_REST, _OFF, _ALIGNED = 0.15, 1.0, 0.08
# A route that differs by less than this share of the goal's tolerance is the same.
_SAME = 0.1
# Metres from a cusp at which the next leg begins.
_AT_CUSP = 0.03
# The most legs that can be too short to drive, one after another.
_SKIPPED = 8


class Phase(Enum):
    DRIVING = auto()
    TURNING = auto()
    PARKED = auto()


class Follower:
    """While DRIVING, the base is at `place` on the first of `legs`, which stands for `progress`."""

    def __init__(self, route: Route, problem: Problem) -> None:
        self.route, self.handling = route, MotionLimits.of(problem, route.top_pace)
        self._problem, self.phase, self.parking = problem, Phase.DRIVING, Parking()
        self.legs: list[PathSegment] = []
        self.progress = self.place = 0.0
        self._aligns = self._sets_off = self._forward = self._resent = False
        self._last: Array | None = None
        self._update: Route | None = None

    @property
    def goal(self) -> Array:
        """The pose to park at. A heading that does not count is NaN."""
        counts = self.handling.goal.yaw_tolerance < math.inf
        return np.array(
            [*self.route.line.points[-1].tolist(), self.route.yaw if counts else math.nan]
        )

    @property
    def remaining(self) -> float:
        """Metres to the end of the route, by the way that the base will take."""
        if not self.legs:
            return self.route.line.length - self.progress
        beyond = self.route.line.length - self.legs[-1].origins[-1]
        return float(sum(leg.line.length for leg in self.legs) - self.place + beyond)

    @property
    def is_waiting(self) -> bool:
        """Whether a timetable still runs, and the base is not behind it."""
        table = self.route.timetable
        return table is not None and table.waits_for(self.progress + self.handling.near)

    def retune(self, problem: Problem) -> None:
        self._problem = problem
        if (handling := MotionLimits.of(problem, self.route.top_pace)) != self.handling:
            self.handling, self.legs = handling, []

    def resume(self, route: Route) -> bool:
        """Go on along `route` if it is the present one, sent again. Return whether it is."""
        if route.timetable is not None or self.route.timetable is not None:
            return False
        if route.repeats(self.route, _SAME * self.handling.goal.tolerance):
            self._update = None
        elif route.line.resume(self.route.line, self.progress, self.handling.near) is None:
            return False
        else:
            self._update = route
        self._resent = True
        return True

    def move(self, motion: Pose) -> None:
        self.route = self.route.moved(motion)
        for leg in self.legs:
            leg.move(motion)
        if self._update is not None:
            self._update = self._update.moved(motion)

    def face_the_way(self) -> None:
        """Give up going backward or sideways by choice, as when the sensor does not look there."""
        if self.legs and not self._forward and (self.legs[0].gear < 0 or self.legs[0].crabs):
            self.legs, self._forward = [], True

    def advance(self, pose: Array, speed: float, diverted: bool, stalled: bool) -> None:
        """Begin a period. A `diverted` base is off its leg on purpose."""
        self._locate(pose[:2])
        if self.legs and self._move_on(pose, diverted):
            self.legs = []
        self._take_update()
        self.parking.misses = misses(pose.tolist(), self.goal.tolist(), self.handling)
        if self.phase is Phase.PARKED and not self.parking.stays(self.handling, speed):
            self.phase = Phase.DRIVING
        if self.phase is Phase.DRIVING:
            self._next_leg(pose, speed, stalled)
        turns = self.phase is Phase.TURNING and not self.is_waiting
        if turns and self.parking.ends_turning(self.handling, stalled):
            self.phase = Phase.PARKED

    def aligns_to(self, leg: PathSegment, place: float, pose: Array) -> bool:
        """Return whether the base should turn to the leg's heading before it goes on."""
        most = _ALIGNED if self._aligns else _OFF_AT_REST if leg.crabs or self._sets_off else _OFF
        self._aligns = leg.askew(place, pose) > most and not self.handling.drive.is_car
        return self._aligns

    def _take_update(self) -> None:
        """Go over to the route that came last, once a car has finished its manoeuvre."""
        begun = self.legs and self.progress <= self.legs[0].origins[0]
        if self._update is None or (begun and self.handling.drive.is_car):
            return
        route, self._update, before = self._update, None, self.goal.tolist()
        progress = route.line.resume(self.route.line, self.progress, self.handling.near)
        self.route, self.progress, self.legs = route, progress or 0.0, []
        is_longer = route.line.length - self.progress > self.handling.goal.tolerance
        if is_longer or misses(before, self.goal.tolist(), self.handling).max() > AIM:
            self.phase, self.parking = Phase.DRIVING, Parking()
        self.retune(self._problem)

    def _locate(self, position: Array) -> None:
        """Search the whole route for a base that is new to it, or has been put elsewhere."""
        line, handling, last = self.route.line, self.handling, self._last
        resent, self._resent, self._last = self._resent, False, position
        if last is None:
            self.progress = line.join(position, handling.near + handling.rounding)
            if self.route.timetable is not None:
                self.progress = min(self.progress, self.route.timetable.progress)
            return
        stride = 2 * handling.travel.top * handling.period
        elsewhere = math.dist(position, last) > handling.stray + stride
        if self.phase is Phase.PARKED:
            away = math.dist(position, line.points[-1])
            elsewhere = resent and away > handling.stray + handling.goal.tolerance
        if elsewhere:
            self.progress, self.legs = line.join(position, handling.near, self.progress), []
            self.phase, self.parking = Phase.DRIVING, Parking()

    def _move_on(self, pose: Array, diverted: bool) -> bool:
        """Find the base on its leg, and return whether it needs new legs."""
        leg, handling = self.legs[0], self.handling
        self.place, off = leg.line.follow(pose[:2], self.place)
        self.progress = leg.value(leg.origins, self.place)
        if leg.goes_on and self.place > leg.line.length / 2:
            return True
        is_lost = handling.drive.is_car and leg.askew(self.place, pose) > _OFF
        return not diverted and (off > handling.stray or is_lost)

    def _next_leg(self, pose: Array, speed: float, stalled: bool) -> None:
        """Drop the legs that are done, and find new ones. With none left, driving is over."""
        handling, route, fresh = self.handling, self.route, not self.legs
        for _ in range(_SKIPPED):
            if not self.legs and not self._plan(pose, speed):
                break
            leg, close = self.legs[0], max(_AT_CUSP, handling.drive.turning_radius / 40)
            if len(self.legs) == 1 and leg.origins[-1] >= route.line.length:
                close = min(AIM * handling.goal.tolerance, handling.near)
            if leg.line.length - self.place > close * (3 if stalled else 1):
                self._sets_off = fresh and abs(speed) < 0.2 * handling.cruise
                return
            self.progress, fresh = float(self.legs.pop(0).origins[-1]), True
            self.place = self.legs[0].line.follow(pose[:2], 0.0)[0] if self.legs else 0.0
        self.phase, self.legs = Phase.TURNING, []

    def _plan(self, pose: Array, speed: float) -> bool:
        """Lay legs from the base, and return whether there are any to drive."""
        route, handling = self.route, self.handling
        while (end := route.piece(self.progress)[1]) - self.progress < handling.near / 4:
            self.progress = end
            if end >= route.line.length:
                if self.parking.ends_driving(handling):
                    return False
                break
        joining = Joining(route, handling, pose, speed, self._forward)
        ended = self.progress >= route.line.length
        self.legs = joining.to_goal(self.goal) if ended else joining.along(self.progress)
        self.place = self.legs[0].locate(pose, self.progress)[0] if self.legs else 0.0
        return bool(self.legs)
