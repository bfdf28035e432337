"""How hard the feedback should hold each constraint's value. See docs/theory/adaptive.md.

A margin of z deviations σ costs its multiplier μ for each unit. So the best gain is the Riccati
gain for Q + Σ η aa', with η = μ z / (2σ): the fixed point of Messerer and Diehl's SIRO.
"""

import math
from dataclasses import dataclass, field
from statistics import median_low

import numpy as np

from drmpc_ros.model.arrays import Array

# μ is that of so many plans: their share that had a multiplier, times its median.
PLANS = 25
# σ is that of this many latest errors, and at least the margin over the second number.
RECENT, MOST_DEVIATIONS = 100, 4.0
# The errors ring if, in one of these spans, a swing comes back so alike and at least so many times.
SPANS, RINGING, SWINGS = (64, 256), 0.6, 4
# Then η is held under this share of itself. That ceiling rises by the second factor in each update.
SOFTENING, RECOVERY = 0.3, 1.02


@dataclass(slots=True)
class Stiffness:
    """One constraint's `weight` η, its `deviation` σ, and the latest plans' `multipliers`."""

    weight: float = 0.0
    deviation: float = 0.0
    ceiling: float = math.inf
    multipliers: list[float] = field(default_factory=list)
    _heard: int = 0

    @property
    def multiplier(self) -> float:
        """μ: what a unit of the margin costs in a step. One plan in trouble does not move it."""
        binding = [each for each in self.multipliers if each > 0]
        return median_low([0.0, *binding]) * len(binding) / max(len(self.multipliers), 1)

    def take(self, multiplier: float | None) -> bool:
        """Take a plan's `multiplier` if it has a true one. Return whether μ is above 0."""
        if multiplier is not None:
            self.multipliers = [*self.multipliers[1 - PLANS :], multiplier]
        if not (binds := self.multiplier > 0):
            self.weight = 0.0
        return binds

    def update(self, margin: float, errors: Array, count: int) -> None:
        """Set the weight for this `margin`, and for the latest of `count` `errors`."""
        recent = errors[-RECENT:]
        measured = math.sqrt(recent.dot(recent) / max(len(recent), 1))
        self.deviation = max(measured, margin / MOST_DEVIATIONS)
        best = self.multiplier * margin / (2 * self.deviation**2)
        self.ceiling *= RECOVERY
        # A count that has fallen is that of a new window.
        self._heard = self._heard if self._heard <= count else 0
        since = min(count - self._heard, len(errors))
        if self.weight and any(_rings(errors[-span:]) for span in SPANS if span <= since):
            self.ceiling = SOFTENING * self.weight
            self._heard = count
        self.weight = min(best, self.ceiling)


def _rings(errors: Array) -> bool:
    """Whether the errors swing to and fro, as those of a well damped loop do not."""
    centred = errors - errors.mean()
    longest = len(errors) // SWINGS
    products = np.correlate(np.append(centred, np.zeros(longest)), centred)
    half = int(products[: longest // 2 + 1].argmin())
    return bool(min(-products[half], products[half:].max()) > RINGING * products[0])
