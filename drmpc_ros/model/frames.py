"""Where a body is in the fixed frame. Its axes are those of REP 103: x forward, y left, z up."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError

# The frames of REP 105 that do not move with the robot, and the name that simulators use.
_WORLD_FRAMES = ("earth", "map", "odom", "world")
BASE = "base_link"


@dataclass(frozen=True, eq=False)
class Pose:
    """A body's point p lies at `position + rotation @ p`, and its vector v along `rotation @ v`."""

    position: Array
    rotation: Array

    @classmethod
    def planar(cls, heading: float, x: float = 0.0, y: float = 0.0) -> "Pose":
        cos = math.cos(heading)
        sin = math.sin(heading)
        return cls(np.array([x, y, 0.0]), np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))

    @classmethod
    def from_quaternion(cls, position: Array, x: float, y: float, z: float, w: float) -> "Pose":
        """Return the pose, for a quaternion of any length. Raises InputError if it has none."""
        if not is_rotation(x, y, z, w):
            raise InputError(f"the quaternion ({x:g}, {y:g}, {z:g}, {w:g}) is no orientation")
        s = 2 / (x * x + y * y + z * z + w * w)
        rotation = [
            [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
            [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
            [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
        ]
        return cls(position, np.array(rotation))

    @property
    def heading(self) -> float:
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def inverse(self) -> "Pose":
        return Pose(-self.position @ self.rotation, self.rotation.T)

    def __matmul__(self, inner: "Pose") -> "Pose":
        """Return the pose of a frame that lies at `inner` in this one."""
        return Pose(self.place(inner.position), self.rotation @ inner.rotation)

    def place(self, points: Array) -> Array:
        """Return where a point of the body lies, or each row of them."""
        return points @ self.rotation.T + self.position

    def is_close(self, other: "Pose") -> bool:
        """Whether the two differ by rounding alone."""
        gaps = self.position - other.position, self.rotation - other.rotation
        return all(np.abs(gap).max() < 1e-9 for gap in gaps)


def is_rotation(x: float, y: float, z: float, w: float) -> bool:
    """Whether a quaternion is finite and not zero, as one that was never filled in may be."""
    return 1e-12 < x * x + y * y + z * z + w * w < math.inf


def is_world_frame(name: str) -> bool:
    """Whether a frame of this name, with or without a robot's prefix, stands still."""
    return name.rpartition("/")[2] in _WORLD_FRAMES


def same_frame(one: str, other: str) -> bool:
    """Whether two names mean one frame. `base_footprint` is taken for the `base_link` above it."""
    return one == other or _plain(one) == _plain(other)


def is_named(frame: str, name: str) -> bool:
    """Whether `frame` is the one called `name`, with or without a robot's prefix before it."""
    return f"/{_plain(frame)}".endswith(f"/{_plain(name)}")


def _plain(name: str) -> str:
    return name.lstrip("/").replace("base_footprint", BASE)


def headings(quaternions: Array) -> Array:
    """Return the yaw of each row of x, y, z and w, or NaN where that is zero or NaN."""
    x, y, z, w = quaternions.T
    with np.errstate(all="ignore"):
        yaws = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return np.where(x * x + y * y + z * z + w * w > 1e-12, yaws, np.nan)
