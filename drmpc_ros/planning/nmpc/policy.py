"""An adaptive plan: its points, and the feedback u = u_k + K_k(z − z_k) about them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.plan import Plan, Policy, Transition

_SOFTENED = Doubt(Cause.SOFTENED, "no plan keeps its margins within the input limits")


@dataclass(eq=False, slots=True)
class PlannedTrajectory:
    """A point for each of the stages 0 to N, and a gain and a closed loop Φ for all but the last.

    It `keeps_margins` if it keeps half of each. `prices` has the curved constraints'
    multipliers at each stage.
    """

    problem: Problem
    layout: StageLayout
    points: Array
    gains: Array
    closed: Array
    keeps_margins: bool
    prices: Array | None


@dataclass(eq=False, slots=True)
class AdaptivePolicy:
    """Stands at `stage` of its motion, with the plant at `state` after the commands `sent`.

    Until stage 0 it is the policy `before` it. Past the horizon it holds the last stage.
    """

    motion: PlannedTrajectory
    stage: int
    state: Array
    sent: Array
    before: "AdaptivePolicy | None" = None

    holds_by_terminal_law = False

    @property
    def command(self) -> Array:
        if self.before is not None:
            return self.before.command
        motion, layout = self.motion, self.motion.layout
        stage = min(self.stage, layout.horizon - 1)
        gap = layout.lift(self.state, self.sent) - motion.points[stage, : layout.n]
        return motion.points[stage, layout.n :] + motion.gains[stage].dot(gap)

    @property
    def limited(self) -> Array:
        """The command as it goes out."""
        problem = (self.before or self).motion.problem
        return problem.limits.clip(self.command, self.sent[0], problem.period)

    def gave(self, command: Array) -> bool:
        return bool(np.allclose(self.limited, command, 1e-9, 1e-12))

    def after(self, transition: Transition) -> "AdaptivePolicy":
        stage, before = self.stage + 1, self.before
        before = before.after(transition) if before is not None and stage < 0 else None
        return AdaptivePolicy(self.motion, stage, transition.state, transition.sent, before)

    def taken_up(self, state: Array, sent: Array) -> tuple["AdaptivePolicy", bool]:
        return replace(self, state=state, sent=sent), np.array_equal(state, self.state)

    def hand_over(self, lead: int, sound: bool) -> tuple["AdaptivePolicy", "WarmStart"]:
        return self, WarmStart(self, lead)

    def ahead(self, lead: int, horizon: int) -> Array:
        """Return the stages of the motion for a plan that starts `lead` periods from now."""
        return _stages(max(self.stage + lead, 0), horizon)


@dataclass(eq=False, slots=True)
class WarmStart:
    """The next `lead` commands are those of `policy`, whose motion is the next plan's guess."""

    policy: AdaptivePolicy
    lead: int

    def outcome(
        self, signals: Array, disturbance_estimate: Array, error: Array
    ) -> tuple[Array, Array, Array]:
        """Return the state, the commands sent and the error that are expected after the lead."""
        policy, system = self.policy, self.policy.motion.problem.system
        for signal in signals[: self.lead]:
            sent = np.vstack([policy.limited, policy.sent[:-1]])
            state = system.predict(
                policy.state, sent[system.delay_steps], signal, disturbance_estimate
            )
            error = faded(policy.motion, policy.stage, error)
            policy = policy.after(Transition(state, sent, state, None))
        return policy.state, policy.sent, error


@dataclass(eq=False, slots=True)
class AdaptivePlan(Plan):
    """It is `soft` if it keeps less than half of a margin. Its `cost` is NaN after a hand-over."""

    lasting = False

    @property
    def motion(self) -> PlannedTrajectory:
        return cast(AdaptivePolicy, self.policy).motion

    @property
    def doubt(self) -> Doubt | None:
        return _SOFTENED if self.soft else None

    def predicted(self, policy: Policy) -> Array:
        assert isinstance(policy, AdaptivePolicy)
        layout = self.motion.layout
        points = self.motion.points.take(policy.ahead(0, layout.horizon), axis=0, mode="clip")
        return points[:, : layout.size]


def faded(motion: PlannedTrajectory, stage: int, error: Array) -> Array:
    """Return Φe. An error from a problem with another memory keeps what the two share."""
    closed = motion.closed[min(max(stage, 0), len(motion.closed) - 1)]
    return closed.dot(resized(error, len(closed)))


@lru_cache(maxsize=64)
def _stages(first: int, horizon: int) -> Array:
    return np.arange(first, first + horizon + 1)


def resized(error: Array, size: int) -> Array:
    return error if len(error) == size else np.append(error, np.zeros(size))[:size]
