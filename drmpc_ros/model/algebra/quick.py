"""NumPy's everyday functions for small arrays, each at a third of the time or less.

Between two control steps the caches go cold. A step's time is then set by how much of NumPy's
machinery it passes through, and hardly by the arithmetic. These take the short way.
"""

import math
import operator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv

from drmpc_ros.model.arrays import Array


def is_tame(array: Array) -> bool:
    """Whether it has no NaN, and a length below 1e50. It never warns."""
    return bool(np.vdot(array, array) < 1e100)


def least(array: Array) -> float:
    """Return `array.min(initial=inf)`."""
    return array.item(array.argmin()) if array.size else math.inf


def most(array: Array) -> float:
    """Return `array.max(initial=-inf)`."""
    return array.item(array.argmax()) if array.size else -math.inf


def exceeds(vector: Array, limits: Array) -> bool:
    """Return `(abs(vector) > limits).any()`, for a short vector."""
    return any(map(operator.gt, map(abs, vector.tolist()), limits.tolist()))


def clipped(array: Array, low: Any, high: Any) -> Array:
    """Return `np.clip(array, low, high)`."""
    return np.minimum(np.maximum(array, low), high)


def row_dots(first: Array, second: Array) -> Array:
    """Return `np.sum(first * second, axis=-1)`."""
    return (first * second).dot(_ones(first.shape[-1]))


def spaced(start: float, end: float, count: int) -> Array:
    """Return `np.linspace(start, end, count)`, for two or more."""
    found = np.arange(count) * ((end - start) / (count - 1)) + start
    found[-1] = end
    return found


def solved(matrix: Array, right: Array) -> Array:
    """Return `np.linalg.solve(matrix, right)`. Raises LinAlgError."""
    *_, solution, failed = dgesv(matrix, right)
    if failed:
        raise np.linalg.LinAlgError("Singular matrix")
    return solution


@lru_cache(maxsize=64)
def identity(size: int) -> Array:
    """Return `np.eye(size)`. All callers share it, so none may change it."""
    return np.eye(size)


@lru_cache(maxsize=64)
def _ones(count: int) -> Array:
    return np.ones(count)
