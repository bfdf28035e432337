"""The points, vectors and orientations in a message, and how a pose moves them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.data.field_paths import FieldPath, yaw
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.messages.types import element_types

_KINDS = {"Point": "point", "Point32": "point", "Vector3": "vector", "Quaternion": "orientation"}
_AXES = {"x": 0, "y": 1, "z": 2, "w": 3, "yaw": 4}


@dataclass(frozen=True)
class Part:
    """A point, vector or orientation in a message. `axes` has the axis of each index it holds."""

    path: FieldPath
    kind: str
    axes: dict[int, int]

    def read(self, message: Any, values: Array, origin: Pose) -> None:
        """Set this part's entries of `values`, from a message in the frame at `origin`."""
        part = self.path.find(message)
        if self.kind != "orientation":
            found = origin.rotation.dot((part.x, part.y, part.z))
            found = found + origin.position if self.kind == "point" else found
            for index, axis in self.axes.items():
                values[index] = found[axis]
        elif set(self.axes.values()) == {_AXES["yaw"]}:
            values[list(self.axes)] = math.remainder(yaw(part) + origin.heading, math.tau)
        else:
            raise InputError(f"{self.path.text} can change its frame only as .yaw.")

    def write(self, message: Any, origin: Pose) -> None:
        """Move this part of a message from the fixed frame into the one at `origin`."""
        part = self.path.find(message)
        if self.kind == "orientation":
            set_yaw(part, yaw(part) - origin.heading)
        else:
            found = np.array([part.x, part.y, part.z])
            found = found - origin.position if self.kind == "point" else found
            part.x, part.y, part.z = found.dot(origin.rotation).tolist()


def parts_of(cls: Any, paths: Mapping[int, FieldPath]) -> list[Part]:
    """Return the parts that these valid paths lead into."""
    parts: dict[str, Part] = {}
    for index, path in paths.items():
        package, _, owner = ["", *element_types(cls, path)][-2].partition("/")
        if package == "geometry_msgs" and owner in _KINDS:
            parent = path.parent
            kind = "point" if parent.text.endswith("translation") else _KINDS[owner]
            part = parts.setdefault(parent.text, Part(parent, kind, {}))
            part.axes[index] = _AXES[path.steps[-1][0]]
    return list(parts.values())


def pose_in(message: Any) -> tuple[Any, ...]:
    """Return the position and the quaternion of a message's pose or transform, or nothing."""
    while inner := getattr(message, "pose", None) or getattr(message, "transform", None):
        message = inner
    position = getattr(message, "position", getattr(message, "translation", None))
    turn = getattr(message, "orientation", getattr(message, "rotation", None))
    return (position, turn) if hasattr(position, "z") and hasattr(turn, "w") else ()


def read_pose(message: Any) -> Pose:
    """Return the pose of a message that has one. Raises InputError for a void quaternion."""
    p, q = pose_in(message)
    return Pose.from_quaternion(np.array([p.x, p.y, p.z]), q.x, q.y, q.z, q.w)


def frame_of(message: Any) -> str:
    return getattr(getattr(message, "header", None), "frame_id", "")


def seconds(time: Any) -> float:
    """Return a Time or a Duration message in seconds."""
    return float(time.sec + time.nanosec / 1e9)


def stamp_of(message: Any) -> float | None:
    """Return the header's stamp in seconds, or None if it is zero or there is no header."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return None if stamp is None else seconds(stamp) or None


def set_yaw(quaternion: Any, angle: float) -> None:
    quaternion.z = math.sin(angle / 2)
    quaternion.w = math.cos(angle / 2)
