"""What the learner is fed, and whether a plan may rest on what it has learned."""

import numpy as np

from drmpc_ros.ambiguity.audit import Audit
from drmpc_ros.ambiguity.bounds import Moments
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.control.faults import Faults
from drmpc_ros.model.arrays import Array, show
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.kalman import sample_radius
from drmpc_ros.planning.plan import Plan

_DRIFT = "the disturbance has drifted out of the learned set"
_CONTRADICTED = "the disturbance topic contradicts the states, so learning uses the states instead"
# What was learned is kept as trustworthy while the mismatch is under this share of the tolerated.
_AGREEING = 0.25


class Learning:
    """`source` is `topic`, `state`, or with a sensor `innovation`.

    `distrust` is why the plan in force rests on a wrong set, if it does. `warning` stays once the
    topic has been dropped.
    """

    def __init__(
        self, problem: Problem, learner: Learner | None, source: str, faults: Faults
    ) -> None:
        radius = sample_radius(problem)
        self.learner, self._faults = learner or Learner(radius), faults
        if not np.array_equal(self.learner.radius, radius):
            whose = "the problem's" if problem.sensor is None else "sample_radius(problem)"
            raise InputError(
                f"The learner's radius is {show(self.learner.radius)}, "
                f"but {whose} is {show(radius)}."
            )
        self.source = source if problem.sensor is None else "innovation"
        self.distrust, self.warning, self._trusted_epoch = "", "", 0
        E = problem.system.E * problem.radius
        E = E / np.maximum(np.abs(E).max(axis=1, keepdims=True), 1e-300)
        # The states show only the part of w that moves them.
        self._visible = np.linalg.pinv(E) @ E / problem.radius
        self._audit, self._agreed = Audit(len(problem.radius)), self._learned()

    def take(self, shown: Array | None, reported: Array | None, fault: str) -> tuple[str, bool]:
        """Learn from the sample that the states have `shown`, or the w that the topic `reported`.

        Return the period's `fault` or else one found here, and whether the drift alarm was raised.
        """
        learner = self.learner
        if self.source != "topic":
            return fault, shown is not None and self._learn(shown * learner.radius)
        if reported is None:
            return fault, False
        if shown is not None and self._contradicts(reported, shown):
            return _CONTRADICTED, False
        if learner.holds(reported):
            return fault, self._learn(reported)
        if not fault:
            self._faults.note("outside_support")
        return fault or f"the disturbance {show(reported)} is outside the support", False

    def review(self, plan: Plan, epoch: int) -> None:
        """Trust a newly adopted plan, if its margins are those of a set from after the alarm."""
        if self.distrust and epoch >= self._trusted_epoch:
            kept = zip(
                plan.back_offs.values(), plan.margins.learned, plan.margins.hard, strict=True
            )
            if all(level >= learned - 1e-3 * hard for level, learned, hard in kept):
                self.distrust = ""

    def _learn(self, disturbance: Array) -> bool:
        if not self.learner.observe(disturbance):
            return False
        self._faults.note("drift")
        self.distrust, self._trusted_epoch = _DRIFT, self.learner.epoch
        return True

    def _contradicts(self, reported: Array, shown: Array) -> bool:
        learner = self.learner
        wrong = self._audit.contradicts(self._visible.dot(reported), shown)
        if self._audit.mismatch <= _AGREEING or self._agreed[0] != learner.epoch:
            self._agreed = self._learned()
        if wrong:
            learner.restore(*self._agreed[1:])
            self._faults.note("contradicted")
            self.source, self._trusted_epoch = "state", learner.epoch
            self.distrust = self.warning = _CONTRADICTED
        return wrong

    def _learned(self) -> tuple[int, Moments, AmbiguitySet]:
        return self.learner.epoch, self.learner.moments, self.learner.accepted
