"""The margin that a scalar error calls for. docs/theory/adaptive.md has the proof of its count.

margin = AVaR_α(the last WINDOW errors) · (1 + 1/√(αn)) · 2^(debt/DOUBLING)
"""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.debt import REPAYMENT
from drmpc_ros.model.arrays import Array

WINDOW = 2000
DOUBLING = 10.0
# A step is certified while its plan keeps this share of each margin.
KEPT = 0.5
# No margin is less than this share of the errors' root mean square, or a debt could not widen it.
LEAST_SHARE = 0.1
# A margin is at most these multiples of the later half's, and of that of the latest errors: as many
# as have a tail of the last number.
CALM_HALF, CALM_LATELY, LEAST_TAIL = 1.1, 1.6, 15


def learned_margins(errors: Array, alpha: float, least_share: float = LEAST_SHARE) -> Array:
    """Return the margin with no debt, for the errors along the last axis. It is 0 for none.

    It is the worst AVaR over a Wasserstein ball about them, whose radius shrinks as they come.
    At level 0 it is twice the largest.
    """
    count = errors.shape[-1]
    if not count:
        return np.zeros(errors.shape[:-1])
    tail = max(alpha * count, 1.0)
    whole = math.ceil(tail)
    worst = np.partition(errors, count - whole, axis=-1)[..., count - whole :]
    avar = (worst.sum(axis=-1) - (whole - tail) * worst[..., 0]) / tail
    spread = np.sqrt(np.einsum("...i,...i", errors, errors) / count)
    return np.maximum(avar * (1 + tail**-0.5), least_share * spread)


def calmed_margins(errors: Array, alpha: float) -> Array:
    """Return `learned_margins` of errors that are oldest first, or less if they have calmed down.

    Otherwise the errors of one large move would hold a margin wide for the whole window. Errors
    that have only pointed away for a while are not calm, so their whole root mean square counts.
    """
    margins, count, fewest = learned_margins(errors, alpha), errors.shape[-1], lately(alpha)
    for recent, factor in (max(count // 2, fewest), CALM_HALF), (fewest, CALM_LATELY):
        if recent < count:
            calm = learned_margins(errors[..., -recent:], alpha, least_share=1.0)
            margins = np.minimum(margins, factor * calm)
    return margins


def lately(alpha: float) -> int:
    """Return how many of the latest errors it takes to judge a level by."""
    return math.ceil(LEAST_TAIL / alpha) if alpha else WINDOW


def allowance(largest_error: float, least_margin: float, horizon: int) -> float:
    """Return C: in any T steps, at most 0.75 alpha T + C certified ones end in a violation."""
    doublings = math.log2(max(largest_error / (KEPT * least_margin), 1.0))
    return DOUBLING * doublings + 3 * horizon + 1


@dataclass(slots=True)
class ViolationIntegrator:
    """The violations of certified steps, less what the level `alpha` allows. It is never below 0.

    Level 0 is repaid as one violation in a WINDOW would be, so that a margin can fall again.
    """

    alpha: float
    value: float = 0.0

    @property
    def factor(self) -> float:
        """What the margin is multiplied by."""
        return 2 ** min(self.value / DOUBLING, 200.0)

    def count(self, violated: bool, certified: bool) -> None:
        """Take a step. No margin could have kept an uncertified one from its violation."""
        if certified or not violated:
            repaid = REPAYMENT * (self.alpha or 1 / WINDOW)
            self.value = max(self.value + violated - repaid, 0.0)
