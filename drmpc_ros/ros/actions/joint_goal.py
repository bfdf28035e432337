"""A goal of `follow_joint_trajectory`, judged by the rules in its message's definition."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.actions.goal import ActionGoal, Client, GoalError, GoalLoop, has_plan
from drmpc_ros.ros.actions.joint_request import JointCode, JointMotion

_ARRAYS = "positions", "velocities"
_QUANTITIES = "position", "velocity"
# Seconds over which the joints must have been slow, to be at rest.
_AT_REST = 0.2


class JointFeedback(NamedTuple):
    """Each array has a row of positions and one of velocities, with NaN for what is not known."""

    names: Sequence[str]
    time: float
    desired: Array
    actual: Array
    error: Array


class JointGoal(ActionGoal):
    """A velocity that is no state is the change of the position over a period."""

    replaced = failed = JointCode.INVALID_GOAL

    def __init__(self, loop: GoalLoop, client: Client, motion: JointMotion) -> None:
        super().__init__(loop, client)
        self._motion = motion
        self._names = motion.names
        state_of = {field: index for index, field in loop.references.joints.items()}
        # What no state holds is read from one more entry, which is NaN.
        self._picks = np.array(
            [[state_of.get((array, name), -1) for name in self._names] for array in _ARRAYS]
        )
        self._angles = np.isin(self._picks[0], self._logic.problem.system.angles)
        self._desired = self._actual = self._error = np.full(self._picks.shape, np.nan)
        self._recent: deque[Array] = deque(maxlen=1 + max(round(_AT_REST / self._period), 1))
        self._under_way = False

    def start(self, previous: ActionGoal | None) -> None:
        self._loop.references.follow(self._motion.trajectory)

    def _judge(self, step: Step) -> bool:
        motion = self._motion
        time = self._time
        state = self._logic.estimate
        if not has_plan(step) or state is None:
            # The trajectory's time runs on, so an arm that resumed would cut across it.
            if self._under_way or time > self._grace:
                text = f"The joints cannot be driven: {step.reason}."
                raise GoalError(JointCode.PATH_TOLERANCE_VIOLATED, text)
            return False
        self._under_way = True
        self._desired = self._joints(self._logic.reference, self._desired)
        self._actual = self._joints(state, self._actual)
        self._error = self._desired - self._actual
        self._error[0] = self._shortest(self._error[0])
        self._recent.append(self._actual)
        if time < motion.trajectory.times[-1] - 1e-9:
            self._require(np.abs(self._error), motion.on_the_way, JointCode.PATH_TOLERANCE_VIOLATED)
            return False
        errors = np.array([np.abs(self._error[0]), self._recent_speeds()])
        if time >= motion.deadline:
            self._require(errors, motion.at_the_end, JointCode.GOAL_TOLERANCE_VIOLATED)
        has_watched = len(self._recent) > 1 and self._logic.period.measured
        return has_watched and not (errors > motion.at_the_end).any()

    def _recent_speeds(self) -> Array:
        """Return each joint's speed of late, which the turning point of a swing does not hide.

        Noise adds to both of its measures, the top speed and the span of the positions.
        """
        positions, velocities = np.swapaxes(np.array(self._recent), 0, 1)
        span = np.ptp(self._shortest(positions - positions[-1]), axis=0)
        seconds = max(len(positions) - 1, 1) * self._period
        return np.fmin(np.fmax.reduce(np.abs(velocities)), span / seconds)

    def _joints(self, state: Array, before: Array) -> Array:
        rows = np.append(state, np.nan)[self._picks]
        changes = self._shortest(rows[0] - before[0]) / self._period
        rows[1] = np.where(self._picks[1] < 0, changes, rows[1])
        return rows

    def _shortest(self, differences: Array) -> Array:
        return differences - self._angles * math.tau * np.round(differences / math.tau)

    def _require(self, errors: Array, limits: Array, code: JointCode) -> None:
        for row, joint in np.argwhere(errors > limits):
            raise GoalError(
                code,
                f"The {_QUANTITIES[row]} of {self._names[joint]} is off by "
                f"{errors[row, joint]:.3g} after {self._time:.3g} s, past its tolerance "
                f"of {limits[row, joint]:g}.",
            )

    def _feedback(self, step: Step) -> JointFeedback:
        return JointFeedback(self._names, self._time, self._desired, self._actual, self._error)
