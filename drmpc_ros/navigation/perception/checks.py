"""What every kind of reading is checked for, and the limits on its size."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from drmpc_ros.model.arrays import Array, numbers, show
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.frames import Pose

MAX_BEAMS = 100_000
MAX_CLOUD_POINTS = 2_500_000
MAX_CELLS = 100_000_000
# Farther than any fixed frame reaches, in metres.
FAR = 1e8


def checked_array(values: Any, owner: str, things: str, most: int, dtype: type = float) -> Array:
    """Return a copy of up to `most` numbers, or rows of them. Raises InputError."""
    try:
        count = len(values)
        if count <= most and not np.iscomplexobj(values):
            with np.errstate(over="ignore"):
                return np.array(values, dtype=dtype)
    except (TypeError, ValueError, OverflowError):
        count = 0
    if count > most:
        raise SizeError(
            f"{owner} has {count:,} {things}, past the limit of {most:,}. Thin them first."
        )
    raise InputError(f"{owner} has {values!r:.60}, but should hold only numbers.")


def checked_seconds(value: Any, owner: str) -> float:
    """Return a finite time. Raises InputError."""
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{owner} is {value!r:.40}, but should be a number of seconds.")


def checked_pose(value: Any, owner: str) -> Pose:
    """Return the pose that is x, y, yaw, or x, y, z, roll, pitch, yaw. Raises InputError."""
    if isinstance(value, Pose):
        return value
    row = numbers(value, owner)
    row = np.full(3, row) if row.ndim == 0 else row.ravel()
    if len(row) not in (3, 6) or np.abs(row).max() >= FAR:
        raise InputError(
            f"{owner} is {show(row)}, but should be x, y and yaw, or x, y, z, roll, pitch and yaw."
        )
    if len(row) == 3:
        return Pose.planar(row[2], row[0], row[1])
    return Pose(row[:3], Rotation.from_euler("xyz", row[3:]).as_matrix())
