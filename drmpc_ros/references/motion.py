"""A trajectory under way: its states at each period from now."""

import math

import numpy as np

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import PADDING
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.trajectory import Trajectory

# Periods that are interpolated at a time.
_BLOCK = 256


class TimedMotion:
    """The `given` states of a trajectory, whose time moves on by `pace` periods in each.

    It is `joined` once a state has shown the turn of its angles, and the sign of its quaternions.
    """

    def __init__(self, trajectory: Trajectory, period: float) -> None:
        self.given = tuple(np.flatnonzero(trajectory.given).tolist())
        self._picks = np.array(self.given, dtype=int)
        self._period = period
        self._times = trajectory.times
        self._states = trajectory.states[:, self._picks]
        self._columns = [
            (trajectory.times[~np.isnan(column)], column[~np.isnan(column)])
            for column in self._states.T
        ]
        self._turns = np.zeros(len(self.given))
        self.joined = False
        self._start = 0.0
        self.pace = 1.0
        self._step = -1
        self._first = 0
        self._block = self._states[:0]

    @property
    def time(self) -> float:
        """The trajectory's own time in this period."""
        return self._start + max(self._step, 0) * self.pace * self._period

    @property
    def has_ended(self) -> bool:
        return bool(self.time >= self._times[-1] - 1e-9)

    @property
    def is_stalled(self) -> bool:
        """Whether it has long been waiting for the plant, which only a path does."""
        return False

    def advance(self, current: ControllerState, speed_limit: float = math.inf) -> None:
        """Begin a period. Only a path heeds the limit."""
        self._step += 1
        if current.state is not None and not self.joined:
            self._join(current.state, current.problem)

    def times(self, steps: int) -> Array:
        """Return the trajectory's own time at the periods 0 to `steps` from now."""
        return self.time + self.pace * self._period * np.arange(steps + 1)

    def rows(self, first: int, end: int) -> Array:
        """Return the given states from `first` periods ahead, and before `end`."""
        first = max(self._step, 0) + first
        end = max(self._step, 0) + end
        if first < self._first or end > self._first + len(self._block):
            self._first = min(first, self._step - PADDING)
            steps = np.arange(self._first, end + (_BLOCK if self.pace == 1 else 2 * PADDING))
            self._block = self._at(self._start + self.pace * self._period * steps) + self._turns
        return self._block[first - self._first : end - self._first]

    def _seek(self, time: float, pace: float) -> None:
        self._start = time
        self.pace = pace
        self._step = 0
        self._block = self._states[:0]

    def _join(self, state: Array, problem: Problem) -> None:
        now = self._at(np.array([self.time]))[0]
        self._turns = unwrapped(now, state[self._picks], self._angles(problem)) - now
        for indices in problem.system.quaternions:
            places = [place for place, index in enumerate(self.given) if index in indices]
            if now[places].dot(state[self._picks[places]]) < 0:
                for place in places:
                    self._columns[place] = self._columns[place][0], -self._columns[place][1]
        self.joined = True
        self._block = self._states[:0]

    def _angles(self, problem: Problem) -> list[int]:
        return [place for place, index in enumerate(self.given) if index in problem.system.angles]

    def _at(self, times: Array) -> Array:
        rows = np.empty((len(times), len(self._columns)))
        for column, (known, values) in zip(rows.T, self._columns, strict=True):
            column[:] = np.interp(times, known, values)
            # One that is under way at once has a past like its beginning, and not a standstill.
            if len(known) > 1 and times[0] < known[0] <= self._start:
                slope = (values[1] - values[0]) / (known[1] - known[0])
                column += slope * np.minimum(times - known[0], 0.0)
        return rows
