"""A path under way, for a model of any kind: a trajectory that waits for the robot."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.motion import TimedMotion
from drmpc_ros.references.polyline import Polyline
from drmpc_ros.references.stall import Stall
from drmpc_ros.references.trajectory import Trajectory

# A path waits for a robot that is nearer to where it was this many periods ago.
SLACK = 4
# Its pace is multiplied by the first in a period of waiting, and by the second in any other. So
# the stretch that a plan looks at shrinks to one that the robot can cover.
SLOWER = 0.85
FASTER = 1.05
SLOWEST = 0.2


class PathMotion(TimedMotion):
    """It is joined where it is nearest. One that repeats `old` goes on from where that had got."""

    def __init__(self, trajectory: Trajectory, problem: Problem, old: TimedMotion | None) -> None:
        super().__init__(trajectory, problem.period)
        angles = self._angles(problem)
        self._places = [at for at in range(len(self.given)) if at not in angles] or angles
        self._turning = [at for at in angles if at not in self._places]
        self._line = line = Polyline(self._at(self._times)[:, self._places])
        self._clock = self._times if len(self._times) > 1 else self._times[0] + np.arange(2.0)
        self._speeds = line.lengths / np.diff(self._clock)
        self._speed = float(np.median(self._speeds))
        self._allowed_lag = self._reach(problem)
        self._stall = Stall()
        self._last = np.zeros(len(self._places))
        time = self._times[0]
        pace = 1.0
        self._repeats = False
        if isinstance(old, PathMotion):
            pace = old.pace
            self._stall = old._stall
            if old.given == self.given and (resumed := self._resumed(old)) is not None:
                time = resumed
                self._repeats = old.joined or old._repeats
        self._seek(float(time), pace)

    @property
    def remaining(self) -> float:
        return self._line.length - self._progress

    @property
    def off_path(self) -> float:
        return self._line.follow(self._last, self._progress)[1] if self.joined else 0.0

    @property
    def is_stalled(self) -> bool:
        return self._stall.blocked

    def advance(self, current: ControllerState, speed_limit: float = math.inf) -> None:
        state = current.state
        problem = current.problem
        if state is None:
            return
        position = state[self._picks][self._places]
        stride = SLACK * self._period * self._speed
        jumped = math.dist(position, self._last) > 3 * stride + 2 * self._allowed_lag
        self._last = position
        if (jumped or not self.joined) and self._rejoins(state, stride, current):
            return
        gaps = self.rows(-SLACK, problem.horizon + 1) - state[self._picks]
        most = self._most(speed_limit)
        waits = False
        if not self._keeps_up(gaps):
            waits = not self._keeps_up(self._free(gaps, state, current))
        if waits:
            self._seek(self.time, min(max(self.pace * SLOWER, SLOWEST), most))
        else:
            self._step += 1
            if self.pace != most:
                self._seek(self.time, min(self.pace * FASTER, most))
        if waits or self.has_ended:
            self._stall.watch(position.tolist(), most * self._speed or math.inf, self._period)
        elif self._stall.blocked or self.pace == most:
            self._stall.reset()

    def move(self, motion: Pose, position: tuple[int, ...]) -> None:
        """Move the states of `position`, and turn the angles."""
        axes = [axis for axis, index in enumerate(position) if index in self.given]
        columns = [self.given.index(position[axis]) for axis in axes]
        rows = self._at(self._times)
        turn = motion.rotation[np.ix_(axes, axes)]
        rows[:, columns] = rows[:, columns] @ turn.T + motion.position[axes]
        rows[:, self._turning] += motion.heading
        self._columns = [(self._times, column) for column in np.ascontiguousarray(rows.T)]
        self._line = Polyline(rows[:, self._places])
        self._block = rows[:0]

    @property
    def _progress(self) -> float:
        return float(np.interp(self.time, self._clock, self._line.along))

    def _resumed(self, old: "PathMotion") -> float | None:
        """Return the time that answers to that of `old`, if this is the same path sent again."""
        tolerance = max(self._allowed_lag, SLACK * self._period * self._speed)
        ours = self._line.points
        theirs = old._line.points
        if ours.shape == theirs.shape and np.abs(ours - theirs).max() <= tolerance:
            late = max(old.time - old._clock[-1], 0.0)
            return float(np.interp(old.time, old._clock, self._clock)) + late
        progress = self._line.resume(old._line, old._progress, tolerance)
        return float(np.interp(progress, self._line.along, self._clock)) if progress else None

    def _rejoins(self, state: Array, stride: float, current: ControllerState) -> bool:
        """Go to where the path passes the robot, unless that is where it is. Return whether so."""
        resumes = self.joined or self._repeats
        self._join(state, current.problem)
        position = self._last - self._turns[self._places]
        progress = self._line.join(position, stride, self._progress if resumes else None)
        gap = self._free(self.rows(0, 1) - state[self._picks], state, current)[0, self._places]
        nearest = math.dist(position, self._line.point(progress))
        if resumes and np.linalg.norm(gap) <= 1.5 * nearest + stride + self._allowed_lag:
            return False
        time = np.interp(progress, self._line.along, self._clock) if progress else self._clock[0]
        self._seek(float(time), self.pace)
        self._join(state, current.problem)
        return True

    def _most(self, speed_limit: float) -> float:
        """Return the highest pace, which keeps the stretch ahead within the limit."""
        if speed_limit == math.inf:
            return 1.0
        first, last = self._clock[1:-1].searchsorted([self.time, self.time + 1.0])
        return speed_limit / max(float(self._speeds[first : last + 1].max()), speed_limit)

    def _keeps_up(self, gaps: Array) -> bool:
        """Whether the lag is allowed, or the robot is no nearer to the path behind than ahead."""
        squares = (gaps * gaps).sum(axis=1).tolist()
        return min(squares[SLACK:]) <= max(squares[0] * (1 + 1e-9), self._allowed_lag**2) + 1e-18

    def _reach(self, problem: Problem) -> float:
        """Return how far noise or a steady push may keep the robot behind, at any pace."""
        if problem.radius is None:
            return problem.goal.tolerance / 2
        pushes = problem.system.E[self._picks[self._places]] * problem.radius
        return min(problem.horizon * float(np.linalg.norm(pushes, 2)), problem.goal.tolerance)

    def _free(self, gaps: Array, state: Array, current: ControllerState) -> Array:
        """Return `gaps` less their part across each constraint that bars the robot's way."""
        barred = [
            each.a[self._picks]
            for each in current.problem.constraints
            if isinstance(each, HalfSpace)
            and gaps.dot(each.a[self._picks]).max()
            > -each.excess(state) - current.back_offs.get(each.name, 0)
        ]
        return gaps - gaps @ np.linalg.pinv(barred) @ barred if barred else gaps
