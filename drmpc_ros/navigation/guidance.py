"""From what the follower wants to what is driven: the path, a detour, a manoeuvre, or a stop."""

import math

import numpy as np

from drmpc_ros.model.algebra.quick import spaced
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.response import WheelResponse
from drmpc_ros.navigation.following import trajectories
from drmpc_ros.navigation.following.follower import DriveFollower, Phase
from drmpc_ros.navigation.following.rollout import Rollout
from drmpc_ros.navigation.following.segment import PathSegment
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.local_path import LocalPath, LocalPlanner
from drmpc_ros.navigation.routing.pace import Pace
from drmpc_ros.navigation.routing.recovery import IN_THE_WAY, Recovery
from drmpc_ros.references.stall import Stall

# Seconds at a standstill after which the follower makes do, or another way is tried.
_STALLED = 1.5
# The most poses that are searched for obstacles.
_SEARCHED = 300
# A manoeuvre starts below this share of the cruising speed.
_AT_REST = 0.03


class Guidance:
    """`rollout` is what to drive, or None at the goal. While it `stands`, the base brakes.

    `hindrance` says why the base is blocked, and `unseen` why it cannot see far enough.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        self.rollout: Rollout | None = None
        self.stands = False
        self.hindrance = ""
        self.unseen = ""
        self._surroundings = surroundings
        self._local_planner = LocalPlanner(surroundings)
        self._recovery = Recovery(surroundings)
        self._stall = Stall()
        # Unlike the stall, this runs on while the base stands on purpose.
        self._standstill = Stall()
        self._braked = False
        self._time = 0.0
        self._detour: tuple[PathSegment, Array, PathSegment, float] | None = None

    def brake(self, pose: Array, response: WheelResponse, cause: str, period: float) -> None:
        """Begin a period in which the base must stop. It steers along its segment until then.

        A `cause` keeps it from its goal, so that it is blocked once it has stood for long.
        """
        self._release()
        if cause:
            self._stall.watch(pose[:2].tolist(), math.inf, period, pose[2])
            self.hindrance = cause if self._stall.blocked else ""
        self._braked = True
        rollout = self.rollout
        if rollout is not None:
            rollout.place = rollout.segment.line.follow(pose[:2], rollout.place)[0]
        if np.abs(response.sent[0, :-1]).max() < 1e-6:
            self.rollout = None

    def _release(self) -> None:
        self._recovery.cancel()
        self._standstill.reset()
        self.stands = False
        self.hindrance = ""
        self.unseen = ""

    def restart(self) -> None:
        """Begin anew, for another goal or another footprint."""
        self._release()
        self._stall.reset()
        self._recovery = Recovery(self._surroundings)

    def advance(
        self, follower: DriveFollower, pose: Array, response: WheelResponse, certified: bool
    ) -> None:
        """Begin a period."""
        limits = follower.limits
        pace = Pace.of(limits, response)
        self._time += limits.period
        self.unseen = ""
        before = self.hindrance
        if self._braked:
            self._stall.reset()
            self._braked = False
        if not self._manoeuvres(follower, pose, pace):
            self._follow(follower, pose, response, pace)
        rollout = self.rollout
        if rollout is not None and self._surroundings.is_active and not certified:
            speed, rate = pace.cautious(self._surroundings.gap, limits.drive.avoidance.footprint)
            rollout.cap = min(rollout.cap, speed)
            rollout.turn_cap = min(rollout.turn_cap, rate)
        should_move = rollout is not None and not follower.is_waiting
        watches = (self._stall, should_move and not self.stands), (self._standstill, should_move)
        for stall, is_running in watches:
            if is_running:
                stall.watch(pose[:2].tolist(), limits.cruise, limits.period, pose[2])
            else:
                stall.reset()
        if follower.parking.given_up:
            self.hindrance = "the car has missed its goal too often: widen goal.tolerance"
        elif self._stall.blocked and not self.hindrance:
            self.hindrance = "the base has stood still, though it should be moving"
        elif self._standstill.blocked and not self.hindrance:
            # A way that only seems free does not end a blockage. Moving does.
            self.hindrance = before

    def _manoeuvres(self, follower: DriveFollower, pose: Array, pace: Pace) -> bool:
        """Drive on along a manoeuvre, and return whether there is one."""
        surroundings = self._surroundings
        manoeuvre = self._recovery.manoeuvre
        surroundings.squeezing = manoeuvre is not None
        if manoeuvre is None:
            return False
        manoeuvre.limits = follower.limits
        rollout = manoeuvre.rollout(pose, pace, self._stall.seconds >= _STALLED)
        if rollout is None:
            self._recovery.manoeuvre = None
            self._local_planner.forget_detour()
            self._stall.reset()
            follower.rejoin(pose, pace.reach(follower.limits.drive.avoidance.footprint))
            return False
        surroundings.detour = manoeuvre.line
        self.unseen = manoeuvre.unseen
        self.rollout = rollout
        self.stands = False
        self.hindrance = ""
        return True

    def _follow(
        self, follower: DriveFollower, pose: Array, response: WheelResponse, pace: Pace
    ) -> None:
        """Drive along the route or round what is on it, unless the base is held up."""
        stalled = self._stall.seconds >= _STALLED
        diverted = self.rollout is not None and self.rollout.segment not in follower.segments
        room = self._surroundings.gap if "obstacles" in self._surroundings.back_offs else 0.0
        follower.advance(pose, response.speed, diverted, stalled, room)
        path = LocalPath()
        self.rollout = None
        if follower.phase is Phase.DRIVING:
            path = self._along_segment(follower, pose, pace)
        elif follower.phase is Phase.TURNING:
            self.rollout = trajectories.last_turn(follower.goal, pose, follower.limits)
        self.unseen = path.unseen
        cause = self._recovery.cause(self.rollout, pose, path, pace, stalled)
        if cause and follower.make_do():
            self._release()
            self.stands = True
            return
        self.stands = bool(cause)
        if not cause:
            self._recovery.cancel()
        elif abs(response.speed) < _AT_REST * follower.limits.cruise:
            footprint = follower.limits.drive.avoidance.footprint
            self._recovery.search(follower, pose, pace.reach(footprint))
        self.hindrance = cause if self._recovery.has_failed else ""
        if path.blocked:
            self.hindrance = IN_THE_WAY
        elif path.blind:
            self.hindrance = (
                f"the way ahead is not known to be free: {path.unseen or 'it is hidden'}"
            )

    def _along_segment(self, follower: DriveFollower, pose: Array, pace: Pace) -> LocalPath:
        """Set the rollout along the present segment, or round what is on it."""
        limits = follower.limits
        settings = limits.drive.avoidance
        segment = follower.segments[0]
        place = follower.place
        path = LocalPath()
        stop = math.inf if segment.continues else segment.line.length
        if self._surroundings.is_active:
            end = min(place + 1.1 * pace.reach(settings.footprint), segment.line.length)
            count = 2 + min(int((end - place) / limits.spacing), _SEARCHED)
            poses = segment.poses(spaced(place, end, count))
            path = self._local_planner.plan(pose, poses, pace, settings, self._time)
            self._surroundings.detour = path.detour
            if path.detour is not None:
                segment, end = self._diverted(segment, path.detour, place, end)
                place = segment.line.follow(pose[:2], 0.0)[0]
                stop = segment.line.length + stop - end
        aligns = follower.aligns_to(segment, place, pose)
        stop = min(stop, place + path.room)
        self.rollout = Rollout(segment, place, limits, stop, path.speed, aligns)
        return path

    def _diverted(
        self, segment: PathSegment, detour: Array, start: float, end: float
    ) -> tuple[PathSegment, float]:
        """Return the segment along a `detour`, and where it rejoins. Both are cached."""
        last = self._detour
        if last is None or last[0] is not segment or last[1] is not detour:
            last = (segment, detour, segment.diverted(detour, start, end), end)
            self._detour = last
        return last[2:]
