"""Learning for the SDP and the tube: the moments of a bounded disturbance, and the guard."""

import numpy as np

from drmpc_ros.ambiguity.audit import Audit
from drmpc_ros.ambiguity.bounds import Moments
from drmpc_ros.ambiguity.guard import Guard
from drmpc_ros.ambiguity.knowledge import BoundedKnowledge, Knowledge
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.control.active_plan import ActivePlan
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.learning.mean import RecentMean
from drmpc_ros.control.step import Period
from drmpc_ros.estimation.estimator import BoundedState
from drmpc_ros.estimation.observer import Observer
from drmpc_ros.estimation.steady_filter import sample_radius
from drmpc_ros.model.arrays import Array, show
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded.plan import BoundedPlan
from drmpc_ros.planning.plan import Plan

_DRIFT = Doubt(Cause.DRIFT, "the disturbance has drifted out of the learned set")
_CONTRADICTED = Doubt(
    Cause.CONTRADICTED,
    "the disturbance topic contradicts the states, so learning uses the states instead",
)
# What was learned is kept as trustworthy while the mismatch is under this share of the tolerated.
_AGREEING = 0.25


class BoundedLearning(Learning):
    """`source` is `topic`, `state`, or with a sensor `innovation`.

    `distrust` is why the plan in force rests on a wrong set, if it does.
    """

    learner: Learner

    def __init__(
        self, problem: Problem, learner: Learner | None, source: str, faults: Faults
    ) -> None:
        radius = sample_radius(problem)
        self.learner = learner or Learner(radius)
        self._faults = faults
        if not np.array_equal(self.learner.radius, radius):
            whose = "the problem's" if problem.sensor is None else "sample_radius(problem)"
            raise InputError(
                f"The learner's radius is {show(self.learner.radius)}, "
                f"but {whose} is {show(radius)}."
            )
        self.estimator = Observer(problem) if problem.sensor else BoundedState(problem)
        self.source = source if problem.sensor is None else "innovation"
        self.distrust: Doubt | None = None
        self.guard = Guard()
        self._trusted_epoch = 0
        self._recent = RecentMean()
        self._recent_epoch = self.learner.epoch
        E = problem.system.E * problem.support
        E = E / np.maximum(np.abs(E).max(axis=1, keepdims=True), 1e-300)
        # The states show only the part of w that moves them.
        self._visible = np.linalg.pinv(E) @ E / problem.support
        self._audit, self._agreed = Audit(len(problem.support)), self._learned()

    def observe(
        self, now: Period, followed: ActivePlan | None, certified: bool, reported: Array | None
    ) -> None:
        transition = now.transition
        estimator = self.estimator
        shown = None
        if followed is not None and transition is not None and now.measured:
            plan = followed.plan
            assert isinstance(plan, BoundedPlan)
            held = plan.margins, plan.robust if certified else None, estimator.uncertainty
            self.guard.observe(transition.state, transition.sample, *held)
            shown = transition.sample if estimator.settled and not now.doubt else None
        if self.source != "topic":
            now.drift = shown is not None and self._learn(shown * self.learner.radius)
        elif reported is not None:
            self._take_reported(now, reported, shown)
        if self._recent_epoch != self.learner.epoch:
            self._recent = RecentMean()
            self._recent_epoch = self.learner.epoch
        if shown is not None:
            self._recent.observe(shown, self.learner.accepted.mean)

    def knowledge(self, problem: Problem) -> BoundedKnowledge:
        learner = self.learner
        guard = self.guard
        known = (
            AmbiguitySet.support_only(learner.radius) if guard.support_only else learner.accepted
        )
        mean = learner.accepted.mean if self._recent.mean is None else self._recent.mean
        uncertainty = self.estimator.uncertainty
        return BoundedKnowledge(known, learner.epoch, guard.floors, uncertainty, mean)

    def adopt(self, plan: Plan, knowledge: Knowledge, problem: Problem | None) -> None:
        assert isinstance(plan, BoundedPlan)
        assert isinstance(knowledge, BoundedKnowledge)
        if problem is not None:
            self.guard.watch(problem, plan.margins)
        # A plan is trusted again if its margins are those of a set from after the alarm.
        if self.distrust and knowledge.epoch >= self._trusted_epoch:
            kept = zip(
                plan.back_offs.values(), plan.margins.learned, plan.margins.hard, strict=True
            )
            if all(level >= learned - 1e-3 * hard for level, learned, hard in kept):
                self.distrust = None

    def objection(self, plan: Plan) -> Doubt | None:
        assert isinstance(plan, BoundedPlan)
        overdrawn = self.guard.objection(plan.robust)
        return self.distrust or (Doubt(Cause.OVERDRAWN, overdrawn) if overdrawn else None)

    def guards(self, plan: Plan) -> bool:
        assert isinstance(plan, BoundedPlan)
        return plan.guarded or self.guard.support_only

    def violation_rates(self) -> dict[str, float]:
        return self.guard.violation_rates()

    def _take_reported(self, now: Period, reported: Array, shown: Array | None) -> None:
        if shown is not None and self._contradicts(reported, shown):
            now.doubt = _CONTRADICTED
        elif self.learner.holds(reported):
            now.drift = self._learn(reported)
        elif now.doubt is None:
            self._faults.note("outside_support")
            text = f"the disturbance {show(reported)} is outside the support"
            now.doubt = Doubt(Cause.OUTSIDE_SUPPORT, text)

    def _learn(self, disturbance: Array) -> bool:
        if not self.learner.observe(disturbance):
            return False
        self._faults.note("drift")
        self.distrust = _DRIFT
        self._trusted_epoch = self.learner.epoch
        return True

    def _contradicts(self, reported: Array, shown: Array) -> bool:
        learner = self.learner
        wrong = self._audit.contradicts(self._visible.dot(reported), shown)
        if self._audit.mismatch <= _AGREEING or self._agreed[0] != learner.epoch:
            self._agreed = self._learned()
        if wrong:
            learner.restore(*self._agreed[1:])
            self._faults.note("contradicted")
            self.source = "state"
            self._trusted_epoch = learner.epoch
            self.distrust = _CONTRADICTED
            self.warning = _CONTRADICTED.text
        return wrong

    def _learned(self) -> tuple[int, Moments, AmbiguitySet]:
        return self.learner.epoch, self.learner.moments, self.learner.accepted
