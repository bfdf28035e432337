"""Paths to the numbers inside a message, such as `pose.pose.position.x` or `position[elbow]`.

An index is a number, or a name to look up in the `name` list beside the array. Messages are
plain objects here, so the same paths serve live topics and recorded bags.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

from drmpc_ros.model.errors import InputError

_STEP = re.compile(r"([A-Za-z_]\w*)(?:\[([^\[\]]+)\])?(?:\.(?!$)|$)")


@dataclass(frozen=True)
class FieldPath:
    """A parsed path: each step is an attribute and an optional index."""

    text: str
    steps: tuple[tuple[str, int | str | None], ...]

    @classmethod
    def parse(cls, text: str, key: str) -> "FieldPath":
        """Parse `text`, or raise an InputError that names `key`."""
        steps: list[tuple[str, int | str | None]] = []
        position = 0
        while position < len(text) or not steps:
            match = _STEP.match(text, position)
            if match is None:
                raise InputError(
                    f"{key} has {text!r}, which is not a field path. "
                    "Write one like pose.pose.position.x, data[0] or position[elbow]."
                )
            name, index = match.groups()
            steps.append((name, int(index) if index and index.isdecimal() else index))
            position = match.end()
        return cls(text, tuple(steps))

    def read(self, message: Any) -> float:
        """Return the number at this path, or raise an InputError if the message has none."""
        value = message
        try:
            for name, index in self.steps:
                parent = value
                if name == "yaw" and hasattr(parent, "w"):
                    return _yaw(parent)
                value = getattr(parent, name)
                if isinstance(index, str):
                    value = value[list(parent.name).index(index)]
                elif index is not None:
                    value = value[index]
            return float(value)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"the message has no number at {self.text}") from None


def _yaw(q: Any) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
