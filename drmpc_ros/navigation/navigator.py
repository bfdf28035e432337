"""What a wheeled base is to do in each period: follow its route among obstacles, or rest."""

import copy
import math
from dataclasses import replace

import numpy as np

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.drive import Drive
from drmpc_ros.navigation.base.response import WheelResponse
from drmpc_ros.navigation.clearance.backstop import Backstop
from drmpc_ros.navigation.following import trajectories
from drmpc_ros.navigation.following.follower import DriveFollower, Phase
from drmpc_ros.navigation.following.orientations import as_meant
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.guidance import Guidance
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.planning.preview import ReferenceTrajectory
from drmpc_ros.references.controller_state import ControllerState, PlanInHand
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.trajectory import Trajectory, path_states

# In seconds: a change of the learned lag after which the errors so far say nothing, and the time
# that feedback needs to remove what is left of them.
_OTHER_LAG = 0.05
_FADING = 1.0


class Navigator(Reference):
    """All that the controller sees of a wheeled base.

    `advance` takes the pose, and `surroundings` what was sensed. `ahead` gives the reference
    trajectory, the limits on its commands and the obstacle constraints. A set-point is a goal, and
    holding is standing still. `hindrance` says why it is blocked.
    """

    def __init__(self, problem: Problem, set_point: Array) -> None:
        super().__init__(problem)
        assert problem.drive is not None
        self.surroundings = Surroundings(problem.drive.avoidance)
        self.hindrance = ""
        self._guidance = Guidance(self.surroundings)
        self._backstop = Backstop(self.surroundings)
        self._follower: DriveFollower | None = None
        self._current: ControllerState | None = None
        self._pose: Array | None = None
        self._takes_over = True
        self._lags: Array = np.zeros(2)
        self._fading = 0.0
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
        poses = as_meant(path_states(self._problem, states, key), self._drive.orientations)
        self._start(Route.create(poses, stamps))

    def come_to_rest(self) -> None:
        self._follower = None
        self.arrived = False
        self.blocked = False
        self.hindrance = ""
        self._guidance.restart()

    hold = come_to_rest

    def hold_anew(self) -> None:
        self._guidance.restart()
        self._guidance.rollout = None
        self._backstop = Backstop(self.surroundings)
        self._pose = None
        self._takes_over = True
        if self.arrived:
            self.come_to_rest()

    def move(self, motion: Pose) -> None:
        if self._follower is not None:
            self._follower.move(motion)

    @property
    def possible_speed(self) -> float | None:
        return self._drive.max_speed

    @property
    def doubt(self) -> Doubt | None:
        return self.paused or self._backstop.doubt or self.surroundings.doubt

    @property
    def warnings(self) -> list[str]:
        found = list(self.surroundings.warnings)
        if self.hindrance:
            found.append(f"the base is blocked: {self.hindrance}")
        elif unseen := self._guidance.unseen:
            found.append(f"the base slows, since the way ahead is not known to be free: {unseen}")
        return found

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
        current = self._taken_over(current)
        self._current = current
        self._pose = current.state
        self._retune(current.problem)
        self._sense(current)
        follower = self._follower
        if follower is not None and follower.route.timetable is not None and not self.paused:
            follower.route.timetable.advance(current.problem.period)
        if self._pose is None or not current.measured:
            return
        response = WheelResponse.of(current)
        if follower is None or self._must_stop:
            doubt = None if follower is None or self.arrived else self.doubt
            cause = doubt.text if doubt else ""
            self._guidance.brake(self._pose, response, cause, current.problem.period)
        else:
            self._guidance.advance(follower, self._pose, response, current.certified)
            self.arrived = follower.parking.arrived
        self.hindrance = self._guidance.hindrance
        self.blocked = bool(self.hindrance)

    def overrule(self, plan: PlanInHand) -> tuple[Array, Doubt] | None:
        current = self._current
        if current is None:
            return None
        stopping = WheelResponse.of(current).stopping_time if plan.age else 0.0
        self._backstop.watch(plan, current.skipped, stopping, current.problem)
        if (doubt := self._backstop.doubt) is None:
            return None
        return trajectories.braking_command(self._guidance.rollout, current), doubt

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
        rollout = self._guidance.rollout
        if current is None or self._pose is None or self._pose.tolist() != state.tolist():
            return self._at_rest_in(state).ahead(state, steps)
        may_dodge = "tracks" in self.back_offs
        if follower is None or self._must_stop or (self._guidance.stands and not may_dodge):
            trajectory = trajectories.braking(rollout, current, steps)
        elif rollout is not None:
            if self._guidance.stands:
                rollout = replace(rollout, stop=rollout.place, aligns=False)
            elif (table := follower.route.timetable) is not None:
                is_turning = follower.phase is Phase.TURNING
                rollout = trajectories.on_time(rollout, table, steps, is_turning)
            trajectory = trajectories.driving(rollout, current, steps)
        elif follower.parking.given_up or (current.certified and not may_dodge):
            trajectory = trajectories.braking(None, current, steps)
        else:
            trajectory = trajectories.standing(self.point(state), current, steps, self.speed_limit)
        clearance = self.surroundings.clearance()
        return trajectory if clearance is None else replace(trajectory, clearance=clearance)

    @property
    def _drive(self) -> Drive:
        assert self._problem.drive is not None
        return self._problem.drive

    @property
    def _must_stop(self) -> bool:
        return bool(self.paused or self._backstop.doubt) or self.surroundings.must_stop

    def _start(self, route: Route) -> None:
        """Follow a route. A planner sends a new one to the same goal all the time."""
        follower = self._follower
        end = route.line.points[-1]
        if follower is None or math.dist(follower.goal[:2], end) > follower.limits.max_offset:
            self._guidance.restart()
        if follower is None or not follower.resume(route):
            follower = DriveFollower(route, self._problem)
            self._follower = follower
        self.arrived = follower.parking.arrived

    def _taken_over(self, current: ControllerState) -> ControllerState:
        """Return the state with the speed of a base that already moved when control began."""
        if not self._takes_over or self._pose is None or not current.measured:
            return current
        moving = trajectories.taking_over(current, self._pose)
        self._takes_over = moving is not None
        return moving or current

    def _retune(self, problem: Problem) -> None:
        if problem is not self._problem and problem.drive != self._drive:
            self._guidance.restart()
        self._problem = problem
        if self._follower is not None:
            self._follower.retune(problem, self.speed_limit)

    def _sense(self, current: ControllerState) -> None:
        surroundings = self.surroundings
        lags = WheelResponse.of(current).lags
        if np.abs(lags - self._lags).max() > _OTHER_LAG:
            self._lags = lags
            self._fading = _FADING
            surroundings.forget_errors()
        if current.skipped or self._backstop.doubt:
            self._fading = _FADING
        self._fading -= current.problem.period
        surroundings.advance(
            current.state if current.measured else None,
            self._drive.avoidance,
            current.problem.period,
            None if self._fading > 0 else current.error,
            current.certified,
            current.skipped,
        )
        self.back_offs = surroundings.back_offs
        self.violation_rates = surroundings.violation_rates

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
