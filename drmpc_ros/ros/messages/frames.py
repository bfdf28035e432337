"""Between the frames of messages and the model's, for the controller and the plant alike.

There is no tf tree here. The one transform that is known is the pose in the state message.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.data.field_paths import FieldPath, yaw
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drive import Steering
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import BASE, Pose, is_world_frame, same_frame
from drmpc_ros.ros.messages.types import element_types

_KINDS = {"Point": "point", "Point32": "point", "Vector3": "vector", "Quaternion": "orientation"}
_AXES = {"x": 0, "y": 1, "z": 2, "w": 3, "yaw": 4}


class NoPose(InputError):
    """A message needs the body's pose, which no state has given."""


class Body:
    """What the messages of one node share: the robot's pose, and the names of the frames.

    Nothing is converted unless `converts`. `pose` is None until a state gives it, and `world` is
    the frame of the latest state. `commanded` is `command.frame_id` if that is the body's frame.
    """

    def __init__(self, config: Config, converts: bool = False) -> None:
        self.fixed, self.converts = config.fixed_frame, converts or bool(config.fixed_frame)
        frame = config.command_frame
        still = is_world_frame(frame) or same_frame(frame, self.fixed or config.frame)
        self.commanded = "" if still else frame
        self.world, self.name = self.fixed, self.commanded or BASE
        self.pose: Pose | None = None
        self.drive, delay = config.drive, config.problem.system.delay_steps
        self.steering = Steering(config.drive, delay) if config.drive else None
        self.heading_note, self._goal_frame = "", ""

    def origin(self, frame: str, what: str) -> Pose | None:
        """Return the pose of a reference's `frame`, or None if it is not to be converted.

        Raises InputError for a frame that cannot be.
        """
        if not self.fixed:
            self._goal_frame = frame
        if not (self.fixed and frame) or same_frame(frame, self.fixed):
            return None
        if self.pose is not None and same_frame(frame, self.name):
            return self.pose
        # The first state may yet give the body this name.
        kind = NoPose if self.pose is None and not is_world_frame(frame) else InputError
        raise kind(
            f"{what} is in the frame {frame:.80}, which cannot be converted. Send it in "
            f"{self.fixed}, which is frames.fixed{f', or in {self.name}' if self.pose else ''}."
        )

    def notes(self) -> list[str]:
        """Return a warning for each thing that `frames.fixed` would have converted or refused."""
        notes, goal = [self.heading_note] if self.heading_note else [], self._goal_frame
        known = self.world or same_frame(goal, self.name)
        if goal and known and not same_frame(goal, self.world):
            notes.append(
                f"the reference is in the frame {goal:.80}, but is taken to be in "
                f"{self.world or 'that of the state'}: set frames.fixed"
            )
        return notes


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


def set_yaw(quaternion: Any, angle: float) -> None:
    quaternion.z, quaternion.w = math.sin(angle / 2), math.cos(angle / 2)
