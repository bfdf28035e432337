"""What each topic's frames do to its numbers. Both directions of a conversion stand together."""

import math
from typing import Any

from drmpc_ros.config.settings import Config
from drmpc_ros.data.field_paths import yaw
from drmpc_ros.model.arrays import HUGE, Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose, same_frame
from drmpc_ros.ros.messages.frames import Body, Part, frame_of, pose_in, read_pose, set_yaw

# Radians of heading from which a vector that is left in the wrong frame gets a warning.
_NOTICEABLE = 0.1


class Conversion:
    """`read` corrects the values that the fields gave, and `write` the message that they filled."""

    def __init__(self, body: Body, parts: list[Part], blank: Any) -> None:
        self.body, self.parts = body, parts
        # Odometry has its twist in child_frame_id.
        has_child = hasattr(blank, "child_frame_id")
        self._twist = [part for part in parts if has_child and part.kind == "vector"]

    def read(self, message: Any, values: Array) -> None:
        """Raises InputError if the message cannot be converted."""

    def write(self, message: Any) -> None:
        pass

    def _read_twist(self, message: Any, values: Array, pose: Pose | None = None) -> None:
        if self._twist and _has_own_frame(message):
            pose = pose or read_pose(message)
            for part in self._twist:
                part.read(message, values, pose)

    def _write_twist(self, message: Any) -> None:
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = self.body.name
        for part in self._twist if self.body.converts else ():
            part.write(message, read_pose(message))


class CommandConversion(Conversion):
    """A command is in the body's frame if its header says so, or if it is a twist without one."""

    def __init__(self, body: Body, parts: list[Part], blank: Any, config: Config) -> None:
        super().__init__(body, parts, blank)
        vectors = all(part.kind == "vector" for part in parts)
        self.in_body = bool(parts) and bool(
            body.commanded or (vectors and not config.command_frame)
        )

    def read(self, message: Any, values: Array) -> None:
        body, pose = self.body, self.body.pose or Pose.planar(0.0)
        if body.drive is not None:
            values[:] = body.drive.velocity(*wheel_speeds(message), pose.heading)
        elif self.in_body and body.converts:
            for part in self.parts:
                part.read(message, values, pose)

    def write(self, message: Any) -> None:
        body = self.body
        if body.steering is not None:
            twist = getattr(message, "twist", message)
            twist.linear.x, twist.angular.z = body.steering.twist((twist.linear.x, twist.linear.y))
            twist.linear.y = 0.0
        elif self.in_body and body.converts and body.pose is not None:
            for part in self.parts:
                part.write(message, body.pose)
        if self.parts and (body.converts or body.drive) and hasattr(message, "header"):
            message.header.frame_id = frame_of(message) or (
                body.name if self.in_body else body.fixed
            )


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
        body, frame, child = self.body, frame_of(message), getattr(message, "child_frame_id", "")
        if body.fixed and frame and (self.parts or self._has_pose):
            self._require_frames(frame, child)
        body.world = body.fixed or frame
        if child and _has_own_frame(message):
            body.name = child
        if self._has_pose and (body.fixed or body.drive):
            pose = read_pose(message)
            self._read_twist(message, values, pose)
            body.pose = pose
            if body.drive and body.steering:
                values += body.drive.arm(pose.heading)
                body.steering.see(pose.heading)
        elif self._mixed and self._has_pose and not body.heading_note:
            self._warn_if_turned(message)

    def write(self, message: Any) -> None:
        body, found = self.body, pose_in(message)
        if found and body.pose:
            position, orientation = found
            if all(part.kind != "orientation" for part in self.parts):
                set_yaw(orientation, body.pose.heading)
            if body.drive:
                x, y = body.drive.arm(body.pose.heading).tolist()
                position.x, position.y = position.x - x, position.y - y
        self._write_twist(message)

    def _require_frames(self, frame: str, child: str) -> None:
        if not same_frame(frame, self.body.fixed):
            raise InputError(
                f"the state is in the frame {frame:.80}, which cannot be converted to "
                f"frames.fixed, {self.body.fixed}"
            )
        if self._commanded and child not in ("", frame) and not same_frame(child, self._commanded):
            raise InputError(
                f"the state is the pose of {child:.80}, so the command cannot be converted to "
                f"command.frame_id, {self._commanded}"
            )

    def _warn_if_turned(self, message: Any) -> None:
        mixed = sorted(what for what in self._mixed if what == "command" or _has_own_frame(message))
        if mixed and abs(heading := yaw(pose_in(message)[1])) > _NOTICEABLE:
            self.body.heading_note = (
                f"the robot has faced {heading:.2f} rad, but its own frame is taken for the "
                f"model's in the {' and the '.join(mixed)}: set frames.fixed"
            )


class ReferenceConversion(Conversion):
    """A goal may be in the fixed frame or the body's. A twist without a header is in the body's."""

    def __init__(self, body: Body, parts: list[Part], blank: Any) -> None:
        super().__init__(body, parts, blank)
        self._bare = not hasattr(blank, "header") and all(part.kind == "vector" for part in parts)

    def read(self, message: Any, values: Array) -> None:
        body = self.body
        if not self.parts:
            return
        frame = body.name if self._bare and body.fixed else frame_of(message)
        if origin := body.origin(frame, "The reference"):
            for part in self.parts:
                part.read(message, values, origin)
        elif body.fixed:
            self._read_twist(message, values)

    def write(self, message: Any) -> None:
        body = self.body
        if self._bare and body.fixed and body.pose:
            for part in self.parts:
                part.write(message, body.pose)
        self._write_twist(message)


def wheel_speeds(message: Any) -> tuple[float, float]:
    """Return the (v, ω) of a Twist or a TwistStamped. Raises InputError unless it is finite."""
    twist = getattr(message, "twist", message)
    speed, turn_rate = twist.linear.x, twist.angular.z
    if not math.hypot(speed, turn_rate) < HUGE:
        raise InputError(f"The command is {speed} m/s and {turn_rate} rad/s, but should be finite.")
    return speed, turn_rate


def _has_own_frame(message: Any) -> bool:
    """Whether an Odometry's twist is in the body's frame, and not in that of its pose."""
    child = message.child_frame_id
    return not (child and same_frame(child, frame_of(message)))
