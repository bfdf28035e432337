"""The control step. It knows nothing of ROS, clocks, processes or which method it runs.

A plan is a feedback policy, so there is always a command in hand, and a solve only improves it.
Each period, its caller goes through

    observe    estimate the state, learn from it, and move the plan and the reference on
    request    a job for the solver, whose plan starts after the commands that go out meanwhile
    receive    the solver's answer, whenever it comes
    act        the command and the status
"""

from typing import Any

from drmpc_ros.control.active_plan import GAP
from drmpc_ros.control.commands import Commands
from drmpc_ros.control.faults import Faults
from drmpc_ros.control.goals import Goals
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.learning.adaptive import AdaptiveLearning
from drmpc_ros.control.learning.bounded import BoundedLearning
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.plans import Plans
from drmpc_ros.control.status import report, warnings_of
from drmpc_ros.control.step import Period, Step
from drmpc_ros.control.watchdog import Watchdog
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Request, Transition
from drmpc_ros.references.controller_state import ControllerState

_NO_STATE = Doubt(Cause.WAITING, "no state yet")
_NO_PLAN = Doubt(Cause.WAITING, "no plan yet")


class ControlLogic:
    """`source` says what the learner is fed: the `topic`'s samples, or the `state` residuals."""

    def __init__(
        self, problem: Problem, learner: Any = None, reference: Any = 0.0, source: str = "topic"
    ) -> None:
        self.faults = Faults()
        self.goals = Goals(problem, reference)
        self.learning: Learning = (
            AdaptiveLearning(problem, learner, self.faults)
            if problem.method == "adaptive"
            else BoundedLearning(problem, learner, source, self.faults)
        )
        self.estimator = self.learning.estimator
        self.commands = Commands(problem)
        self.plans = Plans(self.goals.revisions, self.learning, self.commands, self.faults)
        self.watchdog = Watchdog(self.estimator.dynamics)
        self.period = Period()

    def observe(
        self,
        state: Array | None,
        disturbance: Array | None = None,
        consecutive: bool = True,
        fault: str = "",
        skipped: int = 0,
    ) -> None:
        """Begin a period. `state` is finite, or None if none came, for the reason `fault`.

        With a sensor it is the measurement. `consecutive` is false when it is not one period after
        the one before it. The caller has `skipped` so many periods, for lack of time.
        """
        last = self.period
        now = self.period = Period(last.tick + 1, state is not None, skipped)
        unbroken = consecutive and last.measured and now.measured
        gap = None if unbroken else Doubt(Cause.GAP, fault) if fault else GAP
        reported = disturbance if unbroken or not self.commands.started else None
        self._estimate(state, consecutive, gap)
        self._advance_forecast()
        self.learning.observe(now, self.plans.active, last.certified, reported)
        self.plans.follow(now)
        self.goals.advance(self._controller_state(last.certified))
        self.plans.adopt_if_due(now)

    def request(self, lead: int = 0) -> Job | None:
        """Return a job whose answer is due in `lead` periods, unless one is out already."""
        state = self.estimate
        if state is None or not self.period.measured or not self.plans.wants_a_solve:
            return None
        lead = self.plans.possible_lead(lead)
        request = self.request_from(state, lead + self.goals.revisions.longest_horizon)
        return self.plans.order(request, self.period.tick, lead)

    def receive(self, answer: Answer) -> None:
        """Take a job's answer. Its plan is adopted when it is due, unless ours is sounder."""
        self.plans.receive(answer, self.period)

    def act(self) -> Step:
        """End the period with its command."""
        now = self.period
        commands = self.commands
        plans = self.plans
        if self.watchdog.verdict is not None:
            plans.drop(self.watchdog.verdict)
        if plans.active is not None:
            command, mode, doubt = plans.command(now)
            doubt = now.doubt or self.estimator.doubt or self.goals.references.doubt or doubt
            if overruled := plans.overruled(now, self.goals.references):
                command, mode, doubt = overruled
        elif commands.started:
            command = self.goals.revisions.limits.safe
            mode = "safe"
            doubt = commands.halted or _NO_PLAN
        else:
            command = None
            mode = "waiting"
            doubt = _NO_PLAN if now.measured else commands.halted or _NO_STATE
        now.acted = True
        now.certified = doubt is None
        planned = plans.active is not None
        self.watchdog.watch(now, planned, self.estimate, commands.sent, self.goals.revisions.newest)
        commands.send(command)
        return report(command, mode, doubt, now, self.goals, self.learning, plans)

    def halt(self, reason: str) -> None:
        """Drop the plan, and send `input.safe` until a new one is solved."""
        self.plans.drop(Doubt(Cause.HALTED, reason))

    def deactivate(self, reason: str) -> Step:
        """Halt, and return the last step, whose `input.safe` the plant holds from now on."""
        self.commands.stop(self.goals.revisions.limits)
        self.watchdog = Watchdog(self.estimator.dynamics)
        self.goals.references.hold_anew()
        self.halt(reason)
        self.period.measured = False
        return self.act()

    def request_from(self, state: Array, steps: int) -> Request:
        """Return the request for a plan that ends `steps` from now."""
        goals = self.goals
        newest = self.goals.revisions.newest
        reference = goals.references.ahead(state, steps)
        request = Request(state, self.commands.sent, reference, self.learning.knowledge(newest))
        request.actuators = self.estimator.dynamics.actuators
        if goals.forecast.in_use:
            request.outlook = goals.forecast.ahead(newest, steps)
        if newest.cost.objective is not None:
            request.targets = goals.references.targets(steps)
        return request

    @property
    def problem(self) -> Problem:
        """The problem in force."""
        return self.goals.problem

    @property
    def learner(self) -> Any:
        """A `Learner`, or for the adaptive method an `ErrorLearner`."""
        return self.learning.learner

    @property
    def estimate(self) -> Array | None:
        """The present state, or with a sensor its estimate. None before the first measurement."""
        return self.estimator.state

    @property
    def reference(self) -> Array:
        """The state that is wanted now."""
        return self.goals.references.point(self.estimate)

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though steps may be certified."""
        return warnings_of(self.goals, self.learning)

    def _estimate(self, measurement: Array | None, consecutive: bool, gap: Doubt | None) -> None:
        """Move the estimate on. If a plan was followed, give the period its transition."""
        estimator = self.estimator
        sent = self.commands.sent
        now = self.period
        if self.plans.active is None:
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
        forecast = self.goals.forecast
        forecast.advance()
        if forecast.in_use:
            self.estimator.dynamics.signals = forecast.signals()[0]
            self.period.bounds = forecast.bounds()

    def _controller_state(self, certified: bool) -> ControllerState:
        estimator = self.estimator
        return ControllerState(
            estimator.state,
            self.period.measured,
            self.commands.sent,
            self.problem,
            self.plans.back_offs,
            certified,
            self.learning.error,
            estimator.dynamics.disturbance_estimate,
            estimator.dynamics.signals,
            estimator.dynamics.actuators,
            estimator.dynamics.lag_bound,
            self.period.skipped,
        )
