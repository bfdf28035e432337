"""A point cloud, reduced to the nearest obstacle and the free space at each bearing."""

import math
from dataclasses import dataclass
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
    shift = frame.position - (origin.real, origin.imag, 0.0)
    with np.errstate(all="ignore"):
        x, y, z = frame.rotation.astype(columns.dtype) @ columns
        x += shift[0]
        y += shift[1]
        z += shift[2]
        ranges = np.sqrt(x * x + y * y)
    # Some drivers put a point that has no depth at the origin of their frame.
    measured = (ranges < FAR) & ((columns[0] != 0) | (columns[1] != 0) | (columns[2] != 0))
    lowest, highest = source.heights
    solid = np.flatnonzero(measured & (z >= lowest) & (z <= highest))
    floor = np.flatnonzero(measured & (z < lowest))
    floor = floor[:: len(floor) // _SAMPLED + 1]

    reach = abs(origin - footprint.centre) + footprint.outer_radius + _NOISE
    own = ranges[solid] < reach
    close = solid[own]
    own[own] = SelfFilter(_NOISE).own(origin + x[close] + 1j * y[close], origin, footprint)
    solid = solid[~own]

    beams = _beam_of(x[solid], y[solid])
    nearest = _least_by_beam(beams, ranges[solid])
    farthest = -_least_by_beam(_beam_of(x[floor], y[floor]), -ranges[floor])
    free = maximum_filter1d(farthest.clip(0), _FLOOR_BEAMS, mode="wrap")
    # Where the floor has been removed, only the field of view tells what is free.
    sees = np.count_nonzero(measured) > np.count_nonzero(own)
    if (sees and not len(floor)) or (source.field_of_view and (sees or not columns.size)):
        free[in_view(_ANGLES, sensor, source.field_of_view or _NARROWEST)] = FAR

    if sensor.position[2] > lowest:
        is_face = ranges[solid] < nearest[beams] + _FACE
        rises = z - z.dtype.type(sensor.position[2])
        within = _blind_within(rises, ranges, solid[is_face], np.flatnonzero(measured))
        blind = _least_by_beam(beams[is_face], within)
    else:
        blind = np.full(_BEAMS, ranges[floor].min() if len(floor) else 0.0)

    met = np.isfinite(nearest)
    outcomes = np.where(met, ECHO, np.where(free > 0, FREE, UNKNOWN))
    lengths = np.where(met, nearest, free)
    hint = f"a cloud is free only where it shows the floor, or within {source.key('field_of_view')}"
    return Beams(origin, _ANGLES, lengths, outcomes, _SPACING, hint=hint, blind=blind)


def _blind_within(rises: Array, ranges: Array, chosen: Array, measured: Array) -> Array:
    """Return the range within which each of the `chosen` points leaves the view, up or down.

    `rises` are heights above the sensor. The view reaches as steeply as any `measured` point lies.
    """
    sample = measured[:: len(measured) // _SAMPLED + 1]
    slopes = rises[sample] / np.maximum(ranges[sample], 1e-3)
    down = slopes.min(initial=-_FLATTEST)
    up = slopes.max(initial=_FLATTEST)
    return np.maximum(rises[chosen] / down, rises[chosen] / up)


def _least_by_beam(beams: Array, values: Array) -> Array:
    least = np.full(_BEAMS, np.inf, values.dtype)
    np.minimum.at(least, beams, values)
    return least.astype(float)


def in_view(angles: Array, sensor: Pose, field_of_view: float) -> Array:
    """Return which angles of the base's frame lie in the view of a sensor.

    It looks along its x axis, or along z if its y axis points down, as in an optical frame.
    """
    x_axis, y_axis, z_axis = sensor.rotation.T
    is_optical = abs(y_axis[2]) > max(abs(z_axis[2]) / 2, abs(x_axis[2]))
    axis = z_axis if is_optical else x_axis
    return np.cos(angles - math.atan2(axis[1], axis[0])) >= math.cos(min(field_of_view / 2, np.pi))


def _beam_of(x: Array, y: Array) -> Array:
    return np.minimum(((np.arctan2(y, x) + math.pi) / _SPACING).astype(np.intp), _BEAMS - 1)
