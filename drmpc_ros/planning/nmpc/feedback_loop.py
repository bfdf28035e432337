"""The loop that deals with errors along a plan: the Riccati gains K_k for W + Σ η aa'.

docs/theory/adaptive.md derives the weights η.
"""

from functools import cached_property

import numpy as np

from drmpc_ros.ambiguity.knowledge import MarginKnowledge
from drmpc_ros.model.algebra.quick import identity, is_tame, most
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.linearisation import Linearisation
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.terminal import TerminalCost

# The feedback's commands should have about this share of their range as their deviation.
EFFORT = 0.1
# Past the horizon, the feedback looks this many horizons further: for a linear model, and another.
LINEAR_SIGHT, NONLINEAR_SIGHT = 64, 4
# A loop serves a later plan while its Jacobians and its slopes have at most this mismatch.
MISMATCH, ALIKE = 0.3, 0.1


class FeedbackLoop:
    """The feedback `about` some points, where the constraints `names` have these `slopes` in p.

    `law` has its gains and closed loops. At stage k, an error e moves the constraints by
    `normals`[k] e. The loop is `constant` if it is the same at every stage of every plan. What lies
    `beyond` the horizon may be taken over from the loop `before` it.
    """

    def __init__(
        self,
        about: Linearisation,
        known: MarginKnowledge,
        slopes: Array,
        constant: bool,
        before: "FeedbackLoop | None" = None,
    ) -> None:
        n = about.start.layout.n
        self.names = known.names
        self.weights = known.weights
        self.of_cost = self._served = about.condensed
        self.slopes = slopes
        self.constant = constant
        is_alike = before is not None and before._has_weights_of(about, known, slopes)
        self.beyond: TerminalCost | None = before.beyond if before and is_alike else None
        self.law = self._stiffened(about, known) or about.condensed
        gains = np.concatenate([self.law.gains, self.law.gains[-1:]])
        by_stage = slopes.transpose(1, 0, 2)
        self.normals = by_stage[:, :, :n] + by_stage[:, :, n:] @ gains

    def errors(self, error: Array) -> Array:
        """Return (e_k, K_k e_k) at each stage, for this e₀."""
        if self.constant:
            return error.dot(self._responses).reshape(len(self.normals), -1)
        return self.law.from_start(error)

    def serves(self, about: Linearisation, known: MarginKnowledge, slopes: Array) -> bool:
        """Whether it is near enough to the loop that a later plan with its layout would get."""
        if not self._has_weights_of(about, known, slopes):
            return False
        if self.constant:
            return about.condensed is self.of_cost
        if about.condensed is not self._served:
            changes = about.condensed.jacobians - self.of_cost.jacobians
            if not self.of_cost.mismatch(changes) < MISMATCH:
                return False
            self._served = about.condensed
        return True

    @cached_property
    def _responses(self) -> Array:
        n = self.normals.shape[2]
        return Condensed.from_start(self.law, identity(n)).reshape(n, -1)

    def _has_weights_of(self, about: Linearisation, known: MarginKnowledge, slopes: Array) -> bool:
        """Whether its Σ η aa' is about the same."""
        if known.weights is not self.weights:
            return False
        if slopes is self.slopes:
            return True
        sizes = about.start.layout.steady(about.sizes.state, about.sizes.input)
        changes = np.abs(slopes - self.slopes).dot(sizes)
        return most(changes - ALIKE * np.abs(self.slopes).dot(sizes)) <= 0

    def _stiffened(self, about: Linearisation, known: MarginKnowledge) -> Condensed | None:
        """Return the Riccati pass with the constraints' weights, or None if the cost's serves."""
        if not known.cost > 0:
            return None
        layout = about.start.layout
        jacobians = about.condensed.jacobians
        weighted = (self.slopes * known.weights[:, None, None]).transpose(1, 2, 0)
        weights = about.condensed.weights + weighted @ self.slopes.transpose(1, 0, 2)
        weights += known.cost * _effort_weights(about)
        steps = layout.horizon * (LINEAR_SIGHT if about.problem.system.linear else NONLINEAR_SIGHT)
        try:
            if self.beyond is None or not self.beyond.serves(jacobians[-1], ALIKE):
                self.beyond = TerminalCost(layout, about.sizes, jacobians[-1], weights[-2], steps)
            weights[-1] = 0.0
            weights[-1, : layout.n, : layout.n] = self.beyond.P
            law = Condensed(jacobians, weights)
        except np.linalg.LinAlgError:
            return None
        return law if is_tame(law.gains) else None


def _effort_weights(about: Linearisation) -> Array:
    """Return Bryson's weights, 1 over the allowed variance, on the commands and their changes.

    Each state is allowed its whole size, which only keeps the Riccati pass definite.
    """
    layout = about.start.layout
    limits = about.problem.limits
    on_commands = (EFFORT * (limits.max - limits.min)) ** -2.0
    on_changes = (EFFORT * 2 * limits.rate_max * about.problem.period) ** -2.0
    weights = np.diag(layout.steady(about.sizes.state, about.sizes.input) ** -2.0)
    weights += layout.commands.T * on_commands @ layout.commands
    return weights + layout.change.T * on_changes @ layout.change
