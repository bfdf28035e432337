"""A command between the model's frame and the body's."""

import math
from typing import Any

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import HUGE, Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.messages.conversions.base import Conversion
from drmpc_ros.ros.messages.frames import Part, frame_of


class CommandConversion(Conversion):
    """A command is in the body's frame if its header says so, or if it is a twist without one."""

    def __init__(self, body: Body, parts: list[Part], blank: Any, config: Config) -> None:
        super().__init__(body, parts, blank)
        vectors = all(part.kind == "vector" for part in parts)
        self.in_body = bool(parts) and bool(
            body.commanded or (vectors and not config.command_frame)
        )

    def read(self, message: Any, values: Array) -> None:
        body = self.body
        pose = self.body.pose or Pose.planar(0.0)
        if body.look_ahead is not None:
            values[:] = body.look_ahead.velocity(*wheel_speeds(message), pose.heading)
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
        if self.parts and (body.converts or body.look_ahead) and hasattr(message, "header"):
            message.header.frame_id = frame_of(message) or (
                body.name if self.in_body else body.fixed
            )


class DriveCommandConversion(CommandConversion):
    """A drive's command is in its own frame already. A car's twist has the yaw rate of its arc.

    That is ω = v·tan(steering) / wheelbase. At rest a twist cannot say how the wheels are turned.
    """

    def __init__(self, body: Body, parts: list[Part], blank: Any, config: Config) -> None:
        super().__init__(body, parts, blank, config)
        assert body.drive is not None
        self.in_body = True
        self._steering = 0.0
        self._wheelbase = body.drive.wheelbase if body.drive.is_car and parts else None

    def read(self, message: Any, values: Array) -> None:
        if self._wheelbase:
            speed, turn_rate = wheel_speeds(message)
            if speed:
                self._steering = math.atan(turn_rate * self._wheelbase / speed)
            values[1] = self._steering

    def write(self, message: Any) -> None:
        if self._wheelbase:
            twist = getattr(message, "twist", message)
            twist.angular.z = twist.linear.x * math.tan(twist.angular.z) / self._wheelbase
        if hasattr(message, "header"):
            message.header.frame_id = self.body.commanded or self.body.name


def wheel_speeds(message: Any) -> tuple[float, float]:
    """Return the (v, ω) of a Twist or a TwistStamped. Raises InputError unless it is finite."""
    twist = getattr(message, "twist", message)
    speed = twist.linear.x
    turn_rate = twist.angular.z
    if not math.hypot(speed, turn_rate) < HUGE:
        raise InputError(f"The command is {speed} m/s and {turn_rate} rad/s, but should be finite.")
    return speed, turn_rate
