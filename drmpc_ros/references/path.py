"""A path under way: a trajectory whose time follows the robot's progress."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.motion import Motion
from drmpc_ros.references.trajectory import Trajectory

# A path waits for a robot that is nearer to where it was this many periods ago.
SLACK = 4
# Its pace is multiplied by the first in a period of waiting, and by the second in any other. So
# the stretch that a plan looks at shrinks to one that the robot can cover.
SLOWER, FASTER, SLOWEST = 0.85, 1.05, 0.2


class PathMotion(Motion):
    """It is joined where it is nearest. One that repeats `old` goes on from where that had got."""

    def __init__(self, trajectory: Trajectory, period: float, old: Motion | None) -> None:
        super().__init__(trajectory, period)
        time, pace, self._repeats = self._times[0], 1.0, False
        if isinstance(old, PathMotion):
            pace = old.pace
            if old.given == self.given and np.array_equal(
                old._states, self._states, equal_nan=True
            ):
                self._repeats = old.joined or old._repeats
                time = np.interp(old.time, old._times, self._times)
                time += max(old.time - old._times[-1], 0.0)
        self._seek(float(time), pace)

    def advance(self, state: Array | None, problem: Problem, back_offs: dict[str, float]) -> None:
        if state is None:
            return
        if not self.joined:
            self._join(state, problem)
            if not (self._repeats and self._is_near(state, problem, back_offs)):
                self._seek(self._nearest(state, problem)[0], self.pace)
                self._join(state, problem)
                return
        gaps = self.rows(-SLACK, problem.horizon + 1) - state[self._picks]
        if _is_ahead(gaps) or _is_ahead(self._free(gaps, state, problem, back_offs)):
            self._step += 1
            if self.pace < 1:
                self._seek(self.time, min(self.pace * FASTER, 1.0))
        else:
            self._seek(self.time, max(self.pace * SLOWER, SLOWEST))

    def _is_near(self, state: Array, problem: Problem, back_offs: dict[str, float]) -> bool:
        gap = self._free(self.rows(0, 1) - state[self._picks], state, problem, back_offs)
        return bool(np.linalg.norm(gap) <= self._nearest(state, problem)[1])

    def _nearest(self, state: Array, problem: Problem) -> tuple[float, float]:
        """Return when the path passes the robot, and the distance that counts as passing.

        Of several passes, as on a loop, it is the one that is closest to the present time.
        """
        times, points = self._times, self._at(self._times) - state[self._picks]
        if len(angles := self._angles(problem)) < len(self.given):
            points[:, angles] = 0.0
        if len(times) == 1:
            return float(times[0]), np.inf
        sides = np.diff(points, axis=0)
        squares = np.sum(sides * sides, axis=1)
        along = np.clip(-np.sum(points[:-1] * sides, axis=1) / np.maximum(squares, 1e-300), 0, 1)
        distances = np.linalg.norm(points[:-1] + along[:, None] * sides, axis=1)
        stride = SLACK * self.pace * self._period * np.median(np.sqrt(squares) / np.diff(times))
        reach = 1.5 * distances.min() + stride
        # A side's nearest point is no pass if the side before it or after it comes nearer still.
        nearer_before = (along == 0) & np.append(False, distances[:-1] < distances[1:])
        nearer_after = (along == 1) & np.append(distances[1:] < distances[:-1], False)
        passes = (distances <= reach) & ~nearer_before & ~nearer_after
        candidates = (times[:-1] + along * np.diff(times))[passes]
        return float(candidates[np.abs(candidates - self.time).argmin()]), float(reach)

    def _free(
        self, gaps: Array, state: Array, problem: Problem, back_offs: dict[str, float]
    ) -> Array:
        """Return `gaps` less their part across each constraint that bars the robot's way."""
        barred = [
            each.a[self._picks]
            for each in problem.constraints
            if isinstance(each, HalfSpace)
            and gaps.dot(each.a[self._picks]).max()
            > -each.excess(state) - back_offs.get(each.name, 0)
        ]
        return gaps - gaps @ np.linalg.pinv(barred) @ barred if barred else gaps


def _is_ahead(gaps: Array) -> bool:
    """Whether the robot is no nearer to the path behind than to the stretch ahead."""
    squares = (gaps * gaps).sum(axis=1).tolist()
    return min(squares[SLACK:]) <= squares[0] * (1 + 1e-9) + 1e-18
