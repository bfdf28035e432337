"""Feed the margins from the plans that were followed, and renew what the next plans know."""

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.outliers import LEAST_SAMPLES, OutlierGate
from drmpc_ros.ambiguity.adaptive.tightening import ConstraintTightening
from drmpc_ros.ambiguity.knowledge import MarginKnowledge
from drmpc_ros.control.learning.excesses import Excesses
from drmpc_ros.control.step import Period
from drmpc_ros.estimation.estimator import Estimator
from drmpc_ros.estimation.model_learner import whole_batch
from drmpc_ros.model.algebra.quick import exceeds
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import natural_sizes
from drmpc_ros.planning.nmpc.policy import PlannedTrajectory

# The knowledge is renewed once the samples have grown by this share, or by so many whole batches.
RENEWAL_SHARE, RENEWAL_BATCHES = 0.1, 2
# A violation has the noise and the margins looked at again, but no more often than this.
SOONEST = 3
# A linearisation may leave a direction with no feedback, as beside a parked base. There the error
# would wander for ever, so a nonlinear model keeps only this share of it in each step.
RETAINED = 0.98
# A constraint's size is its distance at the start, but from this share to all of the inputs' reach.
NEAREST = 1e-3
# Weights that differ by less than this share give much the same feedback. They are often in the
# ratio of small counts, so at exactly a fifth, rounding would decide.
ALIKE = 0.201
# Up to these shares of a state's size, a residual is rounding, or an integrator's error.
ROUNDING, INTEGRATION = 1e-9, 1e-6
# A command is at a limit within this share of its range.
NEAR_A_LIMIT = 0.01
_WEAK = "the inputs are at their limits"
_CHOSEN = "backing off first takes it further out, or other constraints leave it no room"
_IN_DOUBT = "its steps are not certified"


