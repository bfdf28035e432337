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
from drmpc_ros.navigation.following import trajectories
from drmpc_ros.navigation.following.follower import DriveFollower, Phase
from drmpc_ros.navigation.following.rollout import Rollout
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.following.segment import PathSegment
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.local_path import LocalPath, LocalPlanner, Pace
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
    """All that the controller sees of a wheeled base.

    `advance` takes the pose, and `surroundings` what was sensed. `ahead` gives the reference
    trajectory, the limits on its commands and the obstacle constraints. A set-point is a goal, and
    holding is standing still.
    """

    def __init__(self, problem: Problem, set_point: Array) -> None:
        super().__init__(problem)
        self.surroundings = Surroundings()
        self._local_planner = LocalPlanner(self.surroundings)
        self._stall = Stall()
        self._time = 0.0
        self._follower: DriveFollower | None = None
        # Kept while the base brakes, so that it steers along its segment until it stands.
        self._rollout: Rollout | None = None
        self._detour_segment: tuple[PathSegment, Array, PathSegment, float] | None = None
        self._current: ControllerState | None = None
        self._pose: Array | None = None
        self._takes_over = True
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self.set_point = set_point
        self._start(Route.create(set_point[None]))

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        times = trajectory.times
        poses = np.array(trajectory.states)
        for column, otherwise in zip(poses.T[:2], self.point(self._pose), strict=False):
            known = ~np.isnan(column)
            column[:] = np.interp(times, times[known], column[known]) if known.any() else otherwise
        self._start(Route.create(poses, times, on_time=not as_path))

    def follow_path(self, states: Array, stamps: Array | None, key: str) -> None:
        self._start(Route.create(path_states(self._problem, states, key), stamps))

    def come_to_rest(self) -> None:
        self._follower = None
        self.arrived = False
        self.blocked = False

    hold = come_to_rest

    def hold_anew(self) -> None:
        self._rollout = None
        self._pose = None
        self._takes_over = True
        self._stall.reset()
        if self.arrived:
            self.come_to_rest()

    def move(self, motion: Pose) -> None:
        if self._follower is not None:
            self._follower.move(motion)

    @property
    def possible_speed(self) -> float | None:
        assert self._problem.drive is not None
        return self._problem.drive.max_speed

    @property
    def doubt(self) -> Doubt | None:
        return self.paused or self.surroundings.doubt

    @property
    def warnings(self) -> list[str]:
        return self.surroundings.warnings

    @property
    def remaining(self) -> float:
        return self._follower.remaining if self._follower else 0.0

    @property
    def off_path(self) -> float:
        follower = self._follower
        pose = self._pose
        if follower is None or pose is None or not follower.route.line.length:
            return 0.0
        return follower.route.line.follow(pose[:2], follower.progress)[1]

    def advance(self, current: ControllerState) -> None:
        problem = current.problem
        around = self.surroundings
        follower = self._follower
        assert problem.drive is not None
        if follower is not None and problem is not self._problem:
            follower.retune(problem)
        if self._takes_over and self._pose is not None and current.measured:
            moving = trajectories.taking_over(current, self._pose)
            current = moving or current
            self._takes_over = moving is not None
        self._problem = problem
        self._current = current
        self._pose = current.state
        seen = current.present if current.lag else current.state
        seen = seen if current.measured else None
        settings = problem.drive.avoidance
        period = problem.period
        around.advance(seen, settings, period, current.error, current.certified)
        self._time += period
        self.back_offs = around.back_offs
        self.violation_rates = around.violation_rates
        if follower is not None and follower.route.timetable is not None and not self.paused:
            follower.route.timetable.advance(period, current.lag)
        if self._pose is None or not current.measured:
            return
        speed = math.copysign(math.hypot(*current.sent[0, :-1]), current.sent[0, 0])
        if follower is not None and not self._must_stop:
            self._drive(follower, self._pose, speed, current.coasting)
            return
        self._stall.reset()
        self.blocked = False
        rollout = self._rollout
        if rollout is not None:
            rollout.place = rollout.segment.line.follow(self._pose[:2], rollout.place)[0]
            self._rollout = rollout if abs(speed) > 1e-6 else None

    def point(self, state: Array | None) -> Array:
        follower = self._follower
        wanted = np.full(3, np.nan) if follower is None else follower.goal
        if follower is not None and follower.segments and follower.route.line.length:
            wanted = follower.segments[0].poses(np.array([follower.place]))[0]
        if state is None:
            return np.nan_to_num(wanted)
        return unwrapped(np.where(np.isnan(wanted), state, wanted), state, (2,))

    def ahead(self, state: Array, steps: int) -> ReferenceTrajectory:
        current = self._current
        follower = self._follower
        rollout = self._rollout
        if current is None or self._pose is None or self._pose.tolist() != state.tolist():
            return self._at_rest_in(state).ahead(state, steps)
        if follower is None or self._must_stop:
            trajectory = trajectories.braking(rollout, current, steps)
        elif rollout is not None:
            if (table := follower.route.timetable) is not None:
                rollout = trajectories.on_time(
                    rollout, table, steps, follower.phase is Phase.TURNING
                )
            trajectory = trajectories.driving(rollout, current, steps)
        elif follower.parking.given_up or (current.certified and "tracks" not in self.back_offs):
            trajectory = trajectories.braking(None, current, steps)
        else:
            trajectory = trajectories.standing(self.point(state), current, steps, self.speed_limit)
        clearance = self.surroundings.clearance(current.lag)
        return trajectory if clearance is None else replace(trajectory, clearance=clearance)

    @property
    def _must_stop(self) -> bool:
        return self.paused is not None or self.surroundings.must_stop

    def _start(self, route: Route) -> None:
        follower = self._follower
        if follower is None or not follower.resume(route):
            self._follower = follower = DriveFollower(route, self._problem)
        self.arrived = follower.parking.arrived

    def _drive(self, follower: DriveFollower, pose: Array, speed: float, coasting: float) -> None:
        """Move the follower on, and set the rollout."""
        limits = follower.limits
        rollout = self._rollout
        stalled = self._stall.seconds >= _STALLED
        diverted = rollout is not None and rollout.segment not in follower.segments
        follower.advance(pose, speed, diverted, stalled)
        path = LocalPath()
        cruise = min(limits.cruise, self.speed_limit)
        self._rollout = None
        if follower.phase is Phase.DRIVING:
            path = self._roll(follower, pose, cruise, coasting)
            backs = follower.segments[0].gear < 0 and not limits.drive.is_car
            if (stalled and path.speed < cruise / 2) or (backs and path.detour is not None):
                follower.face_forward()
        elif follower.phase is Phase.TURNING:
            self._rollout = trajectories.last_turn(follower.goal, pose, limits)
        if follower.phase is Phase.PARKED or follower.is_waiting:
            self._stall.reset()
        else:
            self._stall.watch(pose[:2].tolist(), cruise, limits.period, pose[2])
        self.arrived = follower.parking.arrived
        self.blocked = bool(path.blocked or self._stall.blocked or follower.parking.given_up)

    def _roll(
        self, follower: DriveFollower, pose: Array, cruise: float, coasting: float
    ) -> LocalPath:
        """Set the rollout along the present segment, or round what is on it."""
        limits = follower.limits
        segment = follower.segments[0]
        place = follower.place
        path = LocalPath()
        braking = limits.travel.braking
        stop = math.inf if segment.continues else segment.line.length
        if self.back_offs:
            drive = limits.drive
            reaction = limits.reaction + coasting / cruise + limits.period
            pace = Pace(
                max(cruise, 1e-3), braking, reaction, drive.turning_radius, drive.is_holonomic
            )
            end = min(place + 1.1 * pace.reach(drive.avoidance.footprint), segment.line.length)
            count = 2 + min(int((end - place) / limits.spacing), _SEARCHED)
            poses = segment.poses(spaced(place, end, count))
            current = self._current
            assert current is not None
            seen = current.present if current.lag and current.present is not None else pose
            path = self._local_planner.plan(
                seen, poses, pace, drive.avoidance, self._time, current.certified
            )
            if path.detour is not None:
                segment, end = self._diverted(segment, path.detour, place, end)
                place = segment.line.follow(pose[:2], 0.0)[0]
                stop = segment.line.length + stop - end
        stop = min(stop, place + path.room) - coasting
        cap = min(path.speed, self.speed_limit)
        aligns = follower.aligns_to(segment, place, pose)
        self._rollout = Rollout(segment, place, limits, stop, cap, aligns, path.turn_rate)
        return path

    def _diverted(
        self, segment: PathSegment, detour: Array, start: float, end: float
    ) -> tuple[PathSegment, float]:
        """Return the segment along a `detour`, and where it rejoins. Both are cached."""
        last = self._detour_segment
        if last is None or last[0] is not segment or last[1] is not detour:
            last = self._detour_segment = segment, detour, segment.diverted(detour, start, end), end
        return last[2:]

    def _at_rest_in(self, state: Array) -> "Navigator":
        """Return a navigator that has found the base at rest in `state`. This one is unchanged."""
        other = copy.deepcopy(self, {id(self._problem): self._problem})
        problem = self._problem
        sent = np.tile(problem.limits.safe, (problem.system.delay_steps + 1, 1))
        disturbance_estimate = np.zeros(problem.system.n_loads)
        other.advance(
            ControllerState(state, True, sent, problem, {}, True, None, disturbance_estimate)
        )
        return other
