"""What a client asks of `follow_joint_trajectory`, and the motion that is made of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.references.slowing import slowed
from drmpc_ros.references.trajectory import Trajectory
from drmpc_ros.ros.actions.goal import GoalError, GoalLoop

# As tolerances, these ask for the default, and for none.
_DEFAULT = 0.0
_ERASED = -1.0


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


@dataclass(frozen=True, eq=False)
class JointMotion:
    """A request that can be followed. Its times are in seconds from the next step.

    `overrun` is by how much slowing it to the limits has put off its end. The tolerances
    `on_the_way` and `at_the_end` have a row for the positions and one for the velocities.
    """

    names: Sequence[str]
    trajectory: Trajectory
    overrun: float
    deadline: float
    on_the_way: Array
    at_the_end: Array

    @classmethod
    def create(cls, loop: GoalLoop, request: JointRequest) -> "JointMotion":
        """Return the motion, and change nothing. Raises GoalError."""
        settings = loop.config.actions
        fields = loop.references.joints
        _check(request, list(dict.fromkeys(joint for _, joint in fields.values())), loop.now())
        names = request.names
        on_the_way = _limits(names, request.path_tolerance, settings.path_tolerance, math.inf)
        defaults = settings.goal_tolerance, settings.stopped_velocity
        at_the_end = _limits(names, request.goal_tolerance, *defaults)

        speeds = [index for index, (array, _) in fields.items() if array == "velocities"]
        try:
            asked = loop.references.read_joints(request.trajectory)
            planned = slowed(loop.logic.problem, asked, speeds)
        except InputError as error:
            raise GoalError(JointCode.INVALID_GOAL, str(error)) from None
        overrun = float(planned.times[-1] - asked.times[-1])
        if 0 < request.goal_time < overrun:
            raise GoalError(
                JointCode.INVALID_GOAL,
                f"Within the limits the trajectory takes {overrun:.3g} s longer, past its "
                f"goal_time_tolerance of {request.goal_time:g} s. Plan it more slowly.",
            )
        deadline = asked.times[-1] + (request.goal_time or overrun + settings.goal_time)
        planned = _with_final_rest(planned, speeds, loop.config.problem.period)
        return cls(names, planned, overrun, deadline, on_the_way, at_the_end)


def _with_final_rest(trajectory: Trajectory, speeds: list[int], period: float) -> Trajectory:
    """The last point is held, and a velocity there would pull the joint past its position."""
    last = trajectory.states[-1].copy()
    if not np.nan_to_num(last[speeds]).any():
        return trajectory
    last[speeds] *= 0.0
    times = np.append(trajectory.times, trajectory.times[-1] + period)
    return Trajectory(times, np.vstack([trajectory.states, last]))


def _check(request: JointRequest, ours: list[str], now: float) -> None:
    names = list(request.names)
    tolerated = [each.name for each in (*request.path_tolerance, *request.goal_tolerance)]
    if not set(names + tolerated) <= set(ours) or len(set(names)) < len(names):
        raise GoalError(
            JointCode.INVALID_JOINTS,
            f"The goal names the joints {names + sorted(set(tolerated) - set(names))!r:.200}, but "
            f"should name only {', '.join(ours)}, each once.",
        )
    if (late := now - request.ends) > 0:
        raise GoalError(
            JointCode.OLD_HEADER_TIMESTAMP,
            f"The trajectory ended {late:.3g} s ago. Stamp it by this node's clock, or with 0.",
        )
    if request.goal_time < 0:
        raise GoalError(JointCode.INVALID_GOAL, "The goal_time_tolerance is negative.")


def _limits(names: Sequence[str], tolerances: Sequence[Tolerance], *defaults: float) -> Array:
    """Return a row of limits for the positions, and one for the velocities."""
    limits = np.array([[default] * len(names) for default in defaults])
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
