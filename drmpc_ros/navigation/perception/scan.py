"""What a range sensor reports: a lidar's sweep, or bare points."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.base.footprint import as_complex

MAX_BEAMS = 100_000
# Farther than any fixed frame reaches, in metres.
FAR = 1e8


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a planar lidar, with the fields of a `LaserScan`. Raises InputError.

    As in REP 117, a range of +inf met nothing, −inf met something too near to measure, and NaN
    says nothing. `mount` is the sensor's x, y and yaw on the base, by default
    `obstacles.sensor_pose`. `pose`, if given, is its pose in the fixed frame instead. The sweep is
    `age` seconds older than the state of the next step.
    """

    ranges: Any
    angle_min: float
    angle_increment: float
    range_min: float = 0.0
    range_max: float = math.inf
    mount: Any = None
    age: float = 0.0
    pose: Any = None

    def __post_init__(self) -> None:
        ranges = _floats(self.ranges, "The scan", "beams")
        if ranges.ndim != 1:
            raise InputError(f"The scan has the shape {ranges.shape}, but should be one row.")
        object.__setattr__(self, "ranges", ranges)
        for name in "mount", "pose":
            if (pose := getattr(self, name)) is not None:
                object.__setattr__(self, name, vector(pose, f"The scan's {name}", 3, "x, y, yaw"))
        if not math.isfinite(self.age):
            raise InputError(f"The scan's age is {self.age}, but should be a number of seconds.")
        if not len(ranges):
            return
        span = abs(self.angle_increment) * (len(ranges) - 1)
        if not (abs(self.angle_min) < 1e3 and span < 2 * math.tau and (span or len(ranges) == 1)):
            raise InputError(
                f"The scan has {len(ranges):,} beams from {self.angle_min:g}, "
                f"{self.angle_increment:g} apart, but should span up to one turn, in radians."
            )
        if not 0 <= self.range_min < self.range_max:
            raise InputError(
                f"The scan's range_min is {self.range_min:g} and its range_max "
                f"{self.range_max:g}, but they should be the nearest and farthest that it measures."
            )


def checked_points(points: Any) -> Array | None:
    """Return the finite ones of these rows of x and y. Raises InputError.

    Return None if there are rows and each holds a NaN, since that says nothing of what is there.
    """
    rows = _floats(points, "set_obstacles", "points")
    if rows.size and rows.shape != (2,) and rows.shape[1:] != (2,):
        raise InputError(f"set_obstacles has the shape {rows.shape}, but needs rows of x and y.")
    rows = rows.reshape(-1, 2)
    usable = np.abs(rows) < FAR
    if usable.all():
        return as_complex(rows)
    return None if np.isnan(rows).any(axis=1).all() else as_complex(rows[usable.all(axis=1)])


def _floats(values: Any, owner: str, things: str) -> Array:
    try:
        count = len(values)
        if count <= MAX_BEAMS and not np.iscomplexobj(values):
            return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        count = 0
    if count > MAX_BEAMS:
        raise SizeError(
            f"{owner} has {count:,} {things}, past the limit of {MAX_BEAMS:,}. Thin them first."
        )
    raise InputError(f"{owner} has {values!r:.60}, but should hold only numbers.")
