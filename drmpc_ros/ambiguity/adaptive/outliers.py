"""Tell an accident from a change: outliers are set aside, unless they keep coming."""

import numpy as np

from drmpc_ros.model.algebra.quick import exceeds
from drmpc_ros.model.arrays import Array

# An outlier is past both these multiples of the window's root mean square and of its largest.
DEVIATIONS, PAST_THE_LARGEST = 10.0, 2.0
# It takes this many samples to tell them. The first ones are judged among themselves.
LEAST_SAMPLES = 10
# An accident may last so many steps. So many accidents are set aside at a time, and each is
# forgotten in the last number of steps.
LASTING, ACCIDENTS, FORGOTTEN = 4, 2, 200
# What is learned of any other outlier is at most this many times the limit that it passed.
GROWTH = 3.0


def without_outliers(first: Array) -> Array:
    """Return the `first` few residuals, with 0 for each entry that is far past most of the rest.

    One bad reading spoils two residuals, so from three on the limit rests on the third largest.
    """
    sizes = np.abs(first)
    usual = np.sort(sizes, axis=0)[max(len(first) - 3, 0)]
    return np.where(sizes > DEVIATIONS * usual, 0.0, first)


class OutlierGate:
    """`deviations` has the residuals' root mean square for each state, or 0 if it is negligible.

    It `is_ready` to judge once it has a window, or has waited as long as one takes.
    """

    def __init__(self, size: int) -> None:
        self.deviations: Array = np.zeros(size)
        self._limits: Array = np.full(size, np.inf)
        self._waited = 0
        self._recent = 0.0
        self._since = 2 * LASTING

    @property
    def is_ready(self) -> bool:
        return self._waited > LEAST_SAMPLES

    def refresh(self, residuals: Array, negligible: Array) -> None:
        """Take up the window of `residuals`. One that is `negligible` is never an outlier."""
        if len(residuals) < LEAST_SAMPLES:
            self._limits = np.full(len(negligible), np.inf)
            return
        self._waited += LEAST_SAMPLES
        squares = residuals * residuals
        spread = np.sqrt(squares.mean(axis=0))
        largest = np.sqrt(squares.max(axis=0))
        self._limits = np.maximum(DEVIATIONS * spread, PAST_THE_LARGEST * largest) + negligible
        self.deviations = np.where(spread > negligible, spread, 0.0)

    def clipped(self, residual: Array) -> Array | None:
        """Return this step's residual if it is usual, None for an accident, and else cut short."""
        self._recent = max(self._recent - 1 / FORGOTTEN, 0.0)
        self._since += 1
        self._waited += 1
        if not exceeds(residual, self._limits):
            return residual
        if self._since >= LASTING:
            again = self._since < 2 * LASTING
            self._recent = min(self._recent + 1 + again, ACCIDENTS + 2)
            self._since = 0
        if self._recent <= ACCIDENTS:
            return None
        return np.clip(residual, -GROWTH * self._limits, GROWTH * self._limits)
