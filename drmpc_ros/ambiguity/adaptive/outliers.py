"""Tell an accident from a change: a lone wild sample is set aside, but a third one is learned."""

import numpy as np

from drmpc_ros.model.arrays import Array

# A residual is wild past both these multiples of the window's root mean square and of its largest.
DEVIATIONS, PAST_THE_LARGEST = 10.0, 2.0
LEAST_SAMPLES = 10
# So many may be set aside at a time, as one bad measurement makes two. Each is forgotten in the
# second number of steps.
ACCIDENTS, FORGOTTEN = 2, 200
# Up to this share of a state, a residual is rounding.
ROUNDING = 1e-9


class Outliers:
    """`deviations` has the residuals' root mean square for each state, or 0 if it is rounding."""

    def __init__(self, size: int) -> None:
        self._limits: Array = np.full(size, np.inf)
        self.deviations: Array = np.zeros(size)
        self._recent = 0.0

    def refresh(self, residuals: Array, state: Array) -> None:
        """Take up the window of `residuals`."""
        if len(residuals) < LEAST_SAMPLES:
            self._limits = np.full(len(state), np.inf)
            return
        squares, rounding = residuals * residuals, ROUNDING * (np.abs(state) + 1e-3)
        spread, largest = np.sqrt(squares.mean(axis=0)), np.sqrt(squares.max(axis=0))
        self._limits = np.maximum(DEVIATIONS * spread, PAST_THE_LARGEST * largest) + rounding
        self.deviations = np.where(spread > rounding, spread, 0.0)

    def wild(self, residual: Array) -> Array | None:
        """Return which entries of this step's residual are to be set aside, if any are."""
        self._recent = max(self._recent - 1 / FORGOTTEN, 0.0)
        if not np.count_nonzero(past := np.abs(residual) > self._limits):
            return None
        self._recent = min(self._recent + 1, ACCIDENTS + 2)
        # However often it comes, a sample this far out is no machine's.
        absurd = bool((np.abs(residual) > 1e6 * self._limits)[self.deviations > 0].any())
        return past if self._recent <= ACCIDENTS or absurd else None
