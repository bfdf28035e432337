"""A state between its message's frames and the model's."""

from typing import Any

from drmpc_ros.data.field_paths import yaw
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import is_named
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.messages.conversions.base import Conversion, has_own_frame
from drmpc_ros.ros.messages.conversions.command import CommandConversion
from drmpc_ros.ros.messages.frames import Part, frame_of, pose_in, read_pose, set_yaw, stamp_of

# Radians of heading from which a vector that is left in the wrong frame gets a warning.
_NOTICEABLE = 0.1


class StateConversion(Conversion):
    """Reading a state gives `body` its pose. Writing one takes the heading from there."""

    def __init__(
        self, body: Body, parts: list[Part], blank: Any, command: CommandConversion
    ) -> None:
        super().__init__(body, parts, blank)
        self._has_pose = bool(pose_in(blank))
        self._commanded = body.commanded if command.in_body else ""
        if body.fixed and command.in_body and not self._has_pose:
            raise InputError(
                f"frames.fixed is set and the command is in the frame {body.name}, but state.type "
                "has no pose to convert it by. Use a type such as nav_msgs/msg/Odometry, or set "
                f"command.frame_id to {body.fixed} if the robot takes commands in that frame."
            )
        in_body = [("twist", part) for part in self._twist]
        in_body += [("command", part) for part in command.parts if command.in_body]
        # A heading leaves z as it is, and a model without positions may be meant for the body.
        placed = any(part.kind == "point" and min(part.axes.values()) < 2 for part in parts)
        self._mixed = {what for what, part in in_body if placed and min(part.axes.values()) < 2}

    def read(self, message: Any, values: Array) -> None:
        body = self.body
        frame = frame_of(message)
        child = getattr(message, "child_frame_id", "")
        if not (self.parts or self._has_pose):
            frame = body.fixed or frame
        elif body.fixed and frame:
            self._require_frames(frame, child)
        body.world = frame or body.world
        body.seen = True
        if child and has_own_frame(message):
            body.name = child
        if self._has_pose and (body.placed or body.look_ahead):
            pose = read_pose(message)
            self._read_twist(message, values, pose)
            body.move_to(pose, stamp_of(message))
            if body.look_ahead and body.steering:
                values += body.look_ahead.arm(pose.heading)
                body.steering.see(pose.heading)
        elif self._mixed and self._has_pose and not body.heading_note:
            self._warn_if_turned(message)

    def write(self, message: Any) -> None:
        body = self.body
        found = pose_in(message)
        if found and body.pose:
            position, orientation = found
            if all(part.kind != "orientation" for part in self.parts):
                set_yaw(orientation, body.pose.heading)
            if body.look_ahead:
                x, y = body.look_ahead.arm(body.pose.heading).tolist()
                position.x = position.x - x
                position.y = position.y - y
        self._write_twist(message)

    def _require_frames(self, frame: str, child: str) -> None:
        body = self.body
        # The first state settles the prefix, so that another robot's is not taken for ours.
        if not (body.is_world(frame) if body.seen else is_named(frame, body.fixed)):
            raise InputError(
                f"the state is in the frame {frame:.80}, which cannot be converted to "
                f"frames.fixed, {body.world}"
            )
        if self._commanded and child not in ("", frame) and not is_named(child, self._commanded):
            raise InputError(
                f"the state is the pose of {child:.80}, so the command cannot be converted to "
                f"command.frame_id, {self._commanded}"
            )

    def _warn_if_turned(self, message: Any) -> None:
        mixed = sorted(what for what in self._mixed if what == "command" or has_own_frame(message))
        if mixed and abs(heading := yaw(pose_in(message)[1])) > _NOTICEABLE:
            self.body.heading_note = (
                f"the robot has faced {heading:.2f} rad, but its own frame is taken for the "
                f"model's in the {' and the '.join(mixed)}: set frames.fixed"
            )
