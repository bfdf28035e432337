"""A set-point from its message's frame into the model's."""

from typing import Any

from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.conversions.base import Conversion
from drmpc_ros.ros.messages.frames import Part, frame_of, stamp_of


class ReferenceConversion(Conversion):
    """A goal may be in any frame that `locator` knows. A twist with no header is in the body's."""

    def __init__(self, locator: Locator, parts: list[Part], blank: Any) -> None:
        super().__init__(locator.body, parts, blank)
        self._locator = locator
        self._bare = not hasattr(blank, "header") and all(part.kind == "vector" for part in parts)

    def read(self, message: Any, values: Array) -> None:
        body = self.body
        if not self.parts:
            return
        frame = body.name if self._bare and body.fixed else frame_of(message)
        if origin := self._locator.origin(frame, stamp_of(message), "The reference"):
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
