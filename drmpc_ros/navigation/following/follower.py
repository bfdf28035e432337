"""A wheeled base's path follower: a route's segments in order, the last turn, and rest."""

import math
from enum import Enum, auto

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.following.joining import Joining
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.parking import TARGET_SHARE, Parking, misses
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.following.segment import PathSegment

# Radians of heading error at which a base turns on the spot: at rest, under way, and no longer.
_OFF_AT_REST = 0.15
_OFF = 1.0
ALIGNED = 0.08
# A route that differs by less than this share of the goal's tolerance is the same.
_SAME = 0.1
# A base that is held up makes do with this share of a tolerance.
_NEAR_ENOUGH = 0.9
# The most segments that can be too short to drive, one after another.
_SKIPPED = 8


class Phase(Enum):
    DRIVING = auto()
    TURNING = auto()
    PARKED = auto()


class DriveFollower:
    """While DRIVING, the base is at `place` on `segments[0]`, and at `progress` on the route."""

    def __init__(self, route: Route, problem: Problem) -> None:
        self.route = route
        self.limits = MotionLimits.of(problem, route.top_speed)
        self._problem = problem
        self.phase = Phase.DRIVING
        self.parking = Parking()
        self.segments: list[PathSegment] = []
        self.progress = 0.0
        self.place = 0.0
        self._room = 0.0
        self._aligns = False
        self._sets_off = False
        self._resent = False
        self._last: Array | None = None
        self._update: Route | None = None

    @property
    def goal(self) -> Array:
        """The pose to park at. A heading that does not count is NaN."""
        counts = self.limits.goal.yaw_tolerance < math.inf
        return np.array(
            [*self.route.line.points[-1].tolist(), self.route.yaw if counts else math.nan]
        )

    @property
    def remaining(self) -> float:
        """Metres to the end of the route, along the segments that the base will drive."""
        if not self.segments:
            return self.route.line.length - self.progress
        beyond = self.route.line.length - self.segments[-1].origins[-1]
        return float(sum(segment.line.length for segment in self.segments) - self.place + beyond)

    @property
    def is_waiting(self) -> bool:
        """Whether a timetable still runs, and the base is not behind it."""
        table = self.route.timetable
        return table is not None and table.waits_for(self.progress + self.limits.near)

    def retune(self, problem: Problem, speed_limit: float) -> None:
        if problem is not self._problem or speed_limit != self.limits.speed_limit:
            self._problem = problem
            self._renew_limits(speed_limit)

    def rejoin(self, pose: Array, reach: float) -> None:
        """Take up the route again, up to `reach` further on, after a manoeuvre away from it."""
        end = min(self.progress + reach, self.route.piece(self.progress)[1])
        self.progress = max(self.route.line.nearest(pose[:2], self.progress, end)[0], self.progress)
        if self._last is not None:
            self._last = pose[:2]
        self.segments = []
        self.phase = Phase.DRIVING
        if self._is_at_end:
            self.progress = self.route.line.length

    def make_do(self) -> bool:
        """Let a base that is held up stay, if it is near enough. Return whether it is."""
        limits = self.limits
        position, heading = self.parking.misses
        turns_next = self.phase is Phase.DRIVING and not limits.drive.is_car
        is_near = position <= _NEAR_ENOUGH and (heading <= _NEAR_ENOUGH or turns_next)
        if not (self._is_at_end and is_near):
            return False
        self.progress = self.route.line.length
        self.segments = []
        self.phase = Phase.TURNING
        if heading <= _NEAR_ENOUGH:
            self.parking.ends_turning(limits, stalled=True)
            self.phase = Phase.PARKED
        return True

    def resume(self, route: Route) -> bool:
        """Go on along `route` if it is the present one, sent again. Return whether it is."""
        if route.timetable is not None or self.route.timetable is not None:
            return False
        if route.repeats(self.route, _SAME * self.limits.goal.tolerance):
            self._update = None
        elif route.line.resume(self.route.line, self.progress, self.limits.near) is None:
            return False
        else:
            self._update = route
        self._resent = True
        return True

    def move(self, motion: Pose) -> None:
        self.route = self.route.moved(motion)
        for segment in self.segments:
            segment.move(motion)
        if self._update is not None:
            self._update = self._update.moved(motion)

    def advance(
        self, pose: Array, speed: float, diverted: bool, stalled: bool, room: float
    ) -> None:
        """Begin a period. A `diverted` base is off its segment on purpose.

        It is known to have `room` metres all round it.
        """
        self._room = room
        self._locate(pose[:2])
        if self.segments and self._move_on(pose, diverted):
            self.segments = []
        self._take_update()
        self.parking.misses = misses(pose.tolist(), self.goal.tolist(), self.limits)
        if self.phase is Phase.PARKED and not self.parking.stays(self.limits, speed):
            self.phase = Phase.DRIVING
        if self.phase is Phase.DRIVING:
            self._next_segment(pose, speed, stalled)
        turns = self.phase is Phase.TURNING and not self.is_waiting
        if turns and self.parking.ends_turning(self.limits, stalled):
            self.phase = Phase.PARKED

    def aligns_to(self, segment: PathSegment, place: float, pose: Array) -> bool:
        """Return whether the base should turn to the segment's heading before it goes on."""
        most = _OFF_AT_REST if segment.crabs or self._sets_off else _OFF
        if self._aligns:
            most = ALIGNED
        self._aligns = segment.heading_error(place, pose) > most and not self.limits.drive.is_car
        return self._aligns

    @property
    def _is_at_end(self) -> bool:
        return self.route.line.length - self.progress <= 2 * self.limits.goal.tolerance

    def _take_update(self) -> None:
        """Go over to the route that came last, once a car has finished its manoeuvre."""
        begun = self.segments and self.progress <= self.segments[0].origins[0]
        if self._update is None or (begun and self.limits.drive.is_car):
            return
        route = self._update
        self._update = None
        before = self.goal.tolist()
        progress = route.line.resume(self.route.line, self.progress, self.limits.near)
        self.route = route
        self.progress = progress or 0.0
        self.segments = []
        is_longer = route.line.length - self.progress > self.limits.goal.tolerance
        if is_longer or misses(before, self.goal.tolist(), self.limits).max() > TARGET_SHARE:
            self.phase = Phase.DRIVING
            self.parking = Parking()
        self._renew_limits(self.limits.speed_limit)

    def _renew_limits(self, speed_limit: float) -> None:
        limits = MotionLimits.of(self._problem, self.route.top_speed, speed_limit)
        if limits != self.limits:
            self.limits = limits
            self.segments = []

    def _locate(self, position: Array) -> None:
        """Search the whole route for a base that is new to it, or has been put elsewhere."""
        line = self.route.line
        limits = self.limits
        last = self._last
        resent = self._resent
        self._resent = False
        self._last = position
        if last is None:
            self.progress = line.join(position, limits.near + limits.rounding)
            if self.route.timetable is not None:
                self.progress = min(self.progress, self.route.timetable.progress)
            return
        stride = 2 * limits.travel.top * limits.period
        elsewhere = math.dist(position, last) > limits.max_offset + stride
        if self.phase is Phase.PARKED:
            away = math.dist(position, line.points[-1])
            elsewhere = resent and away > limits.max_offset + limits.goal.tolerance
        if elsewhere:
            self.progress = line.join(position, limits.near, self.progress)
            self.segments = []
            self.phase = Phase.DRIVING
            self.parking = Parking()

    def _move_on(self, pose: Array, diverted: bool) -> bool:
        """Find the base on its segment, and return whether it needs new segments."""
        segment = self.segments[0]
        limits = self.limits
        self.place, off = segment.line.follow(pose[:2], self.place)
        self.progress = segment.value(segment.origins, self.place)
        if segment.continues and self.place > segment.line.length / 2:
            return True
        is_lost = limits.drive.is_car and segment.heading_error(self.place, pose) > _OFF
        return not diverted and (off > limits.max_offset or is_lost)

    def _next_segment(self, pose: Array, speed: float, stalled: bool) -> None:
        """Drop the segments that are done, and find new ones. With none left, driving is over."""
        limits = self.limits
        route = self.route
        fresh = not self.segments
        for _ in range(_SKIPPED):
            if not self.segments and not self._plan(pose, speed):
                break
            segment = self.segments[0]
            close = limits.at_cusp
            if len(self.segments) == 1 and segment.origins[-1] >= route.line.length:
                close = min(TARGET_SHARE * limits.goal.tolerance, limits.near)
            if segment.line.length - self.place > close * (3 if stalled else 1):
                self._sets_off = fresh and abs(speed) < 0.2 * limits.cruise
                return
            self.progress = float(self.segments.pop(0).origins[-1])
            fresh = True
            self.place = self.segments[0].line.follow(pose[:2], 0.0)[0] if self.segments else 0.0
        self.phase = Phase.TURNING
        self.segments = []

    def _plan(self, pose: Array, speed: float) -> bool:
        """Plan segments from the base's pose, and return whether there are any to drive."""
        route = self.route
        limits = self.limits
        while (end := route.piece(self.progress)[1]) - self.progress < limits.near / 4:
            self.progress = end
            if end >= route.line.length:
                if self.parking.ends_driving(limits):
                    return False
                break
        joining = Joining(route, limits, pose, speed, self._room)
        ended = self.progress >= route.line.length
        self.segments = joining.to_goal(self.goal) if ended else joining.along(self.progress)
        self.place = self.segments[0].locate(pose, self.progress)[0] if self.segments else 0.0
        return bool(self.segments)
