"""The steady state and input that are nearest to a reference."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import null_space

from drmpc_ros.model.arrays import Array


def steady_map(moves: Array, forcing: Array, measures: Iterable[Array]) -> Array:
    """Return the map from [reference; f] to the point p with moves @ p + forcing @ f = 0."""
    size = forcing.shape[1]
    point = np.pad(-np.linalg.pinv(moves, 1e-10) @ forcing, ((0, 0), (size, 0)))
    wanted = np.zeros(point.shape)
    wanted[:size, :size] = np.eye(size)
    free = null_space(moves, 1e-10) if len(moves) else np.eye(len(point))
    return nearest(point, free, wanted, measures)


def nearest(point: Array, free: Array, wanted: Array, measures: Iterable[Array]) -> Array:
    """Return `point`, moved along the columns of `free` toward `wanted`.

    Nearest means by the first of the `measures`, and where that leaves a choice by the next.
    """
    for measure in measures:
        if measure.size and free.size:
            left, values, right = np.linalg.svd(measure @ free)
            rank = int(np.sum(values > 1e-9 * np.linalg.norm(measure, 2)))
            inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
            point = point + free @ inverse @ measure @ (wanted - point)
            free = free @ right[rank:].T
    return point
