"""The one interface to what the methods learn."""

from abc import ABC, abstractmethod
from typing import Any

from drmpc_ros.ambiguity.knowledge import Knowledge
from drmpc_ros.control.active_plan import ActivePlan
from drmpc_ros.control.step import Period
from drmpc_ros.estimation.estimator import Estimator
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Plan


class Learning(ABC):
    """The `learner` holds what can be saved, and `source` says what it is fed.

    The `estimator` gives the state and the samples. `error` is what is left of past surprises, if
    the method carries that. A `warning` says what is amiss, though steps may be certified.
    """

    learner: Any
    source: str
    estimator: Estimator
    error: Array | None = None
    warning = ""

    @abstractmethod
    def observe(
        self, now: Period, followed: ActivePlan | None, certified: bool, reported: Array | None
    ) -> None:
        """Learn from a period, and note in `now` any doubt that arises.

        The plan that was `followed` has not been moved on yet, and its step was `certified` or
        not. `reported` is the w of the disturbance topic, if that can be used.
        """

    @abstractmethod
    def knowledge(self, problem: Problem) -> Knowledge:
        """Return what a new plan for the newest `problem` may assume."""

    @abstractmethod
    def adopt(self, plan: Plan, knowledge: Knowledge, problem: Problem | None) -> None:
        """Note a plan that was made with `knowledge`, and its `problem` if that is new."""

    @abstractmethod
    def objection(self, plan: Plan) -> Doubt | None:
        """Return why this plan's step is not certified, for all that the plan is sound."""

    @abstractmethod
    def guards(self, plan: Plan) -> bool:
        """Whether violations or recent errors widen a margin beyond the learned one."""

    @abstractmethod
    def violation_rates(self) -> dict[str, float]:
        """Return by constraint the share of the measured states that violated it."""
