"""What all conversions share: the twist of an Odometry, which is in the body's frame."""

from typing import Any

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose, same_frame
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.messages.frames import Part, frame_of, read_pose


class Conversion:
    """`read` corrects the values that the fields gave, and `write` the message that they filled."""

    def __init__(self, body: Body, parts: list[Part], blank: Any) -> None:
        self.body = body
        self.parts = parts
        # Odometry has its twist in child_frame_id.
        has_child = hasattr(blank, "child_frame_id")
        self._twist = [part for part in parts if has_child and part.kind == "vector"]

    def read(self, message: Any, values: Array) -> None:
        """Raises InputError if the message cannot be converted."""

    def write(self, message: Any) -> None:
        pass

    def _read_twist(self, message: Any, values: Array, pose: Pose | None = None) -> None:
        if self._twist and has_own_frame(message):
            pose = pose or read_pose(message)
            for part in self._twist:
                part.read(message, values, pose)

    def _write_twist(self, message: Any) -> None:
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = self.body.name
        for part in self._twist if self.body.converts else ():
            part.write(message, read_pose(message))


def has_own_frame(message: Any) -> bool:
    """Whether an Odometry's twist is in the body's frame, and not in that of its pose."""
    child = message.child_frame_id
    return not (child and same_frame(child, frame_of(message)))
