"""What to track: a set-point, a trajectory by its times, or a path by the robot's progress."""

import math

import numpy as np

from drmpc_ros.control.estimator import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.trajectory import Trajectory
from drmpc_ros.planning.preview import PADDING, Preview

# A path waits for a robot that is nearer to where it was this many periods ago.
SLACK = 4
# Periods of a trajectory that are interpolated at a time.
_BLOCK = 256


class Reference:
    """`set_point` is what is tracked without a trajectory, and what its open states rest at."""

    def __init__(self, problem: Problem, set_point: Array) -> None:
        self._angles, self._period = problem.system.angles, problem.period
        self.set(set_point)

    def set(self, set_point: Array) -> None:
        self.set_point, self._hold = set_point, False
        self._motion: _Motion | None = None

    def hold(self) -> None:
        """Make the next state the set-point, unless another reference comes first."""
        self._hold = True

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        self._motion = _Motion(trajectory, self._period, as_path, self._motion)

    def advance(self, state: Array | None, problem: Problem, back_offs: dict[str, float]) -> None:
        """Begin a period, at `state` if one is known."""
        if self._hold and state is not None:
            self.set_point, self._hold = state, False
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


class _Motion:
    """A trajectory's `given` states, read at `start` plus a whole number of periods."""

    def __init__(
        self, trajectory: Trajectory, period: float, as_path: bool, old: "_Motion | None"
    ) -> None:
        self.given = tuple(np.flatnonzero(trajectory.given).tolist())
        self._picks, self._period, self._as_path = np.array(self.given), period, as_path
        self._states = trajectory.states[:, self._picks]
        self._columns = [
            (trajectory.times[~np.isnan(column)], column[~np.isnan(column)])
            for column in self._states.T
        ]
        self._times, self._start, self._step, self._joined = trajectory.times, 0.0, -1, False
        self._turns, self._first, self._block = np.zeros(len(self.given)), 0, self._states[:0]
        # A path that is sent again as it was is taken up near where it had got to.
        self._hint = self._times[0]
        if old is not None and np.array_equal(old._states, self._states, equal_nan=True):
            now = old._start + old._step * period if old._joined else old._hint
            self._hint = np.interp(now, old._times, self._times)

    def advance(self, state: Array | None, problem: Problem, back_offs: dict[str, float]) -> None:
        if state is not None and not self._joined:
            self._join(state[self._picks], problem.system.angles)
        elif not self._as_path or (state is not None and self._keeps_up(state, problem, back_offs)):
            self._step += 1

    def rows(self, first: int, end: int) -> Array:
        """Return the given states from `first` periods ahead, and before `end`."""
        first, end = max(self._step, 0) + first, max(self._step, 0) + end
        if first < self._first or end > self._first + len(self._block):
            self._first = first - PADDING
            times = self._start + self._period * np.arange(self._first, end + _BLOCK)
            self._block = self._at(times) + self._turns
        return self._block[first - self._first : end - self._first]

    def _at(self, times: Array) -> Array:
        columns = []
        for known, values in self._columns:
            columns.append(np.interp(times, known, values))
            # One that is under way at once has a past like its beginning, and not a standstill.
            if len(known) > 1 and known[0] <= self._start:
                slope = (values[1] - values[0]) / (known[1] - known[0])
                columns[-1] += slope * np.minimum(times - known[0], 0.0)
        return np.column_stack(columns)

    def _join(self, here: Array, angles: tuple[int, ...]) -> None:
        turning = [place for place, index in enumerate(self.given) if index in angles]
        self._step, self._joined, self._block = self._step + 1, True, self._states[:0]
        if self._as_path:
            self._start, self._step = self._nearest_time(here, turning), 0
        now = self._at(np.array([self._start + self._step * self._period]))[0]
        self._turns = unwrapped(now, here, turning) - now

    def _nearest_time(self, here: Array, turning: list[int]) -> float:
        """Return when the path is nearest. Where it passes as near again, `_hint` decides."""
        times, points = self._times, self._at(self._times) - here
        if len(turning) < len(here):
            points[:, turning] = 0.0
        if len(times) == 1:
            return float(times[0])
        sides = np.diff(points, axis=0)
        lengths = np.sum(sides * sides, axis=1)
        along = np.clip(-np.sum(points[:-1] * sides, axis=1) / np.maximum(lengths, 1e-300), 0, 1)
        distances = np.linalg.norm(points[:-1] + along[:, None] * sides, axis=1)
        stride = SLACK * self._period * np.median(np.sqrt(lengths) / np.diff(times))
        padded = np.pad(distances, 1, constant_values=math.inf)
        passes = (distances <= padded[:-2]) & (distances <= padded[2:])
        passes &= distances <= 1.5 * distances.min() + stride
        candidates = (times[:-1] + along * np.diff(times))[passes]
        return float(candidates[np.abs(candidates - self._hint).argmin()])

    def _keeps_up(self, state: Array, problem: Problem, back_offs: dict[str, float]) -> bool:
        """Whether the robot is no nearer to the path behind than to the stretch ahead."""
        gaps = self.rows(-SLACK, problem.horizon + 1) - state[self._picks]
        if _is_ahead(gaps):
            return True
        # Across a constraint the robot cannot follow, so only its progress along that counts.
        barred = [
            each.a[self._picks]
            for each in problem.constraints
            if isinstance(each, HalfSpace)
            and gaps.dot(each.a[self._picks]).max()
            + each.excess(state)
            + back_offs.get(each.name, 0)
            > 0
        ]
        return bool(barred) and _is_ahead(gaps - gaps @ np.linalg.pinv(barred) @ barred)


def _is_ahead(gaps: Array) -> bool:
    squares = (gaps * gaps).sum(axis=1).tolist()
    return min(squares[SLACK:]) <= squares[0] * (1 + 1e-9) + 1e-18
