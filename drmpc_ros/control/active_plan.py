"""The plan that is being followed, and whether its guarantee still holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.plan import Plan, Policy

# Differences up to this size, in internal units, are rounding.
ROUNDING = 1e-4
GAP = "there was a gap in the states"


@dataclass(eq=False, slots=True)
class Transition:
    """One period as it happened. `sample` is the disturbance it showed, cut to the unit ball."""

    state: Array
    sent: Array
    sample: Array
    fault: str


class ActivePlan:
    """A plan, kept in step with the plant. `reason` is why it is not certified, or empty.

    Transitions are applied only when the policy is read: a fresh plan often replaces it first.
    """

    def __init__(self, plan: Plan, epoch: int) -> None:
        self.plan, self.epoch, self.model = plan, epoch, plan.policy.model
        self.reason = "the constraints are softened, as no plan can meet them" if plan.soft else ""
        self._policy = plan.policy
        self._unapplied: list[Transition] = []

    @property
    def policy(self) -> Policy:
        for each in self._unapplied:
            self._policy = self._policy.followed(
                each.sample, self.model.lift(each.state, each.sent)
            )
        self._unapplied.clear()
        return self._policy

    def follow(self, transition: Transition) -> None:
        """Go one period on."""
        self._unapplied.append(transition)
        if transition.fault:
            self.reason = transition.fault
        elif self.reason and not self.plan.soft and self.policy.holds_by_terminal_law:
            self.reason = ""

    def replay(self, transitions: list[Transition]) -> None:
        """Catch up with the periods that passed while the plan was being solved."""
        for transition in transitions:
            error = (self.policy.command - transition.sent[0]) / self.model.units.input
            if np.abs(error).max() > ROUNDING:
                self.reason = self.reason or "the plan came late, after other inputs were applied"
            self.follow(transition)

    def start_at(self, state: Array, sent: Array) -> None:
        """Take the plan up at `state`, which the plant reached with no plan to follow."""
        lifted = self.model.lift(state, sent)
        if np.abs(lifted - self.policy.state).max() > ROUNDING:
            self.reason = self.reason or "the state moved while the first plan was being solved"
        self._policy = self.policy.moved_to(lifted)

    def pins(self, lead: int) -> Any:
        """Return what ties a solve to the next `lead` commands of this plan."""
        if not lead and not self._policy.carries_on:
            return None
        self._policy, pins = self.policy.hand_over(lead, not self.reason)
        return pins
