"""What a wheeled base is to do in each period: follow its route among obstacles, or rest."""

import copy
import math

import numpy as np

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.drives.kinematics import Slip
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.obstacles.surroundings import Surroundings
from drmpc_ros.obstacles.way import Way
from drmpc_ros.planning.preview import Course
from drmpc_ros.references.driving.courses import braking, driving, standing
from drmpc_ros.references.driving.follower import Follower, Phase
from drmpc_ros.references.driving.handling import RESPONSE, Handling
from drmpc_ros.references.driving.rollout import Rollout
from drmpc_ros.references.driving.route import Route
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.situation import Situation
from drmpc_ros.references.stall import Stall
from drmpc_ros.references.trajectory import Trajectory

# Seconds at a standstill after which the follower makes do, or tries another way.
_STALLED = 1.5


class Driver(Reference):
    """The reference of a true drive. A set-point is a goal, and holding is standing still."""

    def __init__(self, problem: Problem, set_point: Array) -> None:
        super().__init__(problem)
        self.surroundings, self._stall = Surroundings(), Stall()
        self._follower: Follower | None = None
        # The way that it was on, which it keeps to while it brakes.
        self._rollout: Rollout | None = None
        self._situation: Situation | None = None
        self._handling, self._halting = Handling.of(problem), False
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self.set_point = set_point
        self._start(Route.create(set_point[None]))

    def hold(self) -> None:
        self.come_to_rest()

    def hold_anew(self) -> None:
        self._rollout = None
        self._stall.reset()
        if self.arrived:
            self.come_to_rest()

    def come_to_rest(self) -> None:
        self._follower, self.arrived, self.blocked = None, False, False

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        times, poses = trajectory.times, np.array(trajectory.states)
        state = self._pose
        for column, otherwise in zip(poses.T[:2], self.point(state), strict=False):
            known = ~np.isnan(column)
            column[:] = np.interp(times, times[known], column[known]) if known.any() else otherwise
        self._start(Route.create(poses, times, on_time=not as_path))

    def follow_path(self, states: Array, stamps: Array | None, key: str) -> None:
        self._start(Route.create(states, stamps))

    def move(self, motion: Pose) -> None:
        if self._follower is not None:
            self._follower.move(motion)

    @property
    def remaining(self) -> float:
        return self._follower.remaining if self._follower else 0.0

    @property
    def off_path(self) -> float:
        follower, state = self._follower, self._pose
        if follower is None or state is None or not follower.route.line.length:
            return 0.0
        return follower.route.line.follow(state[:2], follower.progress)[1]

    def advance(self, situation: Situation) -> None:
        problem, pose, around = situation.problem, situation.state, self.surroundings
        assert problem.drive is not None
        if problem is not self._problem:
            self._problem, self._handling = problem, Handling.of(problem)
            if self._follower is not None:
                self._follower.retune(problem)
        seen = pose if situation.measured else None
        error, certified = situation.error, situation.certified
        around.advance(seen, problem.drive.avoidance, problem.period, error, certified)
        self.back_offs, self.violation_rates = around.back_offs, around.violation_rates
        self._situation, self._halting = situation, bool(self.paused or around.must_stop)
        follower = self._follower
        if follower is not None:
            follower.time = follower.time + problem.period if follower.is_timed else 0.0
            follower.is_timed = True
        if pose is not None and situation.measured:
            self._steer(pose, situation)

    @property
    def doubt(self) -> Doubt | None:
        return self.paused or self.surroundings.doubt

    def point(self, state: Array | None) -> Array:
        follower = self._follower
        if follower is None:
            return np.nan_to_num(self.set_point) if state is None else state
        wanted = follower.route.goal
        if follower.legs and follower.route.line.length:
            wanted = follower.legs[0].poses(np.array([follower.place]))[0]
        if state is None:
            return np.nan_to_num(wanted)
        return unwrapped(np.where(np.isnan(wanted), state, wanted), state, (2,))

    def ahead(self, state: Array, steps: int) -> Course:
        situation, follower = self._situation, self._follower
        if situation is None or situation.state is None or (situation.state != state).any():
            return self._supposing(state).ahead(state, steps)
        rollout, slip, clearance = (
            self._rollout,
            Slip(*situation.load),
            self.surroundings.clearance(),
        )
        if follower is None or self._halting:
            return braking(rollout, situation, slip, steps, clearance)
        if rollout is not None:
            return driving(rollout, follower, situation, slip, steps, clearance)
        # A parked base keeps its wheels still, unless it may have to make way.
        if (situation.certified and "tracks" not in self.back_offs) or follower.given_up:
            return braking(None, situation, slip, steps, clearance)
        return standing(self.point(state), situation, steps, self.speed_limit, clearance)

    @property
    def _pose(self) -> Array | None:
        return None if self._situation is None else self._situation.state

    def _start(self, route: Route) -> None:
        follower = self._follower
        if follower is None or not follower.resume(route, self._problem):
            self._follower = follower = Follower(route, self._problem)
            self.blocked = False
        self.arrived = follower.arrived

    def _steer(self, pose: Array, situation: Situation) -> None:
        """Move the follower on, and choose the way to roll along."""
        follower, rollout, command = self._follower, self._rollout, situation.sent[0]
        speed = float(command[0])
        if self._handling.drive.is_holonomic:
            speed = math.copysign(math.hypot(*command[:2]), speed)
        if follower is None or self._halting:
            self._stall.reset()
            self.blocked = False
            if rollout is not None:
                rollout.place = rollout.leg.line.follow(pose[:2], rollout.place)[0]
                self._rollout = rollout if abs(speed) > 1e-6 else None
            return
        handling = follower.handling
        diverted = (
            rollout is not None and bool(follower.legs) and rollout.leg is not follower.legs[0]
        )
        follower.advance(pose, speed, diverted, self._stall.seconds >= _STALLED)
        way, cruise = Way(), min(handling.cruise, self.speed_limit)
        if follower.phase is Phase.DRIVING:
            self._rollout, way = self._among_obstacles(follower, pose, cruise)
        else:
            self._rollout = follower.last_turn(pose)
        if follower.phase is Phase.PARKED or follower.is_waiting:
            self._stall.reset()
        else:
            self._stall.watch(pose[:2].tolist(), cruise, handling.period, pose[2])
        self.arrived = follower.arrived
        self.blocked = way.blocked or self._stall.blocked or follower.given_up

    def _among_obstacles(
        self, follower: Follower, pose: Array, cruise: float
    ) -> tuple[Rollout, Way]:
        handling, leg, place, around = (
            follower.handling,
            follower.legs[0],
            follower.place,
            self.surroundings,
        )
        way = Way()
        if around.back_offs:
            reach = around.reach(cruise, handling.travel.braking)
            end = min(place + 1.1 * reach, leg.line.length)
            places = np.linspace(place, end, 2 + min(int((end - place) / handling.spacing), 300))
            reaction = handling.travel.settling - RESPONSE
            radius = handling.drive.turning_radius
            way = around.way(leg.poses(places), cruise, handling.travel.braking, reaction, radius)
        stop = math.inf if leg.goes_on else leg.line.length
        if way.detour is not None:
            leg, beyond = leg.diverted(way.detour, place, end), stop - end
            place, stop = leg.line.follow(pose[:2], 0.0)[0], leg.line.length + beyond
        aligns = follower.aligns_to(leg, place, pose)
        cap = min(way.speed, self.speed_limit)
        return Rollout(leg, place, handling, min(stop, place + way.room), cap, aligns), way

    def _supposing(self, state: Array) -> "Driver":
        """Return a driver that has found the base at rest in `state`. This one is unchanged."""
        other, problem = copy.deepcopy(self, {id(self._problem): self._problem}), self._problem
        sent = np.tile(problem.limits.safe, (problem.system.delay_steps + 1, 1))
        other.advance(Situation(state, True, sent, problem, {}, True, None, np.zeros(len(Slip()))))
        return other
