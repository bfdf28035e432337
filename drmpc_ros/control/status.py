"""What the controller knows at present, and what it reports of that."""

from typing import Any

from drmpc_ros.control.active_plan import ActivePlan
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.goals import Goals
from drmpc_ros.control.jobs import Answer
from drmpc_ros.control.learning.adaptive import AdaptiveLearning
from drmpc_ros.control.learning.bounded import BoundedLearning
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.step import Period, Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.problem import Problem


class Status(Goals):
    """`active` is the plan in hand, and `period` the present one. `ControlLogic` moves them on."""

    def __init__(self, problem: Problem, learner: Any, reference: Any, source: str) -> None:
        super().__init__(problem, reference)
        self.faults = Faults()
        self.learning: Learning = (
            AdaptiveLearning(problem, learner, self.faults)
            if problem.method == "adaptive"
            else BoundedLearning(problem, learner, source, self.faults)
        )
        self._estimator = self.learning.estimator
        self.active: ActivePlan | None = None
        self.last_answer, self.period = Answer(-1, "none"), Period()

    @property
    def learner(self) -> Any:
        """A `Learner`, or for the adaptive method an `ErrorLearner`."""
        return self.learning.learner

    @property
    def source(self) -> str:
        return self.learning.source

    @property
    def estimate(self) -> Array | None:
        """The present state, or with a sensor its estimate. None before the first measurement."""
        return self._estimator.state

    @property
    def reference(self) -> Array:
        """The state that is wanted now."""
        return self.references.point(self.estimate)

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though steps may be certified."""
        found = self.forecast.warnings(self.problem.horizon) if self.forecast.in_use else []
        return [*found, self.learning.warning] if self.learning.warning else found

    def predicted_states(self) -> Array | None:
        """Return the states that the plan in force expects, under the learned mean."""
        return None if self.active is None else self.active.plan.predicted(self.active.policy)

    def _report(self, command: Array | None, mode: str, doubt: Doubt | None) -> Step:
        plan = self.active.plan if self.active else None
        learning, references = self.learning, self.references
        back_offs, rates = plan.back_offs if plan else {}, learning.violation_rates()
        if references.back_offs:
            back_offs, rates = back_offs | references.back_offs, rates | references.violation_rates
        return Step(
            command,
            mode,
            doubt is None,
            doubt.text if doubt else "",
            learning.learner.count,
            back_offs,
            self.last_answer.seconds,
            self.period.drift,
            plan is not None and learning.guards(plan),
            rates,
            learning.source,
            self.revisions.pending,
            references.arrived,
            references.blocked,
            doubt,
            tuple(self.warnings),
        )
