"""Learning for the adaptive method: carry the error, and set each margin from its recent values.

    w = x − f(x₋, u₋, d₋)        e ← Φe + (w − m)

The load m is the slow mean of w, and e is what feedback has left of past surprises.
"""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.outliers import DEVIATIONS, OutlierGate
from drmpc_ros.ambiguity.adaptive.tightening import ConstraintTightening
from drmpc_ros.ambiguity.knowledge import ErrorKnowledge, Knowledge
from drmpc_ros.control.active_plan import ActivePlan
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.step import Period
from drmpc_ros.estimation.estimator import MeasuredState
from drmpc_ros.estimation.kalman import KalmanFilter
from drmpc_ros.model.algebra.quick import exceeds
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.lag import LaggingBase
from drmpc_ros.planning.nmpc.planner import closed_loop_at
from drmpc_ros.planning.nmpc.policy import AdaptivePlan, faded
from drmpc_ros.planning.plan import Plan, Transition

# The margins are worked out again once the samples have grown by this share, or by this many.
REFRESH_SHARE, REFRESH_STEPS = 0.1, 20
# Between two refreshes, a change of the load by less than this many deviations is not passed on.
# A plan at rest then stays as it is, and its solve starts at the answer.
SMALL_CHANGE = 0.15
# A linearisation may leave a direction with no feedback, as beside a parked base. There the error
# would wander for ever, so a nonlinear model keeps only this share of it in each step.
RETAINED = 0.98
_OUTRUN = Doubt(Cause.OUTRUN, "the plan has run out, and no new one has come")


class AdaptiveLearning(Learning):
    """`error` is e. A wild sample stays out of it, so the next plan takes that state as it is."""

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
        self._ledger, self._outliers = (
            ConstraintTightening(self.learner),
            OutlierGate(system.n_states),
        )
        self._retained = 1.0 if system.linear else RETAINED
        self._problem: Problem | None = None
        self.error, self._spread = np.zeros(system.n_states), np.zeros((system.n_states,) * 2)
        self._epoch, self._steps, self._due, self._age, self._horizon = -1, 0, 0, 0, problem.horizon
        self._guessed: Array | None = None
        self._small: Array = np.full(system.n_states, 1e-12)
        self._blind = False

    def observe(
        self, now: Period, followed: ActivePlan | None, certified: bool, reported: Array | None
    ) -> None:
        self._steps, self._age = self._steps + 1, self._age + 1
        if followed is None or (transition := now.transition) is None:
            self.error = 0 * self.error
            return
        assert isinstance(followed.plan, AdaptivePlan)
        self.error = self._retained * faded(followed.plan.motion, self._age - 1, self.error)
        if not now.measured:
            return
        estimator, state = self.estimator, transition.state
        seen = state if estimator.unexplained is None else state + estimator.unexplained
        # A violation is judged where a base is, and not where it is committed to be.
        judged = estimator.present if estimator.lag and estimator.present is not None else seen
        if self._ledger.count(self._ledger.excesses(judged, now.bounds), certified):
            self._due = 0
        if (residual := self._outliers.tamed(transition.sample)) is None:
            self._report(now, transition.sample)
            transition.doubt = now.doubt
            return
        self.error[: len(state)] += residual
        self._due = self._due if residual is transition.sample else 0
        if now.doubt is None and estimator.settled:
            error = self.error[: len(state)]
            self._learn(transition, residual, error if seen is state else error + seen - state)

    def knowledge(self, problem: Problem) -> ErrorKnowledge:
        learner, state = self.learner, self.estimator.state
        if state is None or self._blind:
            # A solve that came before any state must not have fixed the starting margins.
            self._ledger, self._problem, self._blind = (
                ConstraintTightening(learner),
                None,
                state is None,
            )
        ledger, state = self._ledger, np.zeros(len(self._spread)) if state is None else state
        if problem is not self._problem or learner.epoch != self._epoch:
            self._take_up(problem, state)
        if self._steps >= self._due:
            self._refresh(state)
        error = self.error if learner.fixed is None else 0 * self.error
        return ErrorKnowledge(
            self.estimator.dynamics.disturbance_estimate,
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
        return _OUTRUN if self._age >= self._horizon else None

    def guards(self, plan: Plan) -> bool:
        return self._ledger.indebted and self.learner.fixed is None

    def violation_rates(self) -> dict[str, float]:
        return self._ledger.violation_rates()

    def _learn(self, transition: Transition, residual: Array, error: Array) -> None:
        dynamics = self.estimator.dynamics
        acting = transition.sent[dynamics.system.delay_steps]
        effect = dynamics.system.load_effect(transition.state, acting, dynamics.signals)
        self.learner.observe(residual, error, dynamics.disturbance_estimate, effect)
        steady = self.learner.steady
        if effect is not None or exceeds(steady - dynamics.disturbance_estimate, self._small):
            dynamics.disturbance_estimate = steady

    def _report(self, now: Period, wild: Array) -> None:
        """Name a wild sample, unless a filter has. With no noise, it may just be a first move."""
        deviations = self._outliers.deviations
        sizes = np.abs(wild) / np.where(deviations > 0, deviations, np.inf)
        if sizes.max() > DEVIATIONS and self.source == "state" and now.doubt is None:
            name = self.learner.system.state_names[sizes.argmax()]
            text = f"{name} had a wild sample of {sizes.max():.3g} deviations, which is not learned"
            now.doubt = Doubt(Cause.WILD_SAMPLE, text)
            self._faults.note("wild_sample")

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
                spread = solve_discrete_lyapunov(0.999 * closed, guess @ guess.T)
                self._guessed = spread[:size, :size]
        self._ledger.watch(problem.constraints, state)
        self._problem, self._epoch, self._due = problem, learner.epoch, 0

    def _refresh(self, state: Array) -> None:
        learner, errors = self.learner, self.learner.errors
        self.estimator.dynamics.disturbance_estimate = learner.steady
        self._ledger.refresh(self._guessed)
        self._outliers.refresh(learner.residuals, state)
        self._small = SMALL_CHANGE * self._outliers.deviations + 1e-12
        self._spread = errors.T @ errors / max(len(errors), 1)
        self._due = self._steps + int(np.clip(REFRESH_SHARE * len(errors), 1, REFRESH_STEPS))
