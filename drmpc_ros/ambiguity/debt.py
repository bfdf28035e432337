"""Count a constraint's violations against its budget. docs/theory/guard.md has the proof."""

import math

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace, Quadratic

# Each certified step pays back this share of alpha.
REPAYMENT = 0.75
# The margin is the hard one once the debt is as many violations as this many steps allow.
CREDIT_STEPS, LEAST_CREDIT = 500, 4.0
# A constraint counts as violated past this share of one disturbance's reach.
ROUNDING = 1e-5


def allowance(alpha: float, horizon: int) -> float:
    """Return C, such that any T certified steps end in at most 0.75 alpha T + C violations."""
    return _credit(alpha) + 2 * horizon + 1


class Account:
    """One constraint's `violations` from the step `since` on.

    `debt` counts those of certified steps, less the repayments, and is never below 0.
    """

    def __init__(self, since: int) -> None:
        self.since = since
        self.violations = 0
        self.debt = 0.0

    def describe(self, constraint: HalfSpace | Quadratic, reach: Array, horizon: int) -> None:
        """Take up the constraint as it is now. `reach` is E times the radius."""
        self.constraint = constraint
        alpha = constraint.alpha
        self._credit = _credit(alpha)
        self._limit = allowance(alpha, horizon) - 1
        slope = constraint.a if isinstance(constraint, HalfSpace) else constraint.g
        self._rounding = ROUNDING * float(abs(slope @ reach).sum()) + 1e-12
        if isinstance(constraint, Quadratic):
            self._rounding += ROUNDING * abs(constraint.gamma)

    @property
    def used(self) -> float:
        """The debt, as a share of the credit."""
        return self.debt / self._credit

    @property
    def overdrawn(self) -> bool:
        """Whether one more violation could pass the allowance."""
        return self.debt >= self._limit

    def count(self, excess: float, hidden: float, certified: bool, robust: bool) -> None:
        """Take a step's `excess`. It is owed if an error of `hidden` *may* make it a violation.

        A `robust` step held the constraint for every disturbance, so it owes nothing.
        """
        self.violations += excess > self._rounding
        if certified and (alpha := self.constraint.alpha):
            owed = excess + hidden > self._rounding and not robust
            self.debt = max(self.debt + owed - REPAYMENT * alpha, 0.0)

    def widened(self, margin: float, hard: float) -> float:
        """Return `margin`, moved to the `hard` one over the second half of the credit."""
        if self.used >= 1:
            return math.inf
        return margin + max(2 * self.used - 1, 0.0) * max(hard - margin, 0.0)


def _credit(alpha: float) -> float:
    return max(CREDIT_STEPS * alpha, LEAST_CREDIT)
