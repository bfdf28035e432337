"""What any model tracks: a set-point, a trajectory by its times, or a path by its progress."""

import math

import numpy as np

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import PADDING, Preview, Wanted
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.motion import TimedMotion
from drmpc_ros.references.path import PathMotion
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.resting.braking import Braking
from drmpc_ros.references.timing import paced, top_speed
from drmpc_ros.references.trajectory import Trajectory, position_states


class Tracking(Reference):
    """`set_point` is what is tracked without a trajectory, and what its open states rest at."""

    def __init__(self, problem: Problem, set_point: Array) -> None:
        super().__init__(problem)
        self._angles, self._position = problem.system.angles, position_states(problem)
        # Arrival is judged on the position, or on all states of a model that has none.
        judged = self._position or range(problem.system.n_states)
        self._judged = [index for index in judged if index not in self._angles]
        self._pause: Braking | None = None
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self.set_point, self._hold, self._held = set_point, False, False
        self._motion: TimedMotion | None = None
        self._braking: Braking | None = None
        self.arrived = self.blocked = False

    def hold(self) -> None:
        self._hold = True

    def hold_anew(self) -> None:
        if self._braking is not None or (self.arrived and isinstance(self._motion, PathMotion)):
            self.set(self.set_point)
            self._hold = True
        self._hold |= self._held
        self._pause = None

    def come_to_rest(self) -> None:
        # One that is held already stays where it is, however often it is told to stop.
        if self._motion is not None or not (self._held or self._braking):
            self.set(self.set_point)
            self._braking = Braking()

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        old, problem = self._motion, self._problem
        self._motion = (
            PathMotion(trajectory, problem, old)
            if as_path
            else TimedMotion(trajectory, problem.period)
        )
        self._braking, self.arrived = None, False

    def follow_path(self, states: Array, stamps: Array | None, key: str) -> None:
        problem, given = self._problem, np.flatnonzero(~np.isnan(states).any(axis=0))
        places = states[:, [index for index in given if index not in self._angles]]
        times, kept = paced(places, stamps, problem.goal.speed, top_speed(problem), key)
        self.follow(Trajectory.create(problem.system, times, states[kept], key), as_path=True)

    def move(self, motion: Pose) -> None:
        if isinstance(self._motion, PathMotion):
            self._motion.move(motion, self._position)

    @property
    def remaining(self) -> float:
        return self._motion.remaining if isinstance(self._motion, PathMotion) else 0.0

    @property
    def off_path(self) -> float:
        return self._motion.off_path if isinstance(self._motion, PathMotion) else 0.0

    def advance(self, current: ControllerState) -> None:
        state, self._problem, motion = current.state, current.problem, self._motion
        if self._hold and state is not None:
            self.set_point, self._hold, self._held = state, False, True
        if self.paused is not None:
            self._pause, self.blocked = self._pause or Braking(), False
            self._pause.advance(current)
            return
        self._pause = None
        if self._braking is not None:
            self._braking.advance(current)
            if (rest := self._braking.rest) is not None:
                self.set_point, self._held, self._braking = rest, True, None
        elif motion is not None:
            motion.advance(current, self.speed_limit)
            ended = motion.has_ended
            self.arrived = ended and state is not None and self._is_there(state, self.point(state))
            self.blocked = motion.is_stalled and not self.arrived
        elif state is not None and not self._held:
            self.arrived = self._is_there(state, self.set_point)

    def point(self, state: Array | None) -> Array:
        if (braking := self._pause or self._braking) and state is not None:
            return braking.point(state)
        if self._motion is None:
            return self._rest(state)
        point = np.array(self.set_point if state is None else state)
        point[list(self._motion.given)] = self._motion.rows(0, 1)[0]
        return point

    def ahead(self, state: Array, steps: int) -> Wanted:
        if braking := self._pause or self._braking:
            return braking.ahead(state, steps)
        if self._motion is None:
            return self._rest(state)
        rows = self._motion.rows(-PADDING, steps + PADDING + 1)
        return Preview(self._motion.given, rows, self._rest(state))

    def _rest(self, state: Array | None) -> Array:
        return self.set_point if state is None else unwrapped(self.set_point, state, self._angles)

    def _is_there(self, state: Array, wanted: Array) -> bool:
        goal, ours, theirs, square = self._problem.goal, state.tolist(), wanted.tolist(), 0.0
        for index in self._judged:
            square += (ours[index] - theirs[index]) * (ours[index] - theirs[index])
        for index in self._angles:
            if abs(math.remainder(ours[index] - theirs[index], math.tau)) > goal.yaw_tolerance:
                return False
        return square <= goal.tolerance * goal.tolerance
