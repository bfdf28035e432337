"""The space that a sensor saw to be free at one moment, by bearing."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, least
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.perception.scan import FAR, Scan
from drmpc_ros.navigation.plane import PlanarPose

BEARINGS = 360
# A run of failed beams hides nothing if it reaches no more than this many bearings to each side.
_DROPOUT = 3
# From one bearing to the next, a wall at a slant comes nearer by up to this factor.
_SLANT = 0.8
# The range of a bearing at which the sensor does not look. One whose beams failed has 0.
UNWATCHED = -1.0


@dataclass(frozen=True, eq=False)
class View:
    """At each bearing from `sensor`, all was free from `near` to `far`. It met `points`."""

    sensor: PlanarPose
    points: Array
    near: Array
    far: Array

    def covers(self, points: Array, depth: float) -> Array:
        """Return whether each point lay in the free space, or at most `depth` behind its end.

        That must hold at the bearings to both sides too, or what leaves the view would be covered
        as it crossed the edge.
        """
        bearings, ranges = _polar(self.sensor.local(points))
        near = np.maximum(self.near, _SLANT * _across(np.maximum, self.near, 1))[bearings]
        far = _across(np.minimum, self.far, 1)[bearings]
        return (far > 0) & (near <= ranges) & (ranges <= far + depth)

    def beyond(self, points: Array) -> tuple[Array, Array]:
        """Return how far each point was out of sight, and whether the sensor looked its way."""
        bearings, ranges = _polar(self.sensor.local(points))
        far = self.far[bearings]
        if least(far) <= 0:
            far = self._bridged[bearings]
        return ranges - np.maximum(far, 0.0), far != UNWATCHED

    @cached_property
    def _bridged(self) -> Array:
        return np.where(self.far > 0, self.far, _across(np.maximum, self.far, _DROPOUT))


def view_of_scan(
    scan: Scan, sensor: PlanarPose, base: PlanarPose, settings: Avoidance
) -> View | None:
    """Return what the scan shows, or None if no beam says anything."""
    ranges = scan.ranges
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    too_near = ranges == -np.inf
    measured = (ranges >= scan.range_min) & (ranges > 0)
    # Drivers older than REP 117 give 0 where no echo came.
    silent = (ranges < scan.range_min) & ~too_near | (ranges == 0)
    if not (measured | too_near | silent).any():
        return None
    ranges = np.where(too_near, max(scan.range_min, 1e-6), ranges)
    met = too_near | measured & (ranges < min(scan.range_max, FAR))
    points = sensor.position + ranges[met] * np.exp(1j * (angles[met] + sensor.yaw))

    own = _within(settings, base.local(points))
    silent[np.flatnonzero(met)[own]] = True
    valid = too_near | measured & ~silent
    far = np.full(BEARINGS, np.inf)
    bearings = _bearings(angles)
    np.minimum.at(far, bearings[valid], np.minimum(ranges[valid], min(scan.range_max, FAR)))
    unknown = np.isinf(far)
    far = np.minimum(far, settings.range)
    far[unknown] = UNWATCHED
    failed = bearings[np.isnan(ranges)]
    far[failed[unknown[failed]]] = 0.0
    if abs(scan.angle_increment) > math.tau / BEARINGS:
        far = _spread(far, bearings, scan.angle_increment)
    return View(sensor, points[~own], np.full(BEARINGS, scan.range_min), far)


def view_of_points(points: Array, base: PlanarPose, last: View | None, settings: Avoidance) -> View:
    """Return what bare points show, as if seen from the base's origin.

    They come with no field of view, so it is learned: at each bearing it starts at the nearest
    point that has ever been there.
    """
    bearings, ranges = _polar(base.local(points))
    nearest = np.full(BEARINGS, np.inf)
    np.minimum.at(nearest, bearings, ranges)
    near = nearest if last is None else np.minimum(last.near, nearest)
    # The sensor also looks between two bearings that are close together.
    near = _across(np.maximum, _across(np.minimum, near, _DROPOUT), _DROPOUT)
    return View(base, points, near, clipped(nearest, 1e-6, settings.range))


def _within(settings: Avoidance, points: Array) -> Array:
    """Return which of these points of the body's frame are echoes from the base itself."""
    footprint = settings.footprint
    within = np.abs(points - footprint.centre) < footprint.outer_radius
    if within.any():
        within[within] = footprint.distance(points[within])[0] < 0
    return within


def _spread(far: Array, bearings: Array, increment: float) -> Array:
    """Return `far` with each sparse beam standing for the bearings half way to the next."""
    half = math.ceil(abs(increment) / math.tau * BEARINGS / 2)
    spread = far.copy()
    for offset in sorted(range(-half, half + 1), key=abs, reverse=True):
        spread[(bearings + offset) % BEARINGS] = far[bearings]
    return spread


def _across(combine: np.ufunc, values: Array, reach: int) -> Array:
    """Return at each bearing the values within `reach` to each side, combined."""
    return combine.reduce(values.take(_neighbours(reach)))


@cache
def _neighbours(reach: int) -> Array:
    return (np.arange(BEARINGS) + np.arange(-reach, reach + 1)[:, None]) % BEARINGS


def _polar(points: Array) -> tuple[Array, Array]:
    return _bearings(np.arctan2(points.imag, points.real)), np.abs(points)


def _bearings(angles: Array) -> Array:
    return np.rint(angles * (BEARINGS / math.tau)).astype(int) % BEARINGS
