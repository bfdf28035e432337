"""What each kind of source would report of the simulated world."""

import math
from collections.abc import Callable

import numpy as np

from drmpc_ros.config.building.obstacles import WorldSettings
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.avoidance import SourceSettings
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.perception.cloud import Cloud, in_view
from drmpc_ros.navigation.perception.grid import Grid
from drmpc_ros.navigation.perception.scan import Scan

# For unit rays from an origin, all in the base's frame, the noisy distance to what each meets.
Caster = Callable[[complex, Array], Array]

_RANGE_MIN = 0.02
# A cloud has what it meets at these heights, and the floor at these shares of the way there.
_HEIGHTS = np.array([0.1, 0.4, 0.8, 1.2])[:, None]
_SHARES = np.linspace(0.1, 0.95, 6)[:, None]
# The map's cells are this many metres wide, unless it would have more than so many on a side.
_RESOLUTION = 0.05
_MOST_CELLS = 2000


def scan_of(cast: Caster, mount: Pose, source: SourceSettings, lidar: WorldSettings) -> Scan:
    """Return a sweep, whose driver marks free space as the source's `no_echo` says."""
    increment = (source.field_of_view or lidar.field_of_view) / lidar.beams
    angles = increment * (np.arange(lidar.beams) - (lidar.beams - 1) / 2)
    rays = as_complex((mount.rotation[:2, :2] @ [np.cos(angles), np.sin(angles)]).T)
    level = np.maximum(np.abs(rays), 1e-9)
    ranges = cast(complex(*mount.position[:2]), rays / level) / level
    no_echo = {"inf": np.inf, "nan": np.nan, "zero": 0.0, "above_max": lidar.range + 1}
    too_near = ranges < _RANGE_MIN
    ranges[ranges > lidar.range] = no_echo[source.no_echo or "inf"]
    ranges[too_near] = -np.inf
    return Scan(ranges, float(angles[0]), increment, _RANGE_MIN, lidar.range, mount)


def cloud_of(cast: Caster, mount: Pose, source: SourceSettings, lidar: WorldSettings) -> Cloud:
    """Return points on the floor, and on what stands on it, in the sensor's frame."""
    angles = np.arange(lidar.beams) * (math.tau / lidar.beams)
    rays = np.exp(1j * angles[in_view(angles, mount, source.field_of_view or lidar.field_of_view)])
    origin = complex(*mount.position[:2])
    ranges = cast(origin, rays)
    met = ranges <= lidar.range
    floor = origin + _SHARES * np.minimum(ranges, lidar.range) * rays
    solid = origin + ranges[met] * rays[met]
    points = np.concatenate([_lifted(floor, 0.0), _lifted(solid, _HEIGHTS)])
    return Cloud(mount.inverse.place(points), mount)


def grid_of(walls: Array) -> Grid:
    """Return a map of the walls. Posts and people are not on it."""
    ends = walls.reshape(-1, 2) if len(walls) else np.zeros((1, 2))
    resolution = max(_RESOLUTION, np.ptp(ends, axis=0).max() / _MOST_CELLS)
    corner = ends.min(axis=0) - 1.5 * resolution
    cells = np.zeros(((ends.max(axis=0) - corner) / resolution).astype(int)[::-1] + 2, np.int8)
    for start, end in (walls.reshape(-1, 2, 2) - corner) / resolution:
        along = np.linspace(start, end, 2 + int(2 * math.dist(start, end))).astype(int)
        cells[along[:, 1], along[:, 0]] = 100
    return Grid(cells, float(resolution), (*corner, 0.0))


def _lifted(places: Array, heights: Array | float) -> Array:
    """Return a row of x, y and z for each place at each height."""
    return np.stack(np.broadcast_arrays(places.real, places.imag, heights), -1).reshape(-1, 3)