class MarginLearning:
    """`known` is what the latest plan was told, and `tightening` has the margins and counts."""

    known: MarginKnowledge
    _excesses: Excesses
    _negligible: Array

    def __init__(self, learner: ErrorLearner, estimator: Estimator, gate: OutlierGate) -> None:
        self.tightening = ConstraintTightening(learner)
        self._learner = learner
        self._estimator = estimator
        self._gate = gate
        self._problem: Problem | None = None
        self._motion: PlannedTrajectory | None = None
        self._weights: Array = np.zeros(0)
        self._why = _IN_DOUBT
        self._epoch = -1
        self._steps = 0
        self._due = 0
        self._renewed = 0
        self._stiffening_due = 0

    def count(
        self, now: Period, motion: PlannedTrajectory | None, stage: int, certified: bool
    ) -> str:
        """Count a period that ended at this `stage` of a plan. Return which levels are lost."""
        self._steps += 1
        state = self._estimator.state
        if now.measured and self._motion is not None and state is not None:
            if (unexplained := self._estimator.unexplained) is not None:
                state = state + unexplained
            excesses = self._excesses.at(state, self._estimator, now.bounds).tolist()
            ours = motion is not None and self._is_ours(motion)
            planned = motion.tightening.margins[:, stage] if motion and ours else None
            if motion is not None and not motion.keeps_margins:
                self._why = _WEAK if _is_saturated(motion, stage - 1) else _CHOSEN
                if self._why is _CHOSEN:
                    self.tightening.excuse()
            elif not certified:
                self._why = _IN_DOUBT
            if self.tightening.count(excesses, planned, certified):
                self._due = min(self._due, self._renewed + SOONEST)
        return self.tightening.warning(self._why)

    def add(self, residual: Array, error: Array, motion: PlannedTrajectory, stage: int) -> None:
        """Learn from a period that ended at this `stage` of a plan, with this `error`."""
        tightening = motion.tightening
        unexplained = self._estimator.unexplained
        self._learner.observe(residual, unexplained, motion.nominal[stage - 1 : stage + 1])
        if self._is_ours(motion):
            if unexplained is not None:
                error = error + np.pad(unexplained, (0, len(error) - len(unexplained)))
            errors = tightening.loop.normals[stage].dot(error)
            self.tightening.add(errors, tightening.spread.deviations[:, stage])

    def adopt(self, motion: PlannedTrajectory) -> None:
        """Note the plan that is followed from now on."""
        before = self._motion
        if before is None or not self._is_ours(before):
            # New margins wait for their first plan's feedback, to replay the residuals through it.
            self._due = self._steps + 1
        if before is None and self._learner.guess is not None and self._is_ours(motion):
            self.tightening.guess_from(motion.tightening.margins[:, -1])
        self._motion = motion

    def hurry(self) -> None:
        """Renew the knowledge before the next plan."""
        self._due = 0

    def take_hindsight(self, periods: int, most: Array) -> None:
        """Note the `most` that the present model would have missed in the latest `periods`."""
        if self._learner.history.cut(periods, most, self._gate.deviations > 0):
            self.tightening.forget()
            self._due = 0

    def take_new_model(self) -> None:
        """Note that the actuators were just learned anew, so what rang may do so no more."""
        for each in self.tightening.stiffness:
            each.ceiling = np.inf
        self._due = 0

    def knowledge(self, problem: Problem) -> MarginKnowledge:
        """Return what a new plan for `problem` may assume."""
        state = self._estimator.state
        if state is None:
            # A solve that comes before any state must not fix the starting margins.
            kept = dict(self._learner.margins)
            self._take_up(problem, np.zeros(problem.system.n_states))
            self._renew(problem)
            self._learner.margins = kept
            self._problem = None
        elif problem is not self._problem or self._learner.epoch != self._epoch:
            self._take_up(problem, state)
            self._renew(problem)
            self._due = self._steps + 1
        elif self._steps >= self._due:
            self._renew(problem)
        return self.known

    def _is_ours(self, motion: PlannedTrajectory) -> bool:
        """Whether the plan has the constraints that are watched, and not those before a change."""
        return motion.tightening.loop.names == self.tightening.names

    def _take_up(self, problem: Problem, state: Array) -> None:
        """Begin with another problem, or with what the learner was given."""
        self._excesses = Excesses(problem)
        excesses = self._excesses.at(state, self._estimator, None)
        dynamics = self._estimator.dynamics
        natural = natural_sizes(problem, state, dynamics.signals)
        point = state, problem.limits.safe, dynamics.signals, dynamics.disturbance_estimate
        slopes = np.abs([each.jacobian(*point)[1] for each in problem.constraints])
        reach = slopes.reshape(-1, len(natural.point)).dot(natural.point)
        sizes = np.where(
            reach > 0, np.clip(np.abs(excesses), NEAREST * reach, reach), np.abs(excesses)
        )
        sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
        linear = problem.system.linear is not None
        exact = [linear and isinstance(each, HalfSpace) for each in problem.constraints]
        self.tightening.watch(problem, excesses, sizes, exact)
        self._negligible = (
            ROUNDING * np.abs(state) + (ROUNDING if linear else INTEGRATION) * natural.state
        )
        if self._learner.epoch != self._epoch:
            self._gate.refresh(self._learner.residuals, self._negligible)
            self._learner.history.refit(self._gate.deviations > 0, every=True)
        self._weights = np.zeros(0)
        self._problem = problem
        self._epoch = self._learner.epoch

    def _renew(self, problem: Problem) -> None:
        learner = self._learner
        tightening = self.tightening
        samples = len(learner.history.missed)
        # With no margin to set, only the gate waits for the first samples.
        shortest = 1 if tightening.names else LEAST_SAMPLES
        longest = RENEWAL_BATCHES * whole_batch(problem.period)
        interval = min(max(int(RENEWAL_SHARE * samples), shortest), longest)
        tightening.settle()
        if (motion := self._motion) is not None and self._is_ours(motion):
            loop = motion.tightening.loop
            tightening.replay(self.known.retained * loop.law.closed[0], loop.normals[0])
            if self._steps >= self._stiffening_due and learner.learn:
                self._stiffening_due = self._steps + interval
                learner.history.refit(self._gate.deviations > 0)
                tightening.stiffen(_multipliers(motion), motion.tightening.spread.deviations[:, 1])
        self._gate.refresh(learner.residuals, self._negligible)
        weights = np.array([each.weight for each in tightening.stiffness])
        if problem.feedback == "cost" or learner.fixed is not None:
            weights[:] = 0.0
        # A plan keeps its feedback for as long as it is given the same array.
        if len(weights) != len(self._weights) or exceeds(weights - self._weights, ALIKE * weights):
            self._weights = weights
        cost = weights.dot([each.deviation**2 for each in tightening.stiffness])
        retained = 1.0 if problem.system.linear else RETAINED
        noise = learner.noise()
        rule = tightening.rule()
        self.known = MarginKnowledge(tightening.names, rule, self._weights, cost, noise, retained)
        self._renewed = self._steps
        self._due = self._steps + interval


def _multipliers(motion: PlannedTrajectory) -> Array | None:
    """Return what a unit of each margin costs in a step. A soft plan's are those of its penalty."""
    if not motion.keeps_margins:
        return None
    return motion.multipliers[:, 1:].mean(axis=1)


def _is_saturated(motion: PlannedTrajectory, stage: int) -> bool:
    """Whether a limit held the command back. If none did, the plan chose to pass its margin."""
    limits = motion.problem.limits
    point = motion.points[stage]
    command = point[motion.layout.n :]
    near = NEAR_A_LIMIT * np.nan_to_num(limits.max - limits.min, posinf=0.0)
    used = np.abs(motion.layout.change.dot(point)) / (limits.rate_max * motion.problem.period)
    if limits.faces is not None:
        used = np.append(used, limits.faces.dot(command))
    spare = np.minimum(limits.max - command, command - limits.min)
    return bool((spare <= near + 1e-9 * np.abs(command)).any() or used.max() > 1 - NEAR_A_LIMIT)
