"""The control step. It knows nothing of ROS, clocks, processes or which method it drives.

A solution is a feedback policy that stays feasible when it is shifted by a measured disturbance.
So there is always a command in hand, and a solve only improves it. Each period, a driver calls

    observe    the new state moves the policy on, and the learner and the guard take a sample
    request    a job for the solver, with the inputs pinned that go out while it runs
    receive    the solver's answer, whenever it comes
    act        the command and the status
"""

from typing import Any

import numpy as np

from drmpc_ros.ambiguity.guard import Guard
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.control.active_plan import GAP, ActivePlan, Transition
from drmpc_ros.control.commands import Commands
from drmpc_ros.control.estimation.estimator import Estimator, ExactState
from drmpc_ros.control.estimation.observer import Observer
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.learning import Learning
from drmpc_ros.control.pending import PendingSolve
from drmpc_ros.control.revisions import Revisions
from drmpc_ros.control.step import Period, Step
from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.reference import Reference
from drmpc_ros.references.trajectory import Trajectory

_NEW_LIMITS = "the input limits have changed, and there is no plan within them yet"


class ControlLogic:
    """`source` says what the learner is fed: the `topic`'s samples, or the `state` residuals."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner | None = None,
        reference: Any = 0.0,
        source: str = "topic",
    ) -> None:
        # What is asked for.
        self.revisions = Revisions(problem)
        self._reference = Reference(problem, self._as_state(reference))
        # What is known of the plant and its disturbance.
        self.faults, self.commands = Faults(), Commands(problem)
        self._estimator: Estimator = Observer(problem) if problem.sensor else ExactState(problem)
        self.learning, self.guard = Learning(problem, learner, source, self.faults), Guard()
        # The plan in hand, and the solve that may replace it.
        self.active: ActivePlan | None = None
        self._pending: PendingSolve | None = None
        self.last_answer, self.period = Answer(-1, "none"), Period()

    def observe(
        self,
        state: Array | None,
        disturbance: Array | None = None,
        consecutive: bool = True,
        fault: str = "",
    ) -> None:
        """Begin a period. `state` is finite, or None if none came, for the reason `fault`.

        With a sensor it is the measurement. `consecutive` is false when it is not one period after
        the one before it.
        """
        last, active = self.period, self.active
        now = self.period = Period(last.tick + 1, state is not None)
        unbroken, shown = consecutive and last.measured and now.measured, None
        if active is not None:
            shown = self._follow(active, state, consecutive, unbroken, fault, last.robust)
        elif state is not None:
            self._estimator.restart(state)
        reported = disturbance if unbroken or not self.commands.started else None
        now.fault, now.drift = self.learning.take(shown, reported, now.fault)
        estimate = self._estimator.state
        self._reference.advance(estimate, self.problem, active.plan.back_offs if active else {})
        if estimate is not None:
            self.revisions.advance(estimate)
        self._settle()

    def request(self, lead: int = 0) -> Job | None:
        """Return a job whose answer is due in `lead` periods, unless one is out already."""
        estimator, active, learner = self._estimator, self.active, self.learning.learner
        if self._pending or not self.period.measured or self.commands.given_up:
            return None
        assert estimator.state is not None
        shortest, longest = self.revisions.horizons
        # Commands that new limits cut short cannot be pinned.
        lead = 0 if active is None or active.reason == _NEW_LIMITS else min(lead, shortest)
        support_only = self.guard.support_only
        job = Job(
            self.period.tick,
            self.revisions.to_try,
            estimator.state,
            self.commands.sent,
            self._reference.ahead(estimator.state, lead + longest),
            AmbiguitySet.support_only(learner.radius) if support_only else learner.accepted,
            learner.epoch,
            pins=active and active.pins(lead),
            soften=active is None or bool(active.reason),
            lead=lead,
            urgent=self.revisions.urgent,
            floors=self.guard.floors,
            bounded=not estimator.doubt,
            uncertainty=estimator.uncertainty,
        )
        self._pending = PendingSolve(job, None if active is None else [])
        return job

    def receive(self, answer: Answer) -> None:
        """Take a job's answer. Its plan is adopted when it is due, unless ours is sounder."""
        if self._pending is not None and answer.tick == self._pending.job.tick:
            self._pending.answer = self.last_answer = answer
            self.revisions.review(answer)
            if answer.status != "optimal":
                self.faults.note("infeasible" if answer.status == "infeasible" else "solver_failed")
            self._settle()

    def act(self) -> Step:
        """End the period with its command."""
        now, commands, limits = self.period, self.commands, self.revisions.limits
        if commands.gives_up(limits):
            self.halt(commands.halted)
        active, now.acted = self.active, True
        if active is not None:
            command, mode, reason = self._from_plan(active)
            now.robust = None if reason else active.plan.robust
        elif commands.started:
            command, mode, reason = limits.safe, "safe", commands.halted
        else:
            command, mode = None, "waiting"
            reason = "no plan yet" if now.measured else commands.halted or "no state yet"
        commands.send(command, certified=not reason, planned=active is not None)
        return Step(
            command,
            mode,
            not reason,
            reason,
            self.learner.moments.count,
            active.plan.back_offs if active else {},
            self.last_answer.seconds,
            now.drift,
            active is not None and (active.plan.guarded or self.guard.support_only),
            self.guard.violation_rates(),
            self.source,
        )

    def halt(self, reason: str) -> None:
        """Drop the plan, and send `input.safe` until a new one is solved."""
        if self.active is not None:
            self.faults.note("halted")
        self.active, self._pending = None, None
        self.commands.halt(reason)

    def stop(self, reason: str) -> Step:
        """Halt, and return the last step, whose `input.safe` the plant holds from now on."""
        self.commands.stop(self.revisions.limits)
        self._reference.hold_anew()
        self.halt(reason)
        self.period.measured = False
        return self.act()

    def set_reference(self, reference: Any) -> None:
        """Set the state to track, and end any trajectory. No value can make a solve infeasible."""
        self._reference.set(self._as_state(reference))

    def set_trajectory(self, times: Any, states: Any, as_path: bool = False) -> None:
        """Track `states`, a row for each of `times`, in seconds from the next step.

        NaN leaves a state open. With `as_path` the times give only the pace: the path is joined
        where it is nearest, and waits for the plant. Raises InputError, and then the old one stays.
        """
        self._reference.follow(Trajectory.create(self.problem.system, times, states), as_path)

    def hold(self) -> None:
        """Track the next measured state, unless a reference comes first."""
        self._reference.hold()

    def retune(self, problem: Problem) -> None:
        """Change the problem, as docs/tuning.md describes. Raises InputError."""
        self.revisions.check(problem)
        self.revisions.propose(problem)

    @property
    def problem(self) -> Problem:
        """The problem in force."""
        return self.revisions.in_force

    @property
    def learner(self) -> Learner:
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
        return self._reference.point(self.estimate)

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though steps may be certified."""
        return [self.learning.warning] if self.learning.warning else []

    def predicted_states(self) -> Array | None:
        """Return the states that the plan in force expects, under the learned mean."""
        active = self.active
        return None if active is None else active.policy.path(active.plan.ambiguity.mean)

    def _as_state(self, reference: Any) -> Array:
        return vector(reference, "reference", self.problem.system.n_states, "state")

    def _follow(
        self,
        active: ActivePlan,
        measurement: Array | None,
        consecutive: bool,
        unbroken: bool,
        why_missing: str,
        robust: frozenset[str] | None,
    ) -> Array | None:
        """Move the estimate, the plan and the guard on. Return the sample, if it can be learned."""
        estimator, sent = self._estimator, self.commands.sent
        sample, kind, fault = estimator.update(measurement, sent, consecutive)
        if not unbroken:
            kind, fault = "gap", why_missing or GAP
        if kind:
            self.faults.note(kind)
        assert estimator.state is not None
        self.period.fault = fault = fault or estimator.doubt
        transition = Transition(estimator.state, sent, sample, fault)
        active.follow(transition)
        if self._pending is not None and self._pending.transitions is not None:
            self._pending.transitions.append(transition)
        if measurement is not None:
            margins = active.plan.margins
            self.guard.observe(estimator.state, sample, margins, robust, estimator.uncertainty)
        return sample if estimator.settled and not fault else None

    def _from_plan(self, active: ActivePlan) -> tuple[Array, str, str]:
        """Return the command, the mode, and why the step is not certified."""
        problem, previous, limits = self.problem, self.commands.sent[0], self.revisions.limits
        command = problem.limits.clip(active.policy.command, previous, problem.period)
        mode = "recovery" if active.plan.soft else "optimal" if self.period.adopted else "policy"
        if limits is not problem.limits:
            planned, command = command, limits.clip(command, previous, problem.period)
            if not np.array_equal(planned, command):
                mode, active.reason = "recovery", _NEW_LIMITS
        reason = self.period.fault or self._estimator.doubt or active.reason
        return (
            command,
            mode,
            reason or self.learning.distrust or self.guard.objection(active.plan.robust),
        )

    def _settle(self) -> None:
        pending, now = self._pending, self.period
        if pending is None or pending.answer is None:
            return
        job, plan, revision = pending.job, pending.answer.plan, pending.answer.revision
        if plan is not None and not pending.is_due(now):
            return
        self._pending = None
        if plan is None:
            return
        candidate = pending.caught_up(plan, now, self.estimate, self.commands.sent)
        changed = revision != self.revisions.number
        sounder = candidate.reason and self.active is not None and not self.active.reason
        if sounder and not (job.urgent and changed):
            self.faults.note("late")
            return
        if changed:
            self.revisions.adopt(revision, job.problems[revision])
        if changed or self.active is None:
            self.guard.watch(self.problem, plan.margins)
        self.active, now.adopted = candidate, True
        self.learning.review(plan, job.epoch)
