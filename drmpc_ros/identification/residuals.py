"""The radius that a fit's residuals ask for, and the few of them that may set it alone."""

from dataclasses import dataclass

import numpy as np

_MARGIN = 1.2
_SHARE = 0.01
_FACTOR = 2.0


@dataclass(frozen=True, eq=False)
class ResidualOutliers:
    """Residuals that stand apart, largest first: each one's step in the log, and its value.

    `radius_with` holds every residual, and `radius_without` all but these.
    """

    steps: np.ndarray
    values: np.ndarray
    radius_with: np.ndarray
    radius_without: np.ndarray
    dropped: bool


def rms(values: np.ndarray) -> np.ndarray:
    """Return each column's root mean square."""
    return np.sqrt((values**2).mean(axis=0))


def radius_for(residuals: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Scale the ellipsoid of the residuals' deviations until it holds them all, with a margin."""
    shape = np.maximum(rms(residuals), floor)
    reach = max(float(np.linalg.norm(residuals / shape, axis=1).max()), 1)
    return np.array([float(f"{axis:.3g}") for axis in _MARGIN * reach * shape])


def find_outliers(residuals: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return the rows that are over twice the size that 99% stay within, largest first.

    A short log may have up to four. A Gaussian has about one in four million.
    """
    rank = len(residuals) - 1 - max(4, int(_SHARE * len(residuals)))
    # Deviations would not do as the scale: the outliers themselves inflate them.
    shape = np.maximum(np.partition(np.abs(residuals), rank, axis=0)[rank], floor)
    sizes = np.linalg.norm(residuals / shape, axis=1)
    order = np.argsort(sizes)
    # A few rows say little about the tail, so there the usual size sets the limit.
    limit = max(_FACTOR * sizes[order[rank]], 7 * float(np.median(sizes)) * (len(sizes) < 400))
    return order[sizes[order] > max(limit, 1)][::-1]
