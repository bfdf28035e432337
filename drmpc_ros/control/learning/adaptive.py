"""Learning for the adaptive method: carry the error, and set each margin from its recent values.

    w = x − f(x₋, u₋, d₋)        e ← Φe + (w − m)

The load m is the slow mean of w, and e is what feedback has left of past surprises.
"""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.ledger import Ledger
from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.ambiguity.adaptive.outliers import Outliers
from drmpc_ros.ambiguity.knowledge import ErrorKnowledge, Knowledge
from drmpc_ros.control.active_plan import ActivePlan
from drmpc_ros.control.estimation.estimator import MeasuredState
from drmpc_ros.control.estimation.kalman import KalmanFilter
from drmpc_ros.control.estimation.lag import LaggingBase
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.step import Period
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.adaptive.planner import closed_loop_at
from drmpc_ros.planning.adaptive.policy import AdaptivePlan, faded
from drmpc_ros.planning.plan import Plan

# The margins are worked out again once the samples have grown by this share, or by this many.
REFRESH_SHARE, REFRESH_STEPS = 0.1, 20
# Between two refreshes, a change of the load by less than this many deviations is not passed on.
# A plan at rest then stays as it is, and its solve starts at the answer.
SMALL_CHANGE = 0.15
# A linearisation may leave a direction with no feedback, as beside a parked base. There the error
# would wander for ever, so a nonlinear model keeps only this share of it in each step.
RETAINED = 0.98
_OUTRUN = Doubt(Cause.OUTRUN, "the plan has run out, and no new one has come")
_AFTERMATH = Doubt(Cause.WILD_SAMPLE, "a wild sample has moved the state past its margin")


