"""The plan in hand, the solve that may replace it, and the command that follows from them."""

import numpy as np

from drmpc_ros.control.active_plan import ActivePlan, PendingSolve
from drmpc_ros.control.commands import Commands
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.revisions import Revisions
from drmpc_ros.control.step import Period
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.planning.plan import Request
from drmpc_ros.references.controller_state import PlanInHand
from drmpc_ros.references.reference import Reference

_NEW_LIMITS = Doubt(
    Cause.NEW_LIMITS, "the input limits have changed, and there is no plan within them yet"
)


class Plans:
    """`active` is the plan in hand, and `last_answer` the latest word from the solver."""

    def __init__(
        self, revisions: Revisions, learning: Learning, commands: Commands, faults: Faults
    ) -> None:
        self._revisions = revisions
        self._learning = learning
        self._commands = commands
        self._faults = faults
        self.active: ActivePlan | None = None
        self._pending: PendingSolve | None = None
        self.last_answer = Answer(-1, "none")

    @property
    def wants_a_solve(self) -> bool:
        return self._pending is None and not self._commands.given_up

    @property
    def back_offs(self) -> dict[str, float]:
        return self.active.plan.back_offs if self.active else {}

    def predicted_states(self) -> Array | None:
        """Return the states that the plan in force expects, under the learned mean."""
        return None if self.active is None else self.active.plan.predicted(self.active.policy)

    def follow(self, now: Period) -> None:
        """Move the plan on by the period that has just ended."""
        if self.active is None or now.transition is None:
            return
        self.active.follow(now.transition)
        if self._pending is not None and self._pending.transitions is not None:
            self._pending.transitions.append(now.transition)

    def possible_lead(self, wanted: int) -> int:
        """Return how many commands of the plan in hand may go out before the next plan starts."""
        if self.active is None or self.active.doubt is _NEW_LIMITS:
            return 0
        return min(wanted, self._revisions.shortest_horizon)

    def order(self, request: Request, tick: int, lead: int) -> Job:
        """Return the job for `request`, and wait for its answer from now on."""
        active = self.active
        revisions = self._revisions
        request.hand_over = active.hand_over(lead) if active else None
        soften = active is None or bool(active.doubt)
        bounded = not self._learning.estimator.doubt
        job = Job(tick, revisions.to_try, request, lead, soften, revisions.urgent, bounded)
        self._pending = PendingSolve(job, None if active is None else [])
        return job

    def receive(self, answer: Answer, now: Period) -> None:
        if self._pending is None or answer.tick != self._pending.job.tick:
            return
        self._pending.answer = self.last_answer = answer
        self._revisions.review(answer)
        if answer.status != "optimal":
            self._faults.note("infeasible" if answer.status == "infeasible" else "solver_failed")
        if answer.doubt is not None:
            self._commands.started = True
            self.drop(answer.doubt)
        self.adopt_if_due(now)

    def adopt_if_due(self, now: Period) -> None:
        """Adopt the answer's plan, unless the plan in hand is sounder."""
        pending = self._pending
        active = self.active
        if pending is None or (answer := pending.answer) is None:
            return
        job = pending.job
        plan = answer.plan
        if plan is not None and not pending.is_due(now):
            return
        self._pending = None
        if plan is None:
            return
        state = self._learning.estimator.state
        candidate = pending.caught_up(plan, now, state, self._commands.sent)
        changed = answer.revision != self._revisions.number
        sounder = candidate.doubt and active is not None and plan.lasting and not active.doubt
        if sounder and not (job.urgent and changed):
            self._faults.note("late")
            return
        if changed:
            self._revisions.adopt(answer.revision, job.problems[answer.revision])
        problem = self._revisions.in_force if changed or active is None else None
        self._learning.adopt(plan, job.request.knowledge, problem)
        self.active = candidate
        now.adopted = True

    def drop(self, doubt: Doubt) -> None:
        """Give up the plan in hand, and the one that is being solved."""
        if self.active is not None:
            self._faults.note("halted")
        self.active = self._pending = None
        self._commands.halt(doubt)

    def command(self, now: Period) -> tuple[Array, str, Doubt | None]:
        """Return the active plan's command, the mode, and why the plan does not certify it."""
        active = self.active
        revisions = self._revisions
        previous = self._commands.sent[0]
        assert active is not None
        problem = revisions.in_force
        command = problem.limits.clip(active.policy.command, previous, problem.period)
        mode = "recovery" if active.plan.soft else "optimal" if now.adopted else "policy"
        if revisions.limits is not problem.limits:
            planned = command
            command = revisions.limits.clip(command, previous, problem.period)
            if not np.array_equal(planned, command):
                mode = "recovery"
                active.doubt = _NEW_LIMITS
        doubt = active.doubt or active.plan.doubt_at(active.age)
        if doubt is None and revisions.tightened:
            state = self._learning.estimator.state
            assert state is not None
            doubt = revisions.objection(state, self._commands.after(command), now.bounds or ())
        return command, mode, doubt or self._learning.objection(active.plan)

    def overruled(self, now: Period, reference: Reference) -> tuple[Array, str, Doubt] | None:
        """Return what takes the place of `command`, if the reference finds the plan unsafe."""
        active = self.active
        assert active is not None
        ended = active.plan.doubt_at(active.age)
        has_run_out = ended is not None and ended.cause is Cause.OUTRUN
        states = self.predicted_states() if active.age else None
        if (found := reference.overrule(PlanInHand(active.age, has_run_out, states))) is None:
            return None
        command, doubt = found
        elapsed = (1 + now.skipped) * self._revisions.in_force.period
        command = self._revisions.limits.clip(command, self._commands.sent[0], elapsed)
        return command, "recovery", doubt
