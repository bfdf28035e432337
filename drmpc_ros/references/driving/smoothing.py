"""Take the kinks out of a path, and leave its curves where they are.

The smooth points p minimise Σ |p₋ − 2p + p₊|² + w |p − path|², which averages over a length of
spacing / w^¼. That length is shortened wherever they leave the path by more than is allowed.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d

from drmpc_ros.model.arrays import Array
from drmpc_ros.references.polyline import Polyline

# A point moves by this many metres unnoticed, and a kink of less than this many radians is none.
_UNNOTICED, _STRAIGHT = 1e-3, 1e-3
# In metres: the diagonal of a coarse grid's cell.
_LONGEST_STEP = 0.3
_PINNED, _ROUNDS = 1e6, 16


def turns(line: Polyline) -> Array:
    """Return the angle by which a plane path turns left at each inner point."""
    sides = line.sides[:, 0] + 1j * line.sides[:, 1]
    return np.angle(sides[1:] * sides[:-1].conj())


def leeway(line: Polyline, progress: Array, most: float) -> Array:
    """Return how far the path may be moved at each `progress`.

    A kink of θ between straight runs of at least l may move by l θ (¼ + θ), up to `most`. For points
    on a smooth curve that is about twice the height of the arc over a side. A step of a grid, which
    turns one way and at once back, may move by most of its length whatever `most` is.
    """
    angles = turns(line)
    kinks = np.flatnonzero(np.abs(angles) > _STRAIGHT)
    if not kinks.size:
        return np.full(len(progress), _UNNOTICED)
    places, angles, sizes = line.along[kinks + 1], angles[kinks], np.abs(angles[kinks])
    runs = np.diff(np.concatenate([[0.0], places, [line.length]]))
    room = np.minimum(np.minimum(runs[:-1], runs[1:]) * sizes * (0.25 + sizes), most)
    steps = (angles[1:] * angles[:-1] < -0.5) & (runs[1:-1] <= _LONGEST_STEP)
    room[1:] = np.maximum(room[1:], 0.7 * runs[1:-1] * steps)
    return np.maximum(np.interp(progress, places, maximum_filter1d(room, 3)), _UNNOTICED)


def smoothed(
    points: Array, allowed: Array, span: float, pinned: int = 1, tightest: float = 0.0
) -> Array:
    """Return evenly spaced `points`, averaged over up to `span` of them, each within `allowed`.

    The first `pinned` and the last stay. Bends are opened to a radius of `tightest`, even if that
    takes more than is allowed.
    """
    count = len(points)
    if count < 4:
        return points
    bending = np.zeros((3, count))
    bending[0, 2:] = 1.0
    bending[1, 1:] = np.convolve(np.ones(count - 2), [-2.0, -2.0])
    bending[2] = np.convolve(np.ones(count - 2), [1.0, 4.0, 1.0])
    # Solving for the moves keeps the digits of a path that is far from the origin.
    bends = np.pad(np.diff(points, 2, axis=0), ((2, 2), (0, 0)))
    pull = -np.diff(bends, 2, axis=0)
    weights, moves = np.full(count, max(span, 1.0) ** -4), np.zeros_like(points)
    weights[:pinned] = weights[-1] = _PINNED
    for _ in range(_ROUNDS):
        bands = bending.copy()
        bands[2] += weights
        moves, before = solveh_banded(bands, pull, check_finite=False), moves
        width = 2 * int(np.median(weights) ** -0.25) + 3
        if tightest and before.any():
            # Where a bend has just become too tight, it may stay as far out as it was.
            tight = maximum_filter1d(_curvatures(points + moves) * tightest, 2 * width) > 1.0
            allowed = np.where(tight, np.maximum(allowed, np.hypot(*moves.T)), allowed)
        excess = np.hypot(*moves.T) / allowed
        if excess.max() <= 1.05:
            break
        weights *= np.clip(maximum_filter1d(excess, width) ** 3, 1.0, 4.0)
    return points + moves


def _curvatures(points: Array) -> Array:
    line = Polyline(points)
    return np.pad(np.abs(turns(line)) / np.maximum(line.lengths[1:], 1e-12), 1)
