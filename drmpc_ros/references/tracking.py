"""What any model tracks: a set-point, a trajectory by its times, or a path by its progress."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import PADDING, Preview, ReferenceTrajectory, Wanted
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.motion import TimedMotion
from drmpc_ros.references.path import PathMotion
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.resting.braking import Braking
from drmpc_ros.references.targets import outputs_at
from drmpc_ros.references.timing import paced, top_speed
from drmpc_ros.references.trajectory import Trajectory, position_states


class Tracking(Reference):
    """`set_point` is what is tracked without a trajectory, and what its open states rest at.

    While the plant is braked or held, each weighted term is wanted where it is at rest.
    """

    def __init__(self, problem: Problem, set_point: Array) -> None:
        super().__init__(problem)
        self._angles = problem.system.angles
        self._position = position_states(problem)
        self._pause: Braking | None = None
        self._motion: TimedMotion | None = None
        self._current: ControllerState | None = None
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self._end_motion()
        self.set_point = self._problem.system.normalised(set_point)
        self._hold = False
        self._held = False
        self._braking: Braking | None = None
        self.arrived = False
        self.blocked = False

    def set_targets(self, values: Mapping[str, float]) -> None:
        super().set_targets(values)
        self._held = False
        self._braking = None
        self.arrived = False

    def targets(self, steps: int) -> dict[str, Array]:
        problem = self._problem
        if not problem.cost.output_names:
            return {}
        self._targets.heed(problem)
        motion = self._motion
        moved = self._targets.at(np.zeros(steps + 1) if motion is None else motion.times(steps))
        current = self._current
        rests = self._pause or self._braking or (self._held and motion is None)
        if not rests or current is None or current.state is None:
            return moved
        wanted = self.ahead(current.state, steps)
        rows = wanted.states if isinstance(wanted, ReferenceTrajectory) else [wanted] * (steps + 1)
        return moved | outputs_at(problem, np.array(rows), current)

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
        old = self._motion
        problem = self._problem
        if as_path and not trajectory.given.any():
            raise InputError(
                "A path needs a state to measure progress by, but this has only terms."
            )
        self._end_motion()
        self._targets.follow(trajectory)
        self._motion = (
            PathMotion(trajectory, problem, old)
            if as_path
            else TimedMotion(trajectory, problem.period)
        )
        self._braking = None
        self.arrived = False

    def follow_path(self, states: Array, stamps: Array | None, key: str) -> None:
        problem = self._problem
        given = np.flatnonzero(~np.isnan(states).any(axis=0))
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
        state = current.state
        motion = self._motion
        self._problem = current.problem
        self._current = current
        if self._hold and state is not None:
            self.set_point = state
            self._hold = False
            self._held = True
        if self.paused is not None:
            self._pause = self._pause or Braking()
            self.blocked = False
            self._pause.advance(current)
            return
        self._pause = None
        if self._braking is not None:
            self._braking.advance(current)
            if (rest := self._braking.rest) is not None:
                self.set_point = rest
                self._held = True
                self._braking = None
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
        if self._motion is None or not self._motion.given:
            return self._rest(state)
        point = np.array(self.set_point if state is None else state)
        point[list(self._motion.given)] = self._motion.rows(0, 1)[0]
        return point

    def ahead(self, state: Array, steps: int) -> Wanted:
        if braking := self._pause or self._braking:
            return braking.ahead(state, steps)
        if self._motion is None or not self._motion.given:
            return self._rest(state)
        rows = self._motion.rows(-PADDING, steps + PADDING + 1)
        return Preview(self._motion.given, rows, self._rest(state))

    def _end_motion(self) -> None:
        if self._motion is not None:
            self._targets.freeze(self._motion.time)
        self._motion = None

    def _rest(self, state: Array | None) -> Array:
        if state is None:
            return self.set_point
        return self._problem.system.aligned(self.set_point, state)

    def _is_there(self, state: Array, wanted: Array) -> bool:
        """Judge the position, or else all states. With a cost by name, judge what it weighs."""
        problem = self._problem
        cost = problem.cost
        goal = problem.goal
        judged: Any = range(len(state))
        square = 0.0
        if cost.is_general:
            judged = cost.weighted_states
            square = self._squared_term_error(state)
            if cost.is_economic or not (judged or cost.output_names):
                return False
        errors = (problem.system.aligned(wanted, state) - state).tolist()
        allowed = goal.tolerance * goal.tolerance
        for index in judged:
            if index in self._angles:
                if abs(errors[index]) > goal.yaw_tolerance:
                    return False
            elif index in self._position or not self._position:
                square += errors[index] * errors[index]
                if square > allowed:
                    return False
        return square <= allowed

    def _squared_term_error(self, state: Array) -> float:
        objective = self._problem.cost.objective
        if objective is None or not objective.names or self._current is None:
            return 0.0
        targets = dict(
            zip(objective.names, objective.target_rows(self.targets(0), 1)[0], strict=True)
        )
        values = outputs_at(self._problem, state[None], self._current)
        return float(np.nansum([(values[name] - targets[name]) ** 2 for name in values]))
