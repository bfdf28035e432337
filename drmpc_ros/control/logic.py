"""The control step. It knows nothing of ROS, clocks or processes.

A solution is a feedback policy that stays feasible when it is shifted by a measured disturbance.
So there is always a command in hand, and a solve only improves it. Each period, a driver calls

    observe    the new state moves the policy on, and the learner takes a sample
    request    a job for the solver, with the inputs pinned that go out while it runs
    receive    the solver's answer, whenever it comes
    act        the command and the status
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.control.course import Course, Move
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.residuals import Residuals
from drmpc_ros.control.revisions import Revisions
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array, show, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem

_GAP = "there was a gap in the states"
_DRIFT = "the disturbance has drifted out of the learned set"


@dataclass
class _Flight:
    """A job that is out, and the periods that have passed since. None if no plan ran in them."""

    job: Job
    moves: list[Move] | None
    answer: Answer | None = None


class ControlLogic:
    """`source` says what the learner is fed: the `topic`'s samples, or the `state` residuals."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner | None = None,
        reference: Any = 0.0,
        source: str = "topic",
    ) -> None:
        self.learner = learner or Learner(problem.radius)
        if not np.array_equal(self.learner.radius, problem.radius):
            raise InputError(
                f"The learner's radius is {show(self.learner.radius)}, "
                f"but the problem's is {show(problem.radius)}."
            )
        self.revisions, self.source = Revisions(problem), source
        self.set_reference(reference)
        self.faults = Faults()
        self.course: Course | None = None
        self.last_answer = Answer(-1, "none")
        self._residuals = Residuals(problem)
        self._sent = np.tile(problem.limits.safe, (problem.system.delay_steps + 1, 1))
        self._state = np.zeros(problem.system.n_states)
        self._flight: _Flight | None = None
        self._tick, self._adopted_at, self._drift_at, self._trusted_epoch = 0, -1, -1, 0
        self._measured, self._commanded, self._acted = False, False, False
        self._fault, self._halt = "", ""

    @property
    def problem(self) -> Problem:
        """The problem in force."""
        return self.revisions.in_force

    def set_reference(self, reference: Any) -> None:
        """Set the state to track. No value can make the problem infeasible."""
        self.reference = vector(reference, "reference", self.problem.system.n_states, "state")

    def retune(self, problem: Problem) -> None:
        """Change the problem, from the first solve under it that succeeds. Raises InputError."""
        self.revisions.check(problem)
        self.revisions.propose(problem)

    def halt(self, reason: str) -> None:
        """Drop the plan, and send `input.safe` until a new one is solved."""
        if self.course is not None:
            self.faults.note("halted")
        self.course, self._flight, self._halt = None, None, reason

    def stop(self, reason: str) -> Step:
        """Halt, and return the last step, whose `input.safe` the plant holds from now on."""
        self.halt(reason)
        self._sent = np.tile(self.problem.limits.safe, (len(self._sent), 1))
        self._commanded, self._measured = True, False
        return self.act()

    def observe(
        self, state: Array | None, disturbance: Array | None = None, consecutive: bool = True
    ) -> None:
        """Begin a period. `state` is finite, or None if none came.

        `consecutive` is false when `state` is not one period after the one before it.
        """
        self._tick += 1
        unbroken = consecutive and self._measured and state is not None
        self._measured, self._acted, self._fault = state is not None, False, ""
        if self.course is not None:
            push = self._move(self.course, state, unbroken)
            if self.source == "state" and not self._fault:
                self._learn(push * self.learner.radius)
        elif state is not None:
            self._state = state
        if self.source == "topic" and disturbance is not None and (unbroken or not self._commanded):
            if self.learner.holds(disturbance):
                self._learn(disturbance)
            elif not self._fault:
                self.faults.note("outside_support")
                self._fault = f"the disturbance {show(disturbance)} is outside the support"
        self._settle()

    def request(self, lead: int = 0) -> Job | None:
        """Return a job whose answer is due in `lead` periods, unless one is out already."""
        if self._flight is not None or not self._measured:
            return None
        problems, course = self.revisions.to_try, self.course
        lead = lead and min(lead, *(problem.horizon for problem in problems.values()))
        job = Job(
            self._tick,
            problems,
            self._state,
            self._sent,
            self.reference,
            self.learner.accepted,
            self.learner.epoch,
            pins=course.pins(lead) if course and lead else None,
            soften=course is None or bool(course.doubt),
        )
        self._flight = _Flight(job, None if course is None else [])
        return job

    def receive(self, answer: Answer) -> None:
        """Take a job's answer. Its plan is adopted when it is due, unless ours is sounder."""
        if self._flight is not None and answer.tick == self._flight.job.tick:
            self._flight.answer = self.last_answer = answer
            self.revisions.review(answer)
            if answer.status != "optimal":
                self.faults.note("infeasible" if answer.status == "infeasible" else "solver_failed")
            self._settle()

    def act(self) -> Step:
        """End the period with its command."""
        course, command, self._acted = self.course, None, True
        if course is not None:
            command = self.problem.limits.clip(
                course.policy.command, self._sent[0], self.problem.period
            )
            fresh = "optimal" if self._adopted_at == self._tick else "policy"
            mode = "recovery" if course.plan.soft else fresh
            drifted = course.epoch < self._trusted_epoch
            reason = self._fault or course.doubt or (_DRIFT if drifted else "")
        elif self._commanded:
            command, mode, reason = self.problem.limits.safe, "safe", self._halt
        else:
            mode, reason = (
                "waiting",
                "no plan yet" if self._measured else self._halt or "no state yet",
            )
        if command is not None:
            self._sent = np.array([command.tolist(), *self._sent.tolist()[:-1]])
            self._commanded = True
        return Step(
            command,
            mode,
            not reason,
            reason,
            self.learner.moments.count,
            course.plan.back_offs if course else {},
            self.last_answer.seconds,
            self._drift_at == self._tick,
        )

    def predicted_states(self) -> Array | None:
        """Return the states that the plan in force expects, under the learned mean."""
        course = self.course
        return None if course is None else course.policy.path(course.plan.ambiguity.mean)

    def _move(self, course: Course, state: Array | None, unbroken: bool) -> Array:
        predicted = self._residuals.predict(self._state, self._sent)
        self._state = predicted if state is None else state
        push, kind, self._fault = self._residuals.explain(self._state - predicted)
        if not unbroken:
            kind, self._fault = "gap", _GAP
        if kind:
            self.faults.note(kind)
        move = Move(self._state, self._sent, push, self._fault)
        course.follow(move)
        if self._flight is not None and self._flight.moves is not None:
            self._flight.moves.append(move)
        return push

    def _learn(self, disturbance: Array) -> None:
        if self.learner.observe(disturbance):
            self.faults.note("drift")
            self._drift_at, self._trusted_epoch = self._tick, self.learner.epoch

    def _settle(self) -> None:
        flight = self._flight
        if flight is None or flight.answer is None:
            return
        job, plan = flight.job, flight.answer.plan
        # Once this period's command is out, only the next state shows if the plan was followed.
        if plan is not None and (self._acted or self._tick < job.tick + job.lead):
            return
        self._flight = None
        if plan is None:
            return
        course = Course(plan, job.epoch)
        if flight.moves is not None:
            course.replay(flight.moves)
        elif self._tick > job.tick:
            course.start_at(self._state, self._sent)
            course.doubt = course.doubt or ("" if self._measured else _GAP)
        if course.doubt and self.course is not None and not self.course.doubt:
            self.faults.note("late")
            return
        self.course, self._adopted_at = course, self._tick
        self.revisions.adopt(flight.answer.revision, job.problems[flight.answer.revision])
