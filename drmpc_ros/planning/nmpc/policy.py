"""An adaptive plan: its points, and the feedback u = u_k + K_k(z − z_k) about them."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple, cast

import numpy as np

from drmpc_ros.ambiguity.knowledge import ErrorKnowledge
from drmpc_ros.model.actuator import Actuators
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.input_constraints import within_limits
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.multipliers import Multipliers
from drmpc_ros.planning.nmpc.tightening import Tightening
from drmpc_ros.planning.plan import Plan, Policy, Transition

_SOFTENED = Doubt(Cause.SOFTENED, "no plan keeps its margins within the input limits")
_UNCONVERGED = Doubt(
    Cause.UNCONVERGED,
    "the solver has not converged, and by the model itself this command would not keep the margins",
)
_OUTRUN = Doubt(Cause.OUTRUN, "the plan has run out, and no new one has come")


class Status(Enum):
    """How a solve ended. One that failed has the last step that it accepted."""

    CONVERGED = "converged"
    ITERATIONS = "out of iterations"
    FAILED = "failed"


class Suspicion(NamedTuple):
    """So many `plans` have passed since one was examined, after so many second `guesses`.

    The last of them had this `cost`, at this `set_point`.
    """

    plans: int = 0
    guesses: int = 0
    cost: float = -math.inf
    set_point: list[float] | None = None


@dataclass(eq=False, slots=True)
class PlannedTrajectory:
    """A point for each of the stages 0 to N, and the feedback about them in `tightening`.

    The `nominal` points are without the errors. The plan `keeps_margins` if its last program did,
    and the model itself agrees up to the stage `borne_out`. It was made for these `signals` and
    this `disturbance_estimate`.
    """

    problem: Problem
    layout: StageLayout
    points: Array
    nominal: Array
    cost: float
    tightening: Tightening
    binding: Multipliers
    keeps_margins: bool
    borne_out: int
    status: Status
    iterations: int
    signals: Array
    disturbance_estimate: Array
    suspicion: Suspicion

    @property
    def multipliers(self) -> Array:
        """A row for each constraint, and a column for each stage."""
        return self.binding.table()


@dataclass(eq=False, slots=True)
class AdaptivePolicy:
    """Stands at `stage` of its motion, with the plant at `state` after the commands `sent`.

    Until stage 0 it is the policy `before` it. Past the horizon it holds the last stage.
    """

    motion: PlannedTrajectory
    stage: int
    state: Array
    sent: Array
    actuators: Actuators
    before: "AdaptivePolicy | None" = None

    holds_by_terminal_law = False

    @property
    def command(self) -> Array:
        if self.before is not None:
            return self.before.command
        motion = self.motion
        layout = motion.layout
        stage = min(self.stage, layout.horizon - 1)
        point = motion.points[stage]
        gap = layout.lift(self.state, self.sent, self.actuators.output) - point[: layout.n]
        command = point[layout.n :] + motion.tightening.gains[stage].dot(gap)
        if not motion.problem.input_constraints:
            return command
        known = (
            motion.signals[min(stage + layout.delay, layout.horizon)],
            motion.disturbance_estimate,
        )
        return within_limits(motion.problem, command, self.sent[0], *known)

    @property
    def limited(self) -> Array:
        """The command as it goes out."""
        problem = (self.before or self).motion.problem
        return problem.limits.clip(self.command, self.sent[0], problem.period)

    def gave(self, command: Array) -> bool:
        return bool(np.allclose(self.limited, command, 1e-9, 1e-12))

    def after(self, transition: Transition) -> "AdaptivePolicy":
        stage = self.stage + 1
        before = self.before.after(transition) if self.before is not None and stage < 0 else None
        actuators = self.actuators
        if len(self.motion.layout.actuators.lagging):
            actuators = actuators.after(transition.sent[self.motion.layout.delay])
        return AdaptivePolicy(
            self.motion, stage, transition.state, transition.sent, actuators, before
        )

    def taken_up(self, state: Array, sent: Array) -> tuple["AdaptivePolicy", bool]:
        return replace(self, state=state, sent=sent), np.array_equal(state, self.state)

    def hand_over(self, lead: int, sound: bool) -> tuple["AdaptivePolicy", "WarmStart"]:
        return self, WarmStart(self, lead)


@dataclass(eq=False, slots=True)
class WarmStart:
    """The next `lead` commands are those of `policy`, whose motion is the next plan's guess."""

    policy: AdaptivePolicy
    lead: int

    def outcome(
        self, signals: Array, known: ErrorKnowledge, actuators: Actuators
    ) -> tuple[Array, Array, Array, Array]:
        """Return the state, the commands sent, the actuators' outputs and the error after that."""
        policy = self.policy
        system = policy.motion.problem.system
        error = known.error
        for signal in signals[: self.lead]:
            sent = np.vstack([policy.limited, policy.sent[:-1]])
            acting = actuators.acting(sent[system.delay_steps])
            state = system.predict(policy.state, acting, signal, known.disturbance_estimate)
            actuators = actuators.after(sent[system.delay_steps])
            error = propagated(policy.motion, policy.stage, error)
            policy = policy.after(Transition(state, sent, state, None))
        return policy.state, policy.sent, actuators.output, error


@dataclass(eq=False, slots=True)
class AdaptivePlan(Plan):
    """It is `soft` if it keeps less than half of a margin. Its `cost` may be NaN, if it is warm."""

    lasting = False

    @property
    def motion(self) -> PlannedTrajectory:
        return cast(AdaptivePolicy, self.policy).motion

    @property
    def doubt(self) -> Doubt | None:
        return _SOFTENED if self.soft else None

    @property
    def solver_status(self) -> str:
        return self.motion.status.value

    def doubt_at(self, age: int) -> Doubt | None:
        """A command is certified only if the model bears out the stage that it first acts on."""
        motion = self.motion
        stage = cast(AdaptivePolicy, self.policy).stage + age
        if stage >= motion.layout.horizon:
            return _OUTRUN
        acted_on = min(stage + 1 + motion.layout.delay, motion.layout.horizon)
        return _UNCONVERGED if acted_on > motion.borne_out else None

    def predicted(self, policy: Policy) -> Array:
        assert isinstance(policy, AdaptivePolicy)
        layout = self.motion.layout
        stages = max(policy.stage, 0) + np.arange(layout.horizon + 1)
        return self.motion.points.take(stages, axis=0, mode="clip")[:, : layout.size]


def propagated(motion: PlannedTrajectory, stage: int, error: Array) -> Array:
    """Return Φe. An error from a problem with another memory keeps what the two share."""
    loops = motion.tightening.closed
    closed = loops[min(max(stage, 0), len(loops) - 1)]
    return closed.dot(resized(error, len(closed)))


def resized(error: Array, size: int) -> Array:
    return error if len(error) == size else np.append(error, np.zeros(size))[:size]