class AdaptiveLearning(Learning):
    """`error` is e. `_accident` is the part that wild samples caused, which is not learned."""

    learner: ErrorLearner
    error: Array

    def __init__(self, problem: Problem, learner: ErrorLearner | None, faults: Faults) -> None:
        self.learner, self._faults = learner or ErrorLearner(problem), faults
        system = problem.system
        if (
            not isinstance(self.learner, ErrorLearner)
            or self.learner.system.n_states != system.n_states
        ):
            raise InputError("The adaptive method needs an ErrorLearner of its problem, or none.")
        exact = MeasuredState if problem.drive is None else LaggingBase
        self.estimator = KalmanFilter(problem) if problem.sensor else exact(problem)
        self.source = "innovation" if problem.sensor else "state"
        self._ledger, self._outliers = Ledger(self.learner), Outliers(system.n_states)
        self._retained = 1.0 if system.linear else RETAINED
        self._problem: Problem | None = None
        self.error, self._spread = np.zeros(system.n_states), np.zeros((system.n_states,) * 2)
        self._accident: Array | None = None
        self._objection: Doubt | None = None
        self._epoch, self._steps, self._due, self._age, self._horizon = -1, 0, 0, 0, problem.horizon
        self._guessed: Array | None = None

    def observe(
        self, now: Period, followed: ActivePlan | None, certified: bool, reported: Array | None
    ) -> None:
        transition, estimator, self._age = now.transition, self.estimator, self._age + 1
        self._steps += 1
        if followed is None or transition is None:
            self.error, self._accident, self._objection = 0 * self.error, None, None
            return
        assert isinstance(followed.plan, AdaptivePlan)
        motion, residual, size = followed.plan.motion, transition.sample, len(transition.sample)
        self.error = self._retained * faded(motion, self._age - 1, self.error)
        self.error[:size] += residual
        if self._accident is not None:
            self._accident = self._retained * faded(motion, self._age - 1, self._accident)
        if not now.measured:
            return
        seen = transition.state
        seen = seen if estimator.unexplained is None else seen + estimator.unexplained
        # A violation is judged where a base is, and not where it is committed to be.
        judged = estimator.present if estimator.lag and estimator.present is not None else seen
        excesses = self._ledger.excesses(judged, now.bounds)
        if self._ledger.count(excesses, certified):
            self._due = 0
        if now.doubt is None and estimator.settled:
            self._learn(now, residual, seen)
        else:
            self._set_aside(residual)
        self._objection = self._aftermath(excesses) if self._accident is not None else None

    def knowledge(self, problem: Problem) -> ErrorKnowledge:
        learner, ledger, state = self.learner, self._ledger, self.estimator.state
        state = np.zeros(problem.system.n_states) if state is None else state
        if problem is not self._problem or learner.epoch != self._epoch:
            self._take_up(problem, state)
        if self._steps >= self._due:
            self._refresh(state)
        error = self.error if learner.fixed is None else 0 * self.error
        return ErrorKnowledge(
            self.estimator.dynamics.load,
            error,
            self._spread,
            ledger.names,
            ledger.margins,
            ledger.least(problem.horizon),
        )

    def adopt(self, plan: Plan, knowledge: Knowledge, problem: Problem | None) -> None:
        assert isinstance(plan, AdaptivePlan)
        self._age, self._horizon = 0, plan.motion.layout.horizon
        if problem is not None:
            self.estimator.dynamics.system = problem.system

    def objection(self, plan: Plan) -> Doubt | None:
        return _OUTRUN if self._age >= self._horizon else self._objection

    def guards(self, plan: Plan) -> bool:
        return self._ledger.indebted and self.learner.fixed is None

    def violation_rates(self) -> dict[str, float]:
        return self._ledger.violation_rates()

    def _learn(self, now: Period, residual: Array, seen: Array) -> None:
        dynamics, transition, size = self.estimator.dynamics, now.transition, len(residual)
        assert transition is not None
        if (wild := self._outliers.wild(residual)) is not None:
            self._set_aside(residual * wild)
            self._report(now, residual * wild)
            return
        error = (
            self.error[:size] if self._accident is None else (self.error - self._accident)[:size]
        )
        error = error if seen is transition.state else error + seen - transition.state
        acting = transition.sent[dynamics.system.delay_steps]
        effect = dynamics.system.load_effect(transition.state, acting, dynamics.signals)
        self.learner.observe(residual, error, dynamics.load, effect)
        steady, small = self.learner.steady, SMALL_CHANGE * self._outliers.deviations
        if effect is not None or np.count_nonzero(np.abs(steady - dynamics.load) > small + 1e-12):
            dynamics.load = steady

    def _set_aside(self, residual: Array) -> None:
        if self._accident is None:
            self._accident = np.zeros(len(self.error))
        self._accident[: len(residual)] += residual

    def _report(self, now: Period, wild: Array) -> None:
        """Name a wild sample, unless a filter has. With no noise, it may just be a first move."""
        deviations = self._outliers.deviations
        sizes = np.abs(wild) / np.where(deviations > 0, deviations, np.inf)
        if sizes.any() and self.source == "state":
            name = self.learner.system.state_names[sizes.argmax()]
            text = f"{name} had a wild sample of {sizes.max():.3g} deviations, which is not learned"
            now.doubt = Doubt(Cause.WILD_SAMPLE, text)
            self._faults.note("wild_sample")

    def _aftermath(self, excesses: Array) -> Doubt | None:
        """Say whether an accident has brought the state to a bound, and forget one that is over."""
        assert self._accident is not None
        ledger, size = self._ledger, len(self._spread)
        if (self._accident[:size] ** 2 <= 1e-4 * self._spread.diagonal() + 1e-24).all():
            self._accident = None
            return None
        pushed = ledger.normals.dot(self._accident[:size]) > KEPT * ledger.margins
        return _AFTERMATH if (pushed & (excesses > -KEPT * ledger.margins)).any() else None

    def _take_up(self, problem: Problem, state: Array) -> None:
        """Begin with another problem, or with what the learner was given."""
        learner, size, self._guessed = self.learner, len(state), None
        guessing = learner.guess is not None and len(learner.errors) < 200
        if problem.system.linear or learner.unfaded or guessing:
            closed = self._retained * closed_loop_at(problem, state)[1]
            if learner.closed is None or not np.array_equal(closed, learner.closed):
                learner.fade_by(closed)
            learner.closed = closed if problem.system.linear else None
            if learner.guess is not None and guessing:
                guess = np.pad(learner.guess, ((0, len(closed) - size), (0, 0)))
                self._guessed = solve_discrete_lyapunov(0.999 * closed, guess @ guess.T)[
                    :size, :size
                ]
        self._ledger.watch(problem.constraints, state)
        self._problem, self._epoch, self._due = problem, learner.epoch, 0

    def _refresh(self, state: Array) -> None:
        learner, errors = self.learner, self.learner.errors
        self.estimator.dynamics.load = learner.steady
        self._ledger.refresh(self._guessed)
        self._outliers.refresh(learner.residuals, state)
        self._spread = errors.T @ errors / max(len(errors), 1)
        self._due = self._steps + int(np.clip(REFRESH_SHARE * len(errors), 1, REFRESH_STEPS))
