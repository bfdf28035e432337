"""A goal of `follow_joint_trajectory`, judged by the rules in its message's definition."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.actions.goal import ActionGoal, Client, GoalError, GoalLoop, has_plan

_ARRAYS, _QUANTITIES = ("positions", "velocities"), ("position", "velocity")
# As a tolerance, this asks for the default, and that for none.
_DEFAULT, _ERASED = 0.0, -1.0


class JointCode(IntEnum):
    """The error codes of `control_msgs/FollowJointTrajectory`."""

    INVALID_GOAL = -1
    INVALID_JOINTS = -2
    OLD_HEADER_TIMESTAMP = -3
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


class Tolerance(NamedTuple):
    name: str
    position: float = _DEFAULT
    velocity: float = _DEFAULT


@dataclass(frozen=True)
class JointRequest:
    """`names` are the trajectory's joints. One with a stamp `ends` by the loop's clock."""

    trajectory: Any
    names: Sequence[str]
    ends: float = math.inf
    path_tolerance: Sequence[Tolerance] = ()
    goal_tolerance: Sequence[Tolerance] = ()
    goal_time: float = _DEFAULT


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

    def __init__(self, loop: GoalLoop, client: Client, request: JointRequest) -> None:
        super().__init__(loop, client)
        self._request, self._under_way = request, False

    def start(self, previous: ActionGoal | None) -> None:
        request, references, settings = self._request, self._loop.references, self._settings
        state_of = {field: index for index, field in references.joints.items()}
        _require_known(request, list(dict.fromkeys(joint for _, joint in state_of)))
        if (late := self._loop.now() - request.ends) > 0:
            raise GoalError(
                JointCode.OLD_HEADER_TIMESTAMP,
                f"The trajectory ended {late:.3g} s ago. Stamp it by this node's clock, or with 0.",
            )
        if request.goal_time < 0:
            raise GoalError(JointCode.INVALID_GOAL, "The goal_time_tolerance is negative.")
        self._on_the_way = _limits(request.names, request.path_tolerance, settings.path_tolerance)
        self._at_the_end = _limits(request.names, request.goal_tolerance, settings.goal_tolerance)
        try:
            self._times, self._states = references.follow_joints(request.trajectory)
        except InputError as error:
            raise GoalError(JointCode.INVALID_GOAL, str(error)) from None
        # What no state holds is read from one more entry, which is NaN.
        self._picks = np.array(
            [[state_of.get((array, name), -1) for name in request.names] for array in _ARRAYS]
        )
        self._angles = np.isin(self._picks[0], self._logic.problem.system.angles)
        self._deadline = self._times[-1] + (request.goal_time or settings.goal_time)
        self._desired = self._actual = self._error = np.full(self._picks.shape, np.nan)

    def _judge(self, step: Step) -> bool:
        time, state = self._time, self._logic.estimate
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
        if time < self._times[-1] - 1e-9:
            self._require(self._on_the_way, JointCode.PATH_TOLERANCE_VIOLATED)
            return False
        if time >= self._deadline:
            self._require(self._at_the_end, JointCode.GOAL_TOLERANCE_VIOLATED)
        return self._logic.period.measured and not (np.abs(self._error) > self._at_the_end).any()

    def _joints(self, state: Array, before: Array) -> Array:
        rows = np.append(state, np.nan)[self._picks]
        changes = self._shortest(rows[0] - before[0]) / self._period
        rows[1] = np.where(self._picks[1] < 0, changes, rows[1])
        return rows

    def _shortest(self, differences: Array) -> Array:
        return differences - self._angles * math.tau * np.round(differences / math.tau)

    def _require(self, limits: Array, code: JointCode) -> None:
        for row, joint in np.argwhere(np.abs(self._error) > limits):
            raise GoalError(
                code,
                f"The {_QUANTITIES[row]} of {self._request.names[joint]} is off by "
                f"{abs(self._error[row, joint]):.3g} after {self._time:.3g} s, past its tolerance "
                f"of {limits[row, joint]:g}.",
            )

    def _feedback(self, step: Step) -> JointFeedback:
        names = self._request.names
        return JointFeedback(names, self._time, self._desired, self._actual, self._error)


def _require_known(request: JointRequest, ours: list[str]) -> None:
    names = list(request.names)
    tolerated = [each.name for each in (*request.path_tolerance, *request.goal_tolerance)]
    if not set(names + tolerated) <= set(ours) or len(set(names)) < len(names):
        raise GoalError(
            JointCode.INVALID_JOINTS,
            f"The goal names the joints {names + sorted(set(tolerated) - set(names))!r:.200}, but "
            f"should name only {', '.join(ours)}, each once.",
        )


def _limits(names: Sequence[str], tolerances: Sequence[Tolerance], default: float) -> Array:
    """Return a row of limits for the positions, and one for the velocities."""
    limits = np.array([[default] * len(names), [math.inf] * len(names)])
    for name, *values in tolerances:
        for row, value in enumerate(values):
            if not (value >= 0 or value == _ERASED):
                raise GoalError(
                    JointCode.INVALID_GOAL,
                    f"The tolerance of {name} is {value:g}, but should be positive, 0 for the "
                    "default, or -1 for none.",
                )
            if name in names and value != _DEFAULT:
                limits[row, names.index(name)] = math.inf if value == _ERASED else value
    return limits
