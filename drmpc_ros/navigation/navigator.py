"""What a wheeled base is to do in each period: follow its route among obstacles, or rest."""

import copy
import math
from dataclasses import replace

import numpy as np

from drmpc_ros.model.algebra.quick import spaced
from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.following import courses
from drmpc_ros.navigation.following.follower import Follower, Phase
from drmpc_ros.navigation.following.rollout import Rollout
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.following.segment import PathSegment
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.local_path import LocalPath
from drmpc_ros.planning.preview import ReferenceTrajectory
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.stall import Stall
from drmpc_ros.references.trajectory import Trajectory, path_states

# Seconds at a standstill after which the follower makes do, or tries another way.
_STALLED = 1.5
# The most poses that are searched for obstacles.
_SEARCHED = 300


class Navigator(Reference):
    """The reference of a true drive. A set-point is a goal, and holding is standing still."""

    def __init__(self, problem: Problem, set_point: Array) -> None:
        super().__init__(problem)
        self.surroundings, self._stall = Surroundings(), Stall()
        self._follower: Follower | None = None
        # The way that it is on, which it keeps to while it brakes.
        self._rollout: Rollout | None = None
        self._diversion: tuple[PathSegment, Array, PathSegment, float] | None = None
        self._situation: ControllerState | None = None
        self._pose: Array | None = None
        self._takes_over = True
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self.set_point = set_point
        self._start(Route.create(set_point[None]))

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        times, poses = trajectory.times, np.array(trajectory.states)
        for column, otherwise in zip(poses.T[:2], self.point(self._pose), strict=False):
            known = ~np.isnan(column)
            column[:] = np.interp(times, times[known], column[known]) if known.any() else otherwise
        self._start(Route.create(poses, times, on_time=not as_path))

    def follow_path(self, states: Array, stamps: Array | None, key: str) -> None:
        self._start(Route.create(path_states(self._problem, states, key), stamps))

    def come_to_rest(self) -> None:
        self._follower, self.arrived, self.blocked = None, False, False

    hold = come_to_rest

    def hold_anew(self) -> None:
        self._rollout, self._pose, self._takes_over = None, None, True
        self._stall.reset()
        if self.arrived:
            self.come_to_rest()

    def move(self, motion: Pose) -> None:
        if self._follower is not None:
            self._follower.move(motion)

    @property
    def doubt(self) -> Doubt | None:
        return self.paused or self.surroundings.doubt

    @property
    def remaining(self) -> float:
        return self._follower.remaining if self._follower else 0.0

    @property
    def off_path(self) -> float:
        follower, pose = self._follower, self._pose
        if follower is None or pose is None or not follower.route.line.length:
            return 0.0
        return follower.route.line.follow(pose[:2], follower.progress)[1]

    def advance(self, current: ControllerState) -> None:
        problem, around, follower = current.problem, self.surroundings, self._follower
        assert problem.drive is not None
        if follower is not None and problem is not self._problem:
            follower.retune(problem)
        if self._takes_over and self._pose is not None and current.measured:
            moving = courses.under_way(current, self._pose)
            current, self._takes_over = moving or current, moving is not None
        self._problem, self._situation, self._pose = problem, current, current.state
        seen = current.present if current.lag else current.state
        seen = seen if current.measured else None
        settings, period = problem.drive.avoidance, problem.period
        around.advance(seen, settings, period, current.error, current.certified)
        self.back_offs, self.violation_rates = around.back_offs, around.violation_rates
        if follower is not None and follower.route.timetable is not None and not self.paused:
            follower.route.timetable.advance(period, current.lag)
        if self._pose is None or not current.measured:
            return
        speed = math.copysign(math.hypot(*current.sent[0, :-1]), current.sent[0, 0])
        if follower is not None and not self._must_stop:
            self._drive(follower, self._pose, speed, current.coasting)
            return
        self._stall.reset()
        self.blocked, rollout = False, self._rollout
        if rollout is not None:
            rollout.place = rollout.leg.line.follow(self._pose[:2], rollout.place)[0]
            self._rollout = rollout if abs(speed) > 1e-6 else None

    def point(self, state: Array | None) -> Array:
        follower = self._follower
        wanted = np.full(3, np.nan) if follower is None else follower.goal
        if follower is not None and follower.legs and follower.route.line.length:
            wanted = follower.legs[0].poses(np.array([follower.place]))[0]
        if state is None:
            return np.nan_to_num(wanted)
        return unwrapped(np.where(np.isnan(wanted), state, wanted), state, (2,))

    def ahead(self, state: Array, steps: int) -> ReferenceTrajectory:
        current, follower, rollout = self._situation, self._follower, self._rollout
        if current is None or self._pose is None or self._pose.tolist() != state.tolist():
            return self._supposing(state).ahead(state, steps)
        if follower is None or self._must_stop:
            course = courses.braking(rollout, current, steps)
        elif rollout is not None:
            if (table := follower.route.timetable) is not None:
                rollout = courses.on_time(rollout, table, steps, follower.phase is Phase.TURNING)
            course = courses.driving(rollout, current, steps)
        elif follower.parking.given_up or (current.certified and "tracks" not in self.back_offs):
            course = courses.braking(None, current, steps)
        else:
            course = courses.standing(self.point(state), current, steps, self.speed_limit)
        clearance = self.surroundings.clearance(current.lag)
        return course if clearance is None else replace(course, clearance=clearance)

    @property
    def _must_stop(self) -> bool:
        return self.paused is not None or self.surroundings.must_stop

    def _start(self, route: Route) -> None:
        follower = self._follower
        if follower is None or not follower.resume(route):
            self._follower = follower = Follower(route, self._problem)
        self.arrived = follower.parking.arrived

    def _drive(self, follower: Follower, pose: Array, speed: float, coasting: float) -> None:
        """Move the follower on, and choose the way to roll along."""
        handling, rollout = follower.handling, self._rollout
        stalled = self._stall.seconds >= _STALLED
        diverted = rollout is not None and rollout.leg not in follower.legs
        follower.advance(pose, speed, diverted, stalled)
        way, cruise, self._rollout = LocalPath(), min(handling.cruise, self.speed_limit), None
        if follower.phase is Phase.DRIVING:
            way = self._roll(follower, pose, cruise, coasting)
            backs = follower.legs[0].gear < 0 and not handling.drive.is_car
            if (stalled and way.speed < cruise / 2) or (backs and way.detour is not None):
                follower.face_the_way()
        elif follower.phase is Phase.TURNING:
            self._rollout = courses.last_turn(follower.goal, pose, handling)
        if follower.phase is Phase.PARKED or follower.is_waiting:
            self._stall.reset()
        else:
            self._stall.watch(pose[:2].tolist(), cruise, handling.period, pose[2])
        self.arrived = follower.parking.arrived
        self.blocked = bool(way.blocked or self._stall.blocked or follower.parking.given_up)

    def _roll(self, follower: Follower, pose: Array, cruise: float, coasting: float) -> LocalPath:
        """Set the rollout along the present leg, or round what is on it."""
        handling, leg, place, way = follower.handling, follower.legs[0], follower.place, LocalPath()
        braking, stop = handling.travel.braking, math.inf if leg.goes_on else leg.line.length
        if self.back_offs:
            end = min(place + 1.1 * self.surroundings.reach(cruise, braking), leg.line.length)
            count = 2 + min(int((end - place) / handling.spacing), _SEARCHED)
            poses, radius = leg.poses(spaced(place, end, count)), handling.drive.turning_radius
            reaction = handling.reaction + coasting / cruise
            pace = cruise, braking, reaction, radius, handling.drive.is_holonomic
            way = self.surroundings.way(poses, *pace)
            if way.detour is not None:
                leg, end = self._diverted(leg, way.detour, place, end)
                place, stop = leg.line.follow(pose[:2], 0.0)[0], leg.line.length + stop - end
        stop, cap = min(stop, place + way.room) - coasting, min(way.speed, self.speed_limit)
        aligns = follower.aligns_to(leg, place, pose)
        self._rollout = Rollout(leg, place, handling, stop, cap, aligns, way.turn_rate)
        return way

    def _diverted(
        self, leg: PathSegment, detour: Array, start: float, end: float
    ) -> tuple[PathSegment, float]:
        """Return the leg along a `detour`, and where it is back. Both are kept with the detour."""
        last = self._diversion
        if last is None or last[0] is not leg or last[1] is not detour:
            last = self._diversion = leg, detour, leg.diverted(detour, start, end), end
        return last[2:]

    def _supposing(self, state: Array) -> "Navigator":
        """Return a driver that has found the base at rest in `state`. This one is unchanged."""
        other, problem = copy.deepcopy(self, {id(self._problem): self._problem}), self._problem
        sent = np.tile(problem.limits.safe, (problem.system.delay_steps + 1, 1))
        disturbance_estimate = np.zeros(problem.system.n_loads)
        other.advance(
            ControllerState(state, True, sent, problem, {}, True, None, disturbance_estimate)
        )
        return other
