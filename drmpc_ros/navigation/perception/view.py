"""The space that a sensor saw to be free at one moment, by bearing."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.perception.beams import ECHO, FAILED, FREE, Beams
from drmpc_ros.navigation.perception.trail import Trail
from drmpc_ros.navigation.plane import PlanarPose

BEARINGS = 360
# A run of unknown beams hides nothing if it reaches no more than this many bearings to each side.
_DROPOUT = 3
# From one bearing to the next, a wall at a slant comes nearer by up to this factor.
_SLANT = 0.8
# The range of a bearing at which the sensor does not look. One whose beams failed has 0.
UNWATCHED = -1.0
# The base's motion during a sweep is interpolated between its poses at these shares of it.
_KNOTS = np.linspace(0, 1, 5)


@dataclass(frozen=True, eq=False)
class View:
    """At each bearing from `sensor`, all was free from `near` to `far`. It met `points`.

    `met` marks the bearings that end at an echo. A point is too low or too high for the sensor to
    see once it is nearer than its entry in `blind`.
    """

    sensor: PlanarPose
    points: Array
    near: Array
    far: Array
    met: Array
    hint: str = ""
    blind: Array | float = 0.0

    def covers(self, points: Array, depth: float) -> Array:
        """Return whether each point lay in the free space, or at most `depth` behind its end.

        That must hold at the bearings to both sides too, or what leaves the view would be covered
        as it crossed the edge.
        """
        bearings, ranges = polar(self.sensor.local(points))
        near = np.maximum(self.near, _SLANT * across(np.maximum, self.near, 1))[bearings]
        far = across(np.minimum, self.far, 1)[bearings]
        return (far > 0) & (near <= ranges) & (ranges <= far + depth)

    @cached_property
    def bridged(self) -> Array:
        """`far`, with each short run of unknown bearings filled in from its sides."""
        return np.where(self.far > 0, self.far, across(np.maximum, self.far, _DROPOUT))


def view_of_beams(beams: Beams, trail: Trail, time: float, reach: float) -> View:
    """Return what the beams show, if the first left at `time` and none is free beyond `reach`.

    Each beam starts from where the base was as it left, so a sweep is not skewed by a turn.
    """
    base = beams.base or trail.at(time + beams.sweep / 2)
    sensor = base.carrying(PlanarPose(beams.origin, 0.0))
    starts: Array | complex = sensor.position
    angles = beams.angles
    spacing = beams.spacing
    if beams.sweep and beams.base is None:
        poses = [trail.at(time + share * beams.sweep) for share in _KNOTS]
        shares = np.linspace(0, 1, len(angles))
        yaws = np.interp(shares, _KNOTS, [pose.yaw for pose in poses])
        starts = np.interp(shares, _KNOTS, [pose.position for pose in poses])
        starts = starts + beams.origin * np.exp(1j * yaws)
        angles = angles + (yaws - base.yaw)
        spacing += abs(yaws[-1] - yaws[0]) / len(angles)
    ends = starts + beams.lengths * np.exp(1j * (angles + base.yaw))

    bearings = bearings_of(angles)
    known = (beams.outcomes == ECHO) | (beams.outcomes == FREE)
    nearest = np.full(BEARINGS, np.inf)
    np.minimum.at(nearest, bearings[known], beams.lengths[known])
    unknown = np.full(BEARINGS, UNWATCHED)
    unknown[bearings[beams.outcomes == FAILED]] = 0.0
    far = np.where(np.isinf(nearest), unknown, np.minimum(nearest, reach))
    echoes = beams.outcomes == ECHO
    met = np.zeros(BEARINGS, bool)
    met[bearings[echoes & (beams.lengths <= reach)]] = True
    if spacing > 1.001 * math.tau / BEARINGS:
        far = _spread(far, bearings, spacing)
        met = _spread(met, bearings, spacing)
    blind = 0.0 if beams.blind is None else beams.blind[echoes]
    return View(sensor, ends[echoes], np.full(BEARINGS, beams.near), far, met, beams.hint, blind)


def view_of_points(points: Array, sensor: PlanarPose, last: View | None, reach: float) -> View:
    """Return what bare points show. A bearing that has none is free up to `reach`.

    They come with no field of view, so the space in which old points may be cleared is learned: at
    each bearing it starts at the nearest point that has ever been there.
    """
    bearings, ranges = polar(sensor.local(points))
    nearest = np.full(BEARINGS, np.inf)
    np.minimum.at(nearest, bearings, ranges)
    near = nearest if last is None else np.minimum(last.near, nearest)
    # The sensor also looks between two bearings that are close together.
    near = across(np.maximum, across(np.minimum, near, _DROPOUT), _DROPOUT)
    return View(sensor, points, near, clipped(nearest, 1e-6, reach), nearest < reach)


def across(combine: np.ufunc, values: Array, reach: int) -> Array:
    """Return at each bearing the values within `reach` to each side, combined."""
    return combine.reduce(values.take(_neighbours(reach)))


def polar(points: Array) -> tuple[Array, Array]:
    """Return the bearing and the range of each point."""
    return bearings_of(np.arctan2(points.imag, points.real)), np.abs(points)


def bearings_of(angles: Array) -> Array:
    """Return the index of the bearing that is nearest to each angle."""
    return np.rint(angles * (BEARINGS / math.tau)).astype(int) % BEARINGS


def _spread(values: Array, bearings: Array, spacing: float) -> Array:
    """Return `values` with each sparse beam standing for the bearings half way to the next."""
    half = math.ceil(spacing / math.tau * BEARINGS / 2)
    spread = values.copy()
    for offset in sorted(range(-half, half + 1), key=abs, reverse=True):
        spread[(bearings + offset) % BEARINGS] = values[bearings]
    return spread


@cache
def _neighbours(reach: int) -> Array:
    return (np.arange(BEARINGS) + np.arange(-reach, reach + 1)[:, None]) % BEARINGS
