"""What a solve keeps fixed: the feedback on past errors, and the margins for those to come."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from drmpc_ros.model.arrays import Array

if TYPE_CHECKING:
    from drmpc_ros.planning.nmpc.feedback_loop import FeedbackLoop
    from drmpc_ros.planning.nmpc.feedback_spread import ErrorSpread


@dataclass(eq=False, slots=True)
class Tightening:
    """The feedback's `spread`, which is `age` periods old, and the `errors` (e_k, K_k e_k).

    Those start from the share `carried` of the known error. `margins`, `leeway` and `kept` have a
    row for each of the problem's constraints and a column for each of the stages 0 to N, in the
    constraint's own units. A plan asks for

        g(p_k − errors_k) + margins_k ≤ 0

    Where the last plan passed that, it may stay up to `leeway` past it. It is certified while it
    has `kept` so much. `back_offs` are the margins that the status reports.
    """

    spread: "ErrorSpread"
    age: int
    errors: Array
    carried: float
    margins: Array
    leeway: Array
    kept: Array
    back_offs: dict[str, float]

    @property
    def loop(self) -> "FeedbackLoop":
        return self.spread.loop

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
