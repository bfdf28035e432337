"""Rotation matrices, from angles and from an axis."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from drmpc_ros.model.arrays import Array

# cos(π/2) comes out as 6e-17. As an exact 0 or 1 it costs the dynamics no operation.
_ROUNDING = 1e-15


def from_angles(roll: float, pitch: float, yaw: float) -> Array:
    """Return the rotation about the fixed x, y and z axes, in that order."""
    return tidied(Rotation.from_euler("xyz", [roll, pitch, yaw]).as_matrix())


def about(axis: Array, cosine: Any, sine: Any) -> Any:
    """Return the rotation about a unit `axis`, by Rodrigues' formula. The angle may be a symbol."""
    along = np.outer(axis, axis)
    return along + cosine * (np.eye(3) - along) + sine * np.cross(np.eye(3), axis)


def tidied(values: Array) -> Array:
    """Return `values`, with those that are whole but for rounding made whole."""
    whole = np.round(values)
    return np.where(np.abs(values - whole) < _ROUNDING, whole, values)
