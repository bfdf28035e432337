"""Tell an accident from a change: wild samples are set aside, unless they keep coming."""

import numpy as np

from drmpc_ros.model.algebra.quick import exceeds
from drmpc_ros.model.arrays import Array

# A residual is wild past both these multiples of the window's root mean square and of its largest.
DEVIATIONS, PAST_THE_LARGEST = 10.0, 2.0
LEAST_SAMPLES = 10
# An accident may last so many steps. So many accidents are set aside at a time, and each is
# forgotten in the last number of steps.
LASTING, ACCIDENTS, FORGOTTEN = 4, 2, 200
# What is learned of any other wild sample is at most this many times the limit that it passed.
GROWTH = 3.0
# Up to this share of a state, a residual is rounding.
ROUNDING = 1e-9


class OutlierGate:
    """`deviations` has the residuals' root mean square for each state, or 0 if it is rounding."""

    def __init__(self, size: int) -> None:
        self._limits: Array = np.full(size, np.inf)
        self.deviations: Array = np.zeros(size)
        self._recent, self._since = 0.0, 2 * LASTING

    def refresh(self, residuals: Array, state: Array) -> None:
        """Take up the window of `residuals`."""
        if len(residuals) < LEAST_SAMPLES:
            self._limits = np.full(len(state), np.inf)
            return
        squares, rounding = residuals * residuals, ROUNDING * (np.abs(state) + 1e-3)
        spread, largest = np.sqrt(squares.mean(axis=0)), np.sqrt(squares.max(axis=0))
        self._limits = np.maximum(DEVIATIONS * spread, PAST_THE_LARGEST * largest) + rounding
        self.deviations = np.where(spread > rounding, spread, 0.0)

    def tamed(self, residual: Array) -> Array | None:
        """Return this step's residual if it is usual, None for an accident, and else cut short."""
        self._recent, self._since = max(self._recent - 1 / FORGOTTEN, 0.0), self._since + 1
        if not exceeds(residual, self._limits):
            return residual
        if self._since >= LASTING:
            again = self._since < 2 * LASTING
            self._recent, self._since = min(self._recent + 1 + again, ACCIDENTS + 2), 0
        if self._recent <= ACCIDENTS:
            return None
        return np.clip(residual, -GROWTH * self._limits, GROWTH * self._limits)
