"""Count every violation against a level. docs/theory/adaptive.md has the proof."""

import math
from dataclasses import dataclass

from drmpc_ros.ambiguity.adaptive.window import WINDOW
from drmpc_ros.ambiguity.debt import REPAYMENT

# A debt of this many violations doubles a margin.
DOUBLING = 10.0
# From one certified step to the next, the debt may grow by this much. Past that the level is lost.
CREDIT = 50.0
# It is regained once this much of the debt has been repaid.
REGAINED = 2.0


def allowance(largest_error: float, least_margin: float, horizon: int) -> float:
    """Return C: any T steps in which the level is not lost have at most 0.75 α T + C violations."""
    doublings = math.log2(max(2 * largest_error / least_margin, 1.0))
    return DOUBLING * doublings + 3 * horizon + CREDIT


@dataclass(slots=True)
class ViolationIntegrator:
    """The debt, `value`: all violations, less what the level `alpha` allows, and never below 0.

    While no plan keeps the margin, a wider one is of no use, so the debt stops at a ceiling. That
    is anti-windup, and it leaves violations uncounted: the level is then `lost`. `steps` and
    `violations` count all. Level 0 is repaid as one violation in a WINDOW would be.
    """

    alpha: float
    value: float = 0.0
    lost: bool = False
    steps: int = 0
    violations: int = 0
    _ceiling: float = math.inf

    @property
    def factor(self) -> float:
        """What the margin is multiplied by."""
        return 2 ** min(self.value / DOUBLING, 200.0)

    @property
    def rate(self) -> float:
        """The share of all steps that ended in a violation."""
        return self.violations / max(self.steps, 1)

    def count(self, violated: bool, certified: bool) -> None:
        """Take a step, which was `certified` or not."""
        self.steps += 1
        self.violations += violated
        if certified or self.value + CREDIT < self._ceiling:
            self._ceiling = self.value + CREDIT
        owed = max(self.value + violated - REPAYMENT * (self.alpha or 1 / WINDOW), 0.0)
        self.lost = owed > self._ceiling - REGAINED * self.lost
        self.value = min(owed, self._ceiling)
