"""What a goal of either action has: a start, a verdict after each step, and a client to tell."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, Protocol

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.step import Step
from drmpc_ros.model.errors import InputError

# Seconds from one feedback to the next, at least.
FEEDBACK_INTERVAL = 0.05
# A goal outlives a fault, such as a lost state, for this many seconds and this many periods.
GRACE_SECONDS = 1.0
GRACE_PERIODS = 5


class GoalOutcome(Enum):
    SUCCEEDED = "succeeded"
    ABORTED = "aborted"
    CANCELED = "canceled"


@dataclass(frozen=True)
class GoalResult:
    """`code` is one of the action's error codes, and `text` the cause in words."""

    outcome: GoalOutcome
    code: int = 0
    text: str = ""


class GoalError(InputError):
    """The goal cannot start or go on, and is aborted with this error `code`."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


class Client(Protocol):
    """Whoever sent a goal."""

    def report(self, feedback: Any) -> None: ...

    def finish(self, result: GoalResult) -> None: ...


class GoalLoop(Protocol):
    """The part of `ControlLoop` that goals use."""

    logic: ControlLogic
    config: Config

    @property
    def references(self) -> Any: ...

    def start(self) -> None: ...

    def stop(self, reason: str) -> None: ...

    def now(self) -> float: ...


class ActionGoal(ABC):
    """Its time counts control periods, as a trajectory's does, so a paused clock costs it none.

    `replaced` is its error code when another takes over, and `failed` for a cause that has no code.
    """

    replaced: ClassVar[int]
    failed: ClassVar[int]

    def __init__(self, loop: GoalLoop, client: Client) -> None:
        self.client = client
        self._loop = loop
        self._logic = loop.logic
        self._settings = loop.config.actions
        self._period = loop.config.problem.period
        self._grace = max(GRACE_SECONDS, GRACE_PERIODS * self._period)
        self._first_tick = loop.logic.period.tick + 1
        self._feedback_due = 0.0

    @abstractmethod
    def start(self, previous: "ActionGoal | None") -> None:
        """Become the reference, in place of the `previous` goal. Raises GoalError."""

    def is_reached(self, step: Step) -> bool:
        """Judge a step, and give feedback when it is due. Raises GoalError."""
        # The period in which it came was planned without it.
        if self._time < 0:
            return False
        reached = self._judge(step)
        if self._time >= self._feedback_due and self._logic.estimate is not None:
            self._feedback_due = self._time + FEEDBACK_INTERVAL - 1e-9
            self.client.report(self._feedback(step))
        return reached

    @property
    def _time(self) -> float:
        return (self._logic.period.tick - self._first_tick) * self._period

    @abstractmethod
    def _judge(self, step: Step) -> bool: ...

    @abstractmethod
    def _feedback(self, step: Step) -> object: ...


def has_plan(step: Step) -> bool:
    return step.mode not in ("waiting", "safe")
