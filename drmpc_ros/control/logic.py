"""The control step. It knows nothing of ROS, clocks, processes or which method it drives.

A plan is a feedback policy, so there is always a command in hand, and a solve only improves it.
Each period, a driver calls

    observe    the new state moves the policy on, and gives a sample to learn from
    request    a job for the solver, whose plan starts after the commands that go out meanwhile
    receive    the solver's answer, whenever it comes
    act        the command and the status
"""

from typing import Any

import numpy as np

from drmpc_ros.control.active_plan import GAP, ActivePlan, PendingSolve
from drmpc_ros.control.commands import Commands
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.status import Status
from drmpc_ros.control.step import Period, Step
from drmpc_ros.control.watchdog import Watchdog
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Request, Transition
from drmpc_ros.references.controller_state import ControllerState

_NO_STATE, _NO_PLAN = Doubt(Cause.WAITING, "no state yet"), Doubt(Cause.WAITING, "no plan yet")
_NEW_LIMITS = Doubt(
    Cause.NEW_LIMITS, "the input limits have changed, and there is no plan within them yet"
)


class ControlLogic(Status):
    """`source` says what the learner is fed: the `topic`'s samples, or the `state` residuals."""

    def __init__(
        self, problem: Problem, learner: Any = None, reference: Any = 0.0, source: str = "topic"
    ) -> None:
        super().__init__(problem, learner, reference, source)
        self.commands, self._watchdog = Commands(problem), Watchdog(self._estimator.dynamics)
        # The solve that may replace the plan in hand.
        self._pending: PendingSolve | None = None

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
        unbroken = consecutive and last.measured and now.measured
        gap = None if unbroken else Doubt(Cause.GAP, fault) if fault else GAP
        self._estimate(state, consecutive, gap)
        self._advance_forecast()
        reported = disturbance if unbroken or not self.commands.started else None
        self.learning.observe(now, active, last.certified, reported)
        if active is not None and now.transition is not None:
            active.follow(now.transition)
            if self._pending is not None and self._pending.transitions is not None:
                self._pending.transitions.append(now.transition)
        self._advance_goals(last.certified)
        self._settle()

    def request(self, lead: int = 0) -> Job | None:
        """Return a job whose answer is due in `lead` periods, unless one is out already."""
        active, revisions, state = self.active, self.revisions, self._estimator.state
        if self._pending or not self.period.measured or self.commands.given_up or state is None:
            return None
        shortest, longest = revisions.horizons
        # A plan cannot start after commands that new limits cut short.
        lead = 0 if active is None or active.doubt is _NEW_LIMITS else min(lead, shortest)
        request = self._request_from(state, lead + longest)
        request.hand_over = active.hand_over(lead) if active else None
        soften, bounded = active is None or bool(active.doubt), not self._estimator.doubt
        job = Job(
            self.period.tick, revisions.to_try, request, lead, soften, revisions.urgent, bounded
        )
        self._pending = PendingSolve(job, None if active is None else [])
        return job

    def receive(self, answer: Answer) -> None:
        """Take a job's answer. Its plan is adopted when it is due, unless ours is sounder."""
        if self._pending is None or answer.tick != self._pending.job.tick:
            return
        self._pending.answer = self.last_answer = answer
        self.revisions.review(answer)
        if answer.status != "optimal":
            self.faults.note("infeasible" if answer.status == "infeasible" else "solver_failed")
        if answer.doubt is not None:
            self.commands.started = True
            self._drop_plan(answer.doubt)
        self._settle()

    def act(self) -> Step:
        """End the period with its command."""
        now, commands, limits = self.period, self.commands, self.revisions.limits
        if self._watchdog.verdict is not None:
            self._drop_plan(self._watchdog.verdict)
        if self.active is not None:
            command, mode, doubt = self._from_plan(self.active)
        elif commands.started:
            command, mode, doubt = limits.safe, "safe", commands.halted or _NO_PLAN
        else:
            command, mode = None, "waiting"
            doubt = _NO_PLAN if now.measured else commands.halted or _NO_STATE
        now.acted, now.certified = True, doubt is None
        planned, state = self.active is not None, self._estimator.state
        self._watchdog.watch(now, planned, state, commands.sent, self.revisions.newest)
        commands.send(command)
        return self._report(command, mode, doubt)

    def halt(self, reason: str) -> None:
        """Drop the plan, and send `input.safe` until a new one is solved."""
        self._drop_plan(Doubt(Cause.HALTED, reason))

    def deactivate(self, reason: str) -> Step:
        """Halt, and return the last step, whose `input.safe` the plant holds from now on."""
        self.commands.stop(self.revisions.limits)
        self._watchdog = Watchdog(self._estimator.dynamics)
        self.references.hold_anew()
        self.halt(reason)
        self.period.measured = False
        return self.act()

    def _estimate(self, measurement: Array | None, consecutive: bool, gap: Doubt | None) -> None:
        """Move the estimate on. If a plan was followed, give the period its transition."""
        estimator, sent, now = self._estimator, self.commands.sent, self.period
        if self.active is None:
            if measurement is not None:
                estimator.restart(measurement)
            return
        sample, doubt = estimator.update(measurement, sent, consecutive)
        if doubt := gap or doubt:
            self.faults.note(doubt.cause.value)
        assert estimator.state is not None
        now.doubt = doubt or estimator.doubt
        now.transition = Transition(estimator.state, sent, sample, now.doubt)

    def _advance_forecast(self) -> None:
        self.forecast.advance()
        if self.forecast.in_use:
            self._estimator.dynamics.signals = self.forecast.signals()[0]
            self.period.bounds = self.forecast.bounds()

    def _advance_goals(self, certified: bool) -> None:
        estimator = self._estimator
        current = ControllerState(
            estimator.state,
            self.period.measured,
            self.commands.sent,
            self.revisions.in_force,
            self.active.plan.back_offs if self.active else {},
            certified,
            self.learning.error,
            estimator.dynamics.disturbance_estimate,
            estimator.dynamics.signals,
            estimator.present,
            estimator.lag,
            estimator.coasting,
        )
        self.references.advance(current)
        self.revisions.advance(certified)

    def _request_from(self, state: Array, steps: int) -> Request:
        """Return the request for a plan that ends `steps` from now."""
        newest, reference = self.revisions.newest, self.references.ahead(state, steps)
        request = Request(state, self.commands.sent, reference, self.learning.knowledge(newest))
        if self.forecast.in_use:
            request.outlook = self.forecast.ahead(newest, steps)
        return request

    def _settle(self) -> None:
        """Adopt the answer's plan, if it has come and is due."""
        pending, now, active = self._pending, self.period, self.active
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
        sounder = candidate.doubt and active is not None and plan.lasting and not active.doubt
        if sounder and not (job.urgent and changed):
            self.faults.note("late")
            return
        if changed:
            self.revisions.adopt(revision, job.problems[revision])
        problem = self.problem if changed or active is None else None
        self.learning.adopt(plan, job.request.knowledge, problem)
        self.active, now.adopted = candidate, True

    def _drop_plan(self, doubt: Doubt) -> None:
        if self.active is not None:
            self.faults.note("halted")
        self.active, self._pending = None, None
        self.commands.halt(doubt)

    def _from_plan(self, active: ActivePlan) -> tuple[Array, str, Doubt | None]:
        """Return the command, the mode, and why the step is not certified."""
        problem, previous, limits = self.problem, self.commands.sent[0], self.revisions.limits
        command = problem.limits.clip(active.policy.command, previous, problem.period)
        mode = "recovery" if active.plan.soft else "optimal" if self.period.adopted else "policy"
        if limits is not problem.limits:
            planned, command = command, limits.clip(command, previous, problem.period)
            if not np.array_equal(planned, command):
                mode, active.doubt = "recovery", _NEW_LIMITS
        doubt = self.period.doubt or self._estimator.doubt or self.references.doubt or active.doubt
        if doubt is None and self.revisions.tightened:
            assert self.estimate is not None
            sent, forecast = self.commands.after(command), self.period.bounds or ()
            doubt = self.revisions.objection(self.estimate, sent, forecast)
        return command, mode, doubt or self.learning.objection(active.plan)
