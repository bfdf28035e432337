"""What to track: a set-point, a trajectory by its times, or a path by the robot's progress."""

import numpy as np

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import PADDING, Preview
from drmpc_ros.references.motion import Motion
from drmpc_ros.references.path import PathMotion
from drmpc_ros.references.situation import Situation
from drmpc_ros.references.trajectory import Trajectory


class Reference:
    """`set_point` is what is tracked without a trajectory, and what its open states rest at.

    A `doubt` keeps a step from being certified. `back_offs` and `violation_rates` join a step's.
    """

    arrived = blocked = False
    doubt: Doubt | None = None

    def __init__(self, problem: Problem, set_point: Array) -> None:
        self._angles, self._period = problem.system.angles, problem.period
        self.back_offs: dict[str, float] = {}
        self.violation_rates: dict[str, float] = {}
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self.set_point, self._hold, self._held = set_point, False, False
        self._motion: Motion | None = None

    def hold(self) -> None:
        """Make the next state the set-point, unless another reference comes first."""
        self._hold = True

    def hold_anew(self) -> None:
        """If a state is held, hold the next one instead: the plant may be moved until then."""
        self._hold |= self._held

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        old, period = self._motion, self._period
        self._motion = (
            PathMotion(trajectory, period, old) if as_path else Motion(trajectory, period)
        )

    def advance(self, situation: Situation) -> None:
        """Begin a period."""
        state, problem, back_offs = situation.state, situation.problem, situation.back_offs
        if self._hold and state is not None:
            self.set_point, self._hold, self._held = state, False, True
        if self._motion is not None:
            self._motion.advance(state, problem, back_offs)

    def point(self, state: Array | None) -> Array:
        """Return the state that is wanted now. A trajectory's open states are those of `state`."""
        if self._motion is None:
            return self._rest(state)
        point = np.array(self.set_point if state is None else state)
        point[list(self._motion.given)] = self._motion.rows(0, 1)[0]
        return point

    def ahead(self, state: Array, steps: int) -> Array | Preview:
        """Return the reference for a plan that ends `steps` from now."""
        if self._motion is None:
            return self._rest(state)
        rows = self._motion.rows(-PADDING, steps + PADDING + 1)
        return Preview(self._motion.given, rows, self._rest(state))

    def _rest(self, state: Array | None) -> Array:
        return self.set_point if state is None else unwrapped(self.set_point, state, self._angles)
