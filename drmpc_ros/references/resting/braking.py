"""Coming to rest, for any model: along the quickest stop, or else by never pulling back."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.preview import ReferenceTrajectory
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.resting.stopping import quickest_stop

# The most periods that a stop may take.
_LONGEST = 512
# A plant without a known stop is at rest once it moves by this share of its largest move, or after
# this many horizons.
_CALM = 0.02
_PATIENCE = 10


class Braking:
    """`rest` is the state to hold, once the plant has got there.

    Where no stop is found, as for a model far from linear, the set-point goes along with the state.
    The plan then only damps the motion.
    """

    def __init__(self) -> None:
        self.rest: Array | None = None
        self._trajectory: ReferenceTrajectory | None = None
        self._last: Array | None = None
        self._step = 0
        self._largest = 0.0

    def advance(self, current: ControllerState) -> None:
        self._step += 1
        trajectory = self._trajectory
        state = current.state
        last = self._last
        if self.rest is not None or state is None:
            return
        self._last = state
        if trajectory is None and last is not None:
            move = math.dist(state, last)
            self._largest = max(self._largest, move)
            if move <= _CALM * self._largest or self._step > _PATIENCE * current.problem.horizon:
                self.rest = state
        elif trajectory is None or self._step >= len(trajectory.states) - 1:
            # A plant that braked less well than its model stops further on, and does not come back.
            longest = _LONGEST if trajectory is None else len(trajectory.states) // 2
            self._trajectory = quickest_stop(current, longest)
            self._step = 0
            if self._trajectory is not None and len(self._trajectory.states) == 1:
                self.rest = state

    def point(self, state: Array) -> Array:
        if self.rest is not None:
            return self.rest
        return state if self._trajectory is None else self._trajectory.states[-1]

    def ahead(self, state: Array, steps: int) -> Array | ReferenceTrajectory:
        if self.rest is not None or self._trajectory is None:
            return self.point(state)
        rows = np.minimum(self._step + np.arange(steps + 1), len(self._trajectory.states) - 1)
        return ReferenceTrajectory(self._trajectory.states[rows], self._trajectory.inputs[rows])
