"""From a walk over a grid to a line that a base can drive, as an elastic band."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.plane import around, smoothed

_PULLS, _PUSHES = 4, 2


def pulled(walk: Array, slack: Array, tangents: Array, cell: float, bend: float) -> Array:
    """Return the walk smoothed over a length `bend`, with each point kept within its `slack`.

    It starts and ends along the two `tangents`.
    """
    width = max(bend / cell, 2.0)
    straight = cell * np.arange(1, math.ceil(2 * width) + 1)
    lead_in, lead_out = walk[0] - straight[::-1] * tangents[0], walk[-1] + straight * tangents[1]
    way = walk = np.concatenate([lead_in, walk, lead_out])
    slack = np.pad(slack[1:-1], len(straight) + 1, constant_values=cell / 2)
    for pull in range(_PULLS):
        moved = smoothed(way, max(width / 2**pull, 1.0)) - walk
        way = walk + unit(moved) * np.minimum(np.abs(moved), slack)
    return smoothed(way, 1.5)[len(straight) : -len(straight)]


def centred(way: Array, points: Array, ample: float, length: float, cell: float) -> Array:
    """Return the way moved sideways to where it has `ample` room, or else to the middle of a gap.

    A point is beside it if it is within `length` ahead or behind. Both ends stay where they are.
    """
    points = around(way, points, 2 * ample)[0]
    for _ in range(_PUSHES):
        tangents = unit(np.gradient(way))
        local = (points - way[:, None]) * tangents.conj()[:, None]
        across = np.where(np.abs(local.real) < max(length, cell), local.imag, np.inf)
        left = np.where(across > 0, across, np.inf).min(axis=1, initial=3 * ample)
        right = np.where(across < 0, -across, np.inf).min(axis=1, initial=3 * ample)
        room = np.minimum((left + right) / 2, ample)
        shifts = np.maximum(room - right, 0.0) - np.maximum(room - left, 0.0)
        shifts[[0, -1]] = 0.0
        way = way + smoothed(1j * tangents * shifts, 2.0)
    return way
