"""What a solve keeps fixed: the feedback on past errors, and the margins for those to come."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from drmpc_ros.ambiguity.knowledge import MarginKnowledge
from drmpc_ros.model.algebra.quick import most
from drmpc_ros.model.arrays import Array

if TYPE_CHECKING:
    from drmpc_ros.planning.nmpc.feedback_loop import FeedbackLoop

# Margins or sizes that differ by less than this share are not worked out again.
SETTLED = 0.04


def alike(new: Array, old: Array) -> bool:
    return new.shape == old.shape and most(abs(new - old) - SETTLED * new) <= 0


@dataclass(eq=False, slots=True)
class ErrorSpread:
    """The errors' `covariances` at each stage, under what was `known` and the noise's `sizes`.

    The constraints have these `deviations`, which call for the `wanted` margins. At each stage,
    `exposures` takes a change of the point to the share of each margin that it uses. The feedback's
    commands have the covariance `of_commands`. It `is_settled` if the last plan's was alike.
    """

    known: MarginKnowledge
    sizes: Array | None
    covariances: Array
    deviations: Array
    wanted: Array
    exposures: Array
    of_commands: Array
    is_settled: bool

    def serves(self, known: MarginKnowledge, sizes: Array | None) -> bool:
        """Whether it is near enough to the spread of a later plan with the same loop."""
        if known is not self.known or not self.is_settled:
            return False
        return sizes is None or self.sizes is None or alike(sizes, self.sizes)


@dataclass(eq=False, slots=True)
class Tightening:
    """The plan's feedback `loop`, the `spread` that it leaves, and the `errors` (e_k, K_k e_k).

    Those start from the share `carried` of the known error. `margins`, `leeway` and `kept` have a
    row for each of the problem's constraints and a column for each of the stages 0 to N, in the
    constraint's own units. A plan asks for

        g(p_k − errors_k) + margins_k ≤ 0

    Where the last plan passed that, it may stay up to `leeway` past it. It is certified while it
    has `kept` so much. `back_offs` are the margins that the status reports.
    """

    loop: "FeedbackLoop"
    spread: ErrorSpread
    errors: Array
    carried: float
    margins: Array
    leeway: Array
    kept: Array
    back_offs: dict[str, float]

    @property
    def gains(self) -> Array:
        """K_k, for the stages before N."""
        return self.loop.law.gains

    @property
    def closed(self) -> Array:
        """Φ_k, for the stages before N."""
        return self.loop.law.closed

    @property
    def spare(self) -> Array:
        """The covariance of the feedback's commands, for which later inputs leave room."""
        return self.spread.of_commands
