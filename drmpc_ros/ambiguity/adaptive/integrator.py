"""Count every violation against a level. docs/theory/adaptive.md has the proof."""

import math
from dataclasses import dataclass

from drmpc_ros.ambiguity.adaptive.window import WINDOW
from drmpc_ros.ambiguity.debt import REPAYMENT

# A debt of this many violations doubles a margin.
DOUBLING = 10.0
# From one certified step to the next, the debt may grow by this much. Excused violations take
# it no higher than this. Past either, the level is lost.
CREDIT = 50.0
# It is regained after as many more steps as repay this much.
REGAINED = 2.0


def allowance(largest_error: float, least_margin: float, horizon: int) -> float:
    """Return C: any T steps in which the level is not lost have at most 0.75 α T + C violations."""
    doublings = math.log2(max(2 * largest_error / least_margin, 1.0))
    return DOUBLING * doublings + 3 * horizon + CREDIT + 3


@dataclass(slots=True)
class ViolationIntegrator:
    """The debt, `value`: all violations, less what the level `alpha` allows, and never below 0.

    While no plan keeps the margin, a wider one is of no use, so the debt stops at a ceiling. That
    is anti-windup, and it leaves violations uncounted: the level is then `lost`. `steps` and
    `violations` count all. Level 0 is repaid as one violation in a WINDOW would be.
    """

    alpha: float
    value: float = 0.0
    steps: int = 0
    violations: int = 0
    _ceiling: float = math.inf
    _until_regained: float = 0.0

    @property
    def lost(self) -> bool:
        return self._until_regained > 0

    @property
    def factor(self) -> float:
        """What the margin is multiplied by."""
        return 2 ** min(self.value / DOUBLING, 200.0)

    @property
    def rate(self) -> float:
        """The share of all steps that ended in a violation."""
        return self.violations / max(self.steps, 1)

    def count(self, violated: bool, certified: bool, excused: bool = False) -> None:
        """Take a step, `certified` or not. If it is `excused`, a wider margin is no cure."""
        self.steps += 1
        self.violations += violated
        if certified or self.value + CREDIT < self._ceiling:
            self._ceiling = self.value + CREDIT
        ceiling = min(self._ceiling, max(self.value, CREDIT)) if excused else self._ceiling
        repaid = REPAYMENT * (self.alpha or 1 / WINDOW)
        owed = max(self.value + violated - repaid, 0.0)
        self._until_regained = REGAINED if owed > ceiling else self._until_regained - repaid
        self.value = min(owed, ceiling)
