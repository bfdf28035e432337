"""From a walk over a grid to a line that a base can drive, as an elastic band."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.plane import around, smoothed

_SMOOTHINGS = 4
_PUSHES = 2


def tightened(walk: Array, slack: Array, tangents: Array, cell: float, bend: float) -> Array:
    """Return the walk smoothed over a length `bend`, with each point kept within its `slack`.

    It starts and ends along the two `tangents`.
    """
    width = max(bend / cell, 2.0)
    straight = cell * np.arange(1, math.ceil(2 * width) + 1)
    lead_in = walk[0] - straight[::-1] * tangents[0]
    lead_out = walk[-1] + straight * tangents[1]
    path = walk = np.concatenate([lead_in, walk, lead_out])
    slack = np.pad(slack[1:-1], len(straight) + 1, constant_values=cell / 2)
    for count in range(_SMOOTHINGS):
        moved = smoothed(path, max(width / 2**count, 1.0)) - walk
        path = walk + unit(moved) * np.minimum(np.abs(moved), slack)
    return smoothed(path, 1.5)[len(straight) : -len(straight)]


def centred(path: Array, points: Array, ample: float, length: float, cell: float) -> Array:
    """Return the path moved sideways to where it has `ample` room, or else to the middle of a gap.

    A point is beside it if it is within `length` ahead or behind. Both ends stay where they are.
    """
    points = around(path, points, 2 * ample)[0]
    for _ in range(_PUSHES):
        tangents = unit(np.gradient(path))
        local = (points - path[:, None]) * tangents.conj()[:, None]
        across = np.where(np.abs(local.real) < max(length, cell), local.imag, np.inf)
        left = np.where(across > 0, across, np.inf).min(axis=1, initial=3 * ample)
        right = np.where(across < 0, -across, np.inf).min(axis=1, initial=3 * ample)
        room = np.minimum((left + right) / 2, ample)
        shifts = np.maximum(room - right, 0.0) - np.maximum(room - left, 0.0)
        shifts[[0, -1]] = 0.0
        path = path + smoothed(1j * tangents * shifts, 2.0)
    return path
