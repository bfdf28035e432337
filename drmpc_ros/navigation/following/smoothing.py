"""Take the kinks out of a path, and leave its curves where they are.

The smooth points p minimise Σ |p₋ − 2p + p₊|² + w |p − path|², which averages over a length of
spacing / w^¼. That length is shortened wherever they leave the path by more than is allowed.
"""

import math

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.references.polyline import Polyline

# A segment has about this many points, so a long path costs no more than a short one.
POINTS = 2000
# A point moves by this many metres unnoticed, and a kink of less than this many radians is none.
_UNNOTICED = 1e-3
_STRAIGHT = 1e-3
# In metres: the diagonal of a coarse grid's cell.
_LONGEST_STEP = 0.3
_FIXED = 1e6
_ROUNDS = 16
# Noise is averaged over this many metres, and is judged from at least this many points.
_NOISE_SPAN = 0.25
_NOISE_SAMPLE = 16
# It moves a point by up to this many deviations. Below this share of a side it does no harm.
_NOISE_PEAK = 4.5
_HARMLESS = 0.02


def turns(line: Polyline) -> Array:
    """Return the angle by which a plane path turns left at each inner point."""
    sides = as_complex(line.sides)
    return np.angle(sides[1:] * sides[:-1].conj())


def denoised(points: Array) -> Array:
    """Return the points of a recorded path without their noise, and those of any other as they are.

    Third differences vanish on a smooth curve, and their median ignores its corners. For noise of
    deviation σ in x and y, that median is √(20 · 2 ln 2) σ.
    """
    if len(points) < _NOISE_SAMPLE:
        return points
    noise = np.median(np.hypot(*np.diff(points, 3, axis=0).T)) / math.sqrt(40 * math.log(2))
    peak = _NOISE_PEAK * float(noise)
    sides = Polyline(points).lengths
    is_on_grid = len(np.unique(sides.round(6))) < len(sides) / 2
    if is_on_grid or noise <= _HARMLESS * np.median(sides) or peak > _NOISE_SPAN / 2:
        return points
    # A robot that stood or crept leaves a cloud of points, and one of them stands for it.
    kept = [0]
    for index, point in enumerate(rows := points.tolist()):
        if math.dist(point, rows[kept[-1]]) > 1.5 * peak:
            kept.append(index)
    kept[max(len(kept) - 1, 1) :] = [len(points) - 1]
    corners = points[kept]
    if len(kept) > 3:
        spacing = float(np.median(Polyline(corners).lengths))
        allowed = np.full(len(kept), peak / spacing)
        corners += spacing * _moves(corners / spacing, allowed, _NOISE_SPAN / spacing, [-1], 0.0)
    return np.array([np.interp(np.arange(len(points)), kept, each) for each in corners.T]).T


def smooth_line(
    line: Polyline, limits: MotionLimits, offset: float = math.nan, facing: Array | None = None
) -> tuple[Array, Array]:
    """Return smooth points, and the place along `line` that each stands for.

    With an `offset`, the first side joins a path from that far off, and may be bent freely. With
    `facing`, it sets off in that direction.
    """
    count = min(max(math.ceil(line.length / limits.spacing), 4), 10 * POINTS)
    places, spacing = np.linspace(0.0, line.length, count + 1, retstep=True)
    points = line.at(places)
    allowed = _allowed_shift(line, places, limits.rounding)
    if offset >= 0:
        joining = places < 2 * line.along[1] + limits.window
        allowed[joining] = np.maximum(allowed[joining], max(offset / 3, limits.near))
    # Where an end is smooth already, its direction is meant, as at a car's cusp.
    fixed = [0, -1, *(at for at in (1, -2) if allowed[at] < 5 * _UNNOTICED)]
    if facing is not None:
        points[1] = points[0] + spacing * facing
        fixed = [*fixed, 1]
    unit = max(float(spacing), 1e-9)
    span = limits.span / unit
    tightest = limits.drive.turning_radius / unit
    return points + unit * _moves(points / unit, allowed / unit, span, fixed, tightest), places


def _allowed_shift(line: Polyline, progress: Array, most: float) -> Array:
    """Return how far the path may be moved at each `progress`.

    A kink of θ between straight runs of at least l may move by l θ (¼ + θ), up to `most`. For
    points on a smooth curve that is about twice the height of the arc over a side. A grid's step,
    which turns one way and at once back, may move by `most`, or by most of its length.
    """
    angles = turns(line)
    kinks = np.flatnonzero(np.abs(angles) > _STRAIGHT)
    if not kinks.size:
        return np.full(len(progress), _UNNOTICED)
    places = line.along[kinks + 1]
    angles = angles[kinks]
    sizes = np.abs(angles)
    runs = np.diff(np.concatenate([[0.0], places, [line.length]]))
    room = np.minimum(np.minimum(runs[:-1], runs[1:]) * sizes * (0.25 + sizes), most)
    steps = (angles[1:] * angles[:-1] < -0.5) & (runs[1:-1] <= _LONGEST_STEP)
    room[1:] = np.maximum(room[1:], np.maximum(0.7 * runs[1:-1], most) * steps)
    return np.maximum(np.interp(progress, places, maximum_filter1d(room, 3)), _UNNOTICED)


def _moves(points: Array, allowed: Array, span: float, fixed: list[int], tightest: float) -> Array:
    """Return the moves that smooth `points` over up to `span`, in units of their spacing.

    Bends are opened to a radius of `tightest`, even if that takes more than is `allowed`.
    """
    count = len(points)
    bending = np.zeros((3, count))
    bending[0, 2:] = 1.0
    bending[1, 1:] = np.convolve(np.ones(count - 2), [-2.0, -2.0])
    bending[2] = np.convolve(np.ones(count - 2), [1.0, 4.0, 1.0])
    bending[2, fixed] += _FIXED
    # Solving for the moves keeps the digits of a path that is far from the origin.
    pull = -np.diff(np.pad(np.diff(points, 2, axis=0), ((2, 2), (0, 0))), 2, axis=0)
    weights = np.full(count, max(span, 1.0) ** -4)

    def solved() -> Array:
        bands = bending.copy()
        bands[2] += weights
        return np.asarray(solveh_banded(bands, pull, check_finite=False))

    for _ in range(_ROUNDS):
        excess = np.hypot(*(moves := solved()).T) / allowed
        if excess.max() <= 1.05:
            break
        width = 2 * int(np.median(weights) ** -0.25) + 3
        weights *= np.clip(maximum_filter1d(excess, width) ** 3, 1.0, 4.0)
    for _ in range(_ROUNDS if tightest else 0):
        line = Polyline(points + moves)
        curvatures = np.pad(turns(line) / np.maximum(line.lengths[1:], 1e-12), 1)
        bends = np.abs(uniform_filter1d(curvatures, int(tightest / 2) + 1))
        tight = maximum_filter1d(bends * tightest, 3 * int(tightest) + 1) > 1.02
        if not (tight := tight & (weights > tightest**-4)).any():
            break
        weights[tight] /= 3
        moves = solved()
    return moves
