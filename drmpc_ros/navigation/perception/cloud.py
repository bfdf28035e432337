"""A point cloud, reduced to the nearest obstacle and the free space at each bearing."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.avoidance import SourceSettings
from drmpc_ros.navigation.base.footprint import Footprint
from drmpc_ros.navigation.perception.beams import ECHO, FREE, UNKNOWN, Beams
from drmpc_ros.navigation.perception.checks import (
    FAR,
    MAX_CLOUD_POINTS,
    checked_array,
    checked_pose,
    checked_seconds,
)
from drmpc_ros.navigation.perception.identity import SensorIdentity
from drmpc_ros.navigation.perception.self_filter import SelfFilter

_BEAMS = 1440
_SPACING = math.tau / _BEAMS
_ANGLES = _SPACING * (np.arange(_BEAMS) + 0.5) - math.pi
# The table of beams has this many cells in a quarter turn.
_CELLS = 8192
# The floor is sampled at up to this many points, each of which stands for this many beams.
_SAMPLED = 20_000
_FLOOR_BEAMS = 9
# The points up to this many metres behind the nearest of a beam are the face of one thing.
_FACE = 0.1
# A point this many metres outside the footprint may be the base itself.
_NOISE = 0.04
# Hardly any depth camera or lidar has a narrower view, in rad, or a lesser slope up and down.
_NARROWEST = 1.0
_FLATTEST = 0.25


@dataclass(frozen=True, eq=False)
class Cloud:
    """Rows of x, y and z in a sensor's frame. Those that are not finite are left out.

    `mount`, `age` and `frame` are as for a `Scan`. Raises InputError.
    """

    points: Any
    mount: Any = None
    age: float = 0.0
    frame: str = ""

    def __post_init__(self) -> None:
        points = checked_array(self.points, "The cloud", "points", MAX_CLOUD_POINTS)
        if points.size and points.shape[1:] != (3,):
            raise InputError(
                f"The cloud has the shape {points.shape}, but needs rows of x, y and z."
            )
        object.__setattr__(self, "points", points.reshape(-1, 3))
        if self.mount is not None:
            object.__setattr__(self, "mount", checked_pose(self.mount, "The cloud's mount"))
        checked_seconds(self.age, "The cloud's age")

    @property
    def identity(self) -> SensorIdentity:
        return SensorIdentity(self.frame, self.mount)


def beams_of_cloud(
    columns: Array, frame: Pose, sensor: Pose, source: SourceSettings, footprint: Footprint
) -> Beams:
    """Return the beams from `sensor` to the points whose x, y and z are the rows of `columns`.

    The points are given in `frame`. Both poses are in the base's frame. A beam ends at the nearest
    point between the source's heights. If there is none, it is free as far as the floor shows.
    """
    origin = complex(*sensor.position[:2])
    lowest, highest = source.heights
    shift = (frame.position - (origin.real, origin.imag, 0.0)).astype(columns.dtype)
    with np.errstate(all="ignore"):
        points = frame.rotation.astype(columns.dtype) @ columns
        points += shift[:, None]
        x, y, z = points
        ranges = np.sqrt(x * x + y * y)
    # Some drivers put a point that has no depth at the origin of their frame.
    measured = (ranges < FAR) & ((columns[0] != 0) | (columns[1] != 0) | (columns[2] != 0))
    solid = measured & (z >= lowest) & (z <= highest)
    reach = abs(origin - footprint.centre) + footprint.outer_radius + _NOISE
    close = np.flatnonzero(solid & (ranges < reach))
    own = close[SelfFilter(_NOISE).own(origin + x[close] + 1j * y[close], origin, footprint)]
    solid[own] = measured[own] = False
    floor = _sampled(measured & (z < lowest))

    # Indices are several times quicker than a mask.
    solid = np.flatnonzero(solid)
    beams = _beam_of(x.take(solid), y.take(solid))
    solid_ranges = ranges.take(solid)
    nearest = _least_by_beam(beams, solid_ranges)
    farthest = -_least_by_beam(_beam_of(x[floor], y[floor]), -ranges[floor])
    free = maximum_filter1d(farthest.clip(0), _FLOOR_BEAMS, mode="wrap")
    # Where the floor has been removed, only the field of view tells what is free.
    sees = measured.any()
    if (sees and not len(floor)) or (source.field_of_view and (sees or not columns.size)):
        free[in_view(_ANGLES, sensor, source.field_of_view or _NARROWEST)] = FAR

    if (height := float(sensor.position[2])) > lowest:
        sample = _sampled(measured)
        slopes = (z[sample] - height) / np.maximum(ranges[sample], 1e-3)
        face = np.flatnonzero(solid_ranges <= (nearest + _FACE).take(beams))
        within = _blind_within(z.take(solid.take(face)) - height, slopes)
        blind = _least_by_beam(beams.take(face), within)
    else:
        blind = np.full(_BEAMS, ranges[floor].min() if len(floor) else 0.0)

    met = np.isfinite(nearest)
    outcomes = np.where(met, ECHO, np.where(free > 0, FREE, UNKNOWN))
    lengths = np.where(met, nearest, free).astype(float)
    hint = f"a cloud is free only where it shows the floor, or within {source.key('field_of_view')}"
    return Beams(origin, _ANGLES, lengths, outcomes, _SPACING, hint=hint, blind=blind)


def _blind_within(rises: Array, slopes: Array) -> Array:
    """Return the range within which a point at each height above the sensor leaves its view.

    The view reaches up and down as far as the `slopes` of the points that it has.
    """
    return np.maximum(rises / slopes.min(initial=-_FLATTEST), rises / slopes.max(initial=_FLATTEST))


def _sampled(mask: Array) -> Array:
    """Return the indices of up to _SAMPLED of the marked points, evenly spread."""
    indices = np.flatnonzero(mask)
    return indices[:: len(indices) // _SAMPLED + 1]


def _least_by_beam(beams: Array, values: Array) -> Array:
    least = np.full(_BEAMS, np.inf, values.dtype)
    np.minimum.at(least, beams, values)
    return least


def in_view(angles: Array, sensor: Pose, field_of_view: float) -> Array:
    """Return which angles of the base's frame lie in the view of a sensor.

    It looks along its x axis, or along z if its y axis points down, as in an optical frame.
    """
    x_axis, y_axis, z_axis = sensor.rotation.T
    is_optical = abs(y_axis[2]) > max(abs(z_axis[2]) / 2, abs(x_axis[2]))
    axis = z_axis if is_optical else x_axis
    return np.cos(angles - math.atan2(axis[1], axis[0])) >= math.cos(min(field_of_view / 2, np.pi))


def _beam_of(x: Array, y: Array) -> Array:
    """Return each point's beam, by a table of y / (|x| + |y|). Its arctangent takes far longer."""
    cells = ((y / (np.abs(x) + np.abs(y) + 1e-30) + 1) * _CELLS).astype(np.intp)
    return _beam_table().take(2 * cells + (x < 0))


@cache
def _beam_table() -> Array:
    """Return for each cell of that ratio the beam ahead of the sensor, and the one behind."""
    y = np.minimum((np.arange(2 * _CELLS + 1) + 0.5) / _CELLS - 1, 1.0)[:, None]
    angles = np.arctan2(y, (1 - np.abs(y)) * [1, -1])
    return ((angles.ravel() + math.pi) / _SPACING).astype(np.intp)
