"""A goal of `follow_path`, judged as Nav2's controller server judges one."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from drmpc_ros.config.building.topics import trajectory_fields
from drmpc_ros.config.messages.trajectory_fields import PATH, POSE_FIELDS
from drmpc_ros.config.settings import Config
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.actions.goal import ActionGoal, Client, GoalError, GoalLoop, has_plan
from drmpc_ros.ros.frames.errors import FrameError

# A turn on the spot by this many radians is progress too.
PROGRESS_TURN = 0.5


class PathCode(IntEnum):
    """The error codes of `nav2_msgs/FollowPath` that can occur here."""

    NONE = 0
    UNKNOWN = 100
    INVALID_CONTROLLER = 101
    TF_ERROR = 102
    INVALID_PATH = 103
    PATIENCE_EXCEEDED = 104
    FAILED_TO_MAKE_PROGRESS = 105
    NO_VALID_CONTROL = 106
    CONTROLLER_TIMED_OUT = 107


class PluginIds(NamedTuple):
    """Those that a goal names. An empty one asks for the only plugin that there is."""

    controller: str = ""
    goal_checker: str = ""
    progress_checker: str = ""


class PathFeedback(NamedTuple):
    distance_to_goal: float
    speed: float


class ProgressTimers:
    """For how long a base has been hindered, and since it last left `place`.

    It passes from goal to goal, since a navigator sends a new one with each replanned path.
    """

    def __init__(self) -> None:
        self.blocked = self.faulty = self.stalled = 0.0
        self.place: Array | None = None


class PathGoal(ActionGoal):
    replaced = PathCode.NONE
    failed = PathCode.UNKNOWN

    def __init__(
        self, loop: GoalLoop, client: Client, path: Any, plugins: PluginIds | None = None
    ) -> None:
        super().__init__(loop, client)
        self._plugins = plugins or PluginIds()
        self._path = path
        self._timers = ProgressTimers()
        self._drive = loop.config.problem.drive
        fields = trajectory_fields(loop.config, PATH)
        self._position = [index for index, field in enumerate(fields) if field in POSE_FIELDS[:3]]
        self._before = self._state = self._logic.estimate

    def start(self, previous: ActionGoal | None) -> None:
        if isinstance(previous, PathGoal):
            self._timers = previous._timers
        path = self._path
        self._path = None
        self._require_plugins()
        try:
            self._loop.references.follow_path(path)
        except FrameError as error:
            raise GoalError(PathCode.TF_ERROR, str(error)) from None
        except InputError as error:
            raise GoalError(PathCode.INVALID_PATH, str(error)) from None

    def _require_plugins(self) -> None:
        for kind, name in self._plugins._asdict().items():
            known = getattr(self._settings, f"{kind}_plugins")
            if name and name not in known:
                # Nav2 has a code for an unknown controller, and none for an unknown checker.
                raise GoalError(
                    PathCode.INVALID_CONTROLLER if kind == "controller" else PathCode.UNKNOWN,
                    f"The goal's {kind}_id is {name:.80}, but {kind}_plugins has only "
                    f"{', '.join(known)}.",
                )

    def _judge(self, step: Step) -> bool:
        self._before = self._state
        self._state = self._logic.estimate
        if lost := self._loop.references.lost:
            raise GoalError(PathCode.TF_ERROR, lost)
        if step.arrived and self._logic.period.measured:
            return True
        self._watch_faults(step)
        self._watch_progress(step)
        return False

    def _watch_faults(self, step: Step) -> None:
        blind = step.doubt is not None and step.doubt.cause is Cause.STALE_SCAN
        timers = self._timers
        measured = self._logic.period.measured
        timers.faulty = timers.faulty + self._period if blind or not has_plan(step) else 0.0
        if timers.faulty > self._grace:
            code = PathCode.NO_VALID_CONTROL if measured else PathCode.TF_ERROR
            code = PathCode.CONTROLLER_TIMED_OUT if blind else code
            raise GoalError(code, f"The base cannot be driven: {step.reason}.")

    def _watch_progress(self, step: Step) -> None:
        timers = self._timers
        settings = self._settings
        if (offset := self._logic.goals.references.off_path) > settings.max_offset:
            raise GoalError(
                PathCode.INVALID_PATH,
                f"The base is {offset:.3g} m from the path, past follow_path.max_offset.",
            )
        references = self._logic.goals.references
        # Only a drive can say what hinders it.
        why = f": {hindrance}" if (hindrance := getattr(references, "hindrance", "")) else ""
        # A base that has seen no obstacle is stuck rather than blocked.
        blocked = step.blocked and references.back_offs
        timers.blocked = timers.blocked + self._period if blocked else 0.0
        if timers.blocked > settings.patience:
            raise GoalError(
                PathCode.PATIENCE_EXCEEDED,
                f"The way was blocked for follow_path.patience, {settings.patience:g} s{why}.",
            )
        if self._has_left(timers.place):
            timers.place = self._state
            timers.stalled = 0.0
        timers.stalled += self._period
        if timers.stalled > settings.progress_time:
            raise GoalError(
                PathCode.FAILED_TO_MAKE_PROGRESS,
                f"The base moved less than {settings.progress_distance:g} m in "
                f"follow_path.progress_time, {settings.progress_time:g} s{why}.",
            )

    def _has_left(self, place: Array | None) -> bool:
        if place is None or self._state is None:
            return True
        turn = math.remainder(self._state[2] - place[2], math.tau) if self._drive else 0.0
        return (
            self._distance_from(place) > self._settings.progress_distance
            or abs(turn) > PROGRESS_TURN
        )

    def _distance_from(self, place: Array | None) -> float:
        if place is None or self._state is None:
            return 0.0
        return float(np.linalg.norm((self._state - place)[self._position]))

    def _feedback(self, step: Step) -> PathFeedback:
        if self._drive is None or step.command is None:
            speed = self._distance_from(self._before) / self._period
        else:
            speed = math.hypot(*step.command[: 2 if self._drive.is_holonomic else 1])
        return PathFeedback(float(self._logic.goals.references.remaining), speed)


def speed_limit(config: Config, limit: float, percentage: bool) -> float | None:
    """Return a `nav2_msgs/SpeedLimit` in m/s, or None if it lifts the limit. Raises InputError."""
    if not limit >= 0:
        raise InputError(f"The speed limit is {limit:g}, but should be positive, or 0 for none.")
    if percentage and limit >= 100:
        return None
    if limit and percentage:
        drive = config.problem.drive
        full = drive.max_speed if drive else config.reference_speed or config.top_speed
        if full == math.inf:
            raise InputError("The speed limit is a percentage, so reference.speed must be set.")
        limit *= full / 100
    return limit if 0 < limit < math.inf else None
