"""The plan that is being followed, and whether its guarantee still holds."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.plan import Plan
from drmpc_ros.planning.sdp.policy import Policy

# Differences up to this size, in internal units, are rounding.
ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Move:
    """One period as it happened. `push` is w / radius, cut to the unit ball."""

    state: Array
    sent: Array
    push: Array
    fault: str


class Course:
    """A plan, kept in step with the plant. `doubt` is why it is not certified, or empty.

    Moves are applied only when the policy is read: a fresh plan often replaces it before that.
    """

    def __init__(self, plan: Plan, epoch: int) -> None:
        self.plan, self.epoch = plan, epoch
        self.model = plan.policy.loop.model
        self.doubt = "the constraints are softened, as no plan can meet them" if plan.soft else ""
        self._policy = plan.policy
        self._moves: list[Move] = []

    @property
    def policy(self) -> Policy:
        for move in self._moves:
            state = self.model.lift(move.state, move.sent)
            self._policy = self._policy.shifted(move.push).moved_to(state)
        self._moves.clear()
        return self._policy

    def follow(self, move: Move) -> None:
        """Go one period on."""
        self._moves.append(move)
        if move.fault:
            self.doubt = move.fault
        elif self.doubt and not self.plan.soft and self.policy.holds_by_terminal_law:
            self.doubt = ""

    def replay(self, moves: list[Move]) -> None:
        """Catch up with the periods that passed while the plan was being solved."""
        for move in moves:
            error = (self.policy.command - move.sent[0]) / self.model.units.input
            if np.abs(error).max() > ROUNDING:
                self.doubt = self.doubt or "the plan came late, after other inputs were applied"
            self.follow(move)

    def start_at(self, state: Array, sent: Array) -> None:
        """Take the plan up at `state`, which the plant reached with no plan to follow."""
        lifted = self.model.lift(state, sent)
        if np.abs(lifted - self.policy.state).max() > ROUNDING:
            self.doubt = self.doubt or "the state moved while the first plan was being solved"
        self._policy = self.policy.moved_to(lifted)

    def pins(self, lead: int) -> Array:
        """Return the next `lead` inputs, and make sure that they can be applied as they are."""
        if self.doubt:
            self._policy = self.policy.within_limits(lead)
        return self.policy.pins(lead)
