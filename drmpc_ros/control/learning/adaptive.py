"""Learning for the adaptive method: carry the error, and learn from it and from the residuals.

    w = x − f(x₋, u₋, d₋, p)        e ← Φe + w

The model's corrections p follow w. The error e is what the plan's feedback Φ has left of past
surprises, and each constraint's margin is learned from it.
"""

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.outliers import DEVIATIONS, OutlierGate
from drmpc_ros.ambiguity.knowledge import ErrorKnowledge, Knowledge
from drmpc_ros.control.active_plan import ActivePlan
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.learning.margins import MarginLearning
from drmpc_ros.control.step import Period
from drmpc_ros.estimation.choice import adaptive_estimator
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.policy import AdaptivePlan, propagated
from drmpc_ros.planning.plan import Plan


class AdaptiveLearning(Learning):
    """`error` is e. An outlier stays out of it, so the next plan takes that state as it is."""

    learner: ErrorLearner
    error: Array

    def __init__(self, problem: Problem, learner: ErrorLearner | None, faults: Faults) -> None:
        size = problem.system.n_states
        self.learner = learner or ErrorLearner(problem)
        if not isinstance(self.learner, ErrorLearner) or self.learner.system.n_states != size:
            raise InputError("The adaptive method needs an ErrorLearner of its problem, or none.")
        self.estimator = adaptive_estimator(problem)
        self.learner.model.attach(self.estimator.dynamics)
        self.source = "innovation" if problem.sensor else "state"
        self.error = np.zeros(size)
        self._faults = faults
        self._gate = OutlierGate(size)
        self._margins = MarginLearning(self.learner, self.estimator, self._gate)
        self._age = 0

    def observe(
        self, now: Period, followed: ActivePlan | None, certified: bool, reported: Array | None
    ) -> None:
        self._age += 1
        if followed is None or now.transition is None:
            self.error = 0 * self.error
            self.warning = self._margins.count(now, None, 0, certified=False)
            return
        assert isinstance(followed.plan, AdaptivePlan)
        motion = followed.plan.motion
        stage = min(self._age, motion.layout.horizon)
        self.error = self._margins.known.retained * propagated(motion, stage - 1, self.error)
        residual = self._gated(now) if now.measured else None
        jumped = now.measured and residual is None
        self.warning = self._margins.count(now, motion, stage, certified and not jumped)
        if residual is not None and self._gate.is_ready:
            self.error[: len(residual)] += residual
        learns = self.learner.learn and now.doubt is None and self.estimator.settled
        if residual is not None and learns:
            self._margins.add(residual, self.error, motion, stage)
        trusted = residual is not None and learns and self._is_usual(residual)
        model = self.learner.model
        if changed := model.observe(self.estimator, residual if trusted else None):
            self._margins.take_new_model()
        # An offset alone explains any push after the fact, but the next one will surprise it again.
        if model.hindsight is not None and (changed or self.learner.system.estimated):
            self._margins.take_hindsight(*model.hindsight)

    def knowledge(self, problem: Problem) -> ErrorKnowledge:
        error = self.error if self.learner.fixed is None else 0 * self.error
        margins = self._margins.knowledge(problem)
        return ErrorKnowledge(self.estimator.dynamics.disturbance_estimate, error, margins)

    def adopt(self, plan: Plan, knowledge: Knowledge, problem: Problem | None) -> None:
        assert isinstance(plan, AdaptivePlan)
        self._age = 0
        if (carried := plan.motion.tightening.carried) < 1:
            self.error = carried * self.error
        self._margins.adopt(plan.motion)
        if problem is not None:
            self.estimator.dynamics.take_up(problem)

    def objection(self, plan: Plan) -> Doubt | None:
        return None

    def guards(self, plan: Plan) -> bool:
        return self._margins.tightening.indebted and self.learner.fixed is None

    def violation_rates(self) -> dict[str, float]:
        return self._margins.tightening.violation_rates()

    def _gated(self, now: Period) -> Array | None:
        """Return the period's residual, cut short if need be, or None if it is set aside."""
        assert now.transition is not None
        sample = now.transition.sample
        residual = self._gate.clipped(sample)
        if residual is None:
            self._report(now, sample)
            now.transition.doubt = now.doubt
            self._margins.tightening.excuse()
        elif residual is not sample:
            self._margins.hurry()
        return residual

    def _is_usual(self, residual: Array) -> bool:
        """Whether the model may learn from it. The first residuals are judged among themselves."""
        if self._gate.is_ready:
            return True
        first = self.learner.residuals
        return len(first) > 2 and np.array_equal(first[-1], residual)

    def _report(self, now: Period, outlier: Array) -> None:
        """Name an outlier, unless a filter has. With no noise, it may just be a first move."""
        deviations = self._gate.deviations
        sizes = np.abs(outlier) / np.where(deviations > 0, deviations, np.inf)
        if sizes.max() > DEVIATIONS and self.source == "state" and now.doubt is None:
            name = self.learner.system.state_names[sizes.argmax()]
            text = f"{name} had an outlier of {sizes.max():.3g} deviations, which is not learned"
            now.doubt = Doubt(Cause.WILD_SAMPLE, text)
            self._faults.note("wild_sample")
