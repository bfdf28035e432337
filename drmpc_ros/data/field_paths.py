"""Paths to the numbers inside a message, such as `pose.pose.position.x` or `position[elbow]`.

An index is a number, or a name to look up in the `name` or `joint_names` list beside the array.
Messages are plain objects here, so the same paths serve live topics and recorded bags.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.errors import InputError

_STEP = re.compile(r"([A-Za-z_]\w*)(?:\[([^\[\]]{1,200})\])?(?:\.(?!$)|$)")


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
                    value = value[list(_names(parent)).index(index)]
                elif index is not None:
                    value = value[index]
            return float(value)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"the message has no number at {self.text}") from None


def write_fields(
    message: Any, entries: Iterable[tuple[FieldPath, float]], blank: Callable[[Any, str], Any]
) -> None:
    """Put each number at its path, which must be valid for this message.

    Arrays grow as needed, and `blank(parent, name)` makes a new element. An array indexed by name
    ends up as long as the list of names, with NaN for a float that was not given.
    """
    named = []
    for path, number in entries:
        value = message
        for position, (name, index) in enumerate(path.steps, 1):
            parent, last = value, position == len(path.steps)
            if index is None:
                if not last:
                    value = getattr(parent, name)
                elif name == "yaw" and hasattr(parent, "w"):
                    parent.z, parent.w = float(np.sin(number / 2)), float(np.cos(number / 2))
                else:
                    setattr(parent, name, number)
                continue
            by_name = isinstance(index, str)
            if isinstance(index, str):
                if index not in _names(parent):
                    _names(parent).append(index)
                index = _names(parent).index(index)
                named.append((parent, name))
            elements = _grown(parent, name, index + 1, blank, by_name)
            if last:
                elements[index] = number
            value = elements[index]
    for parent, name in named:
        _grown(parent, name, len(_names(parent)), blank, True)


def _grown(parent: Any, name: str, size: int, blank: Callable[[Any, str], Any], named: bool) -> Any:
    elements = getattr(parent, name)
    while len(elements) < size:
        element = blank(parent, name)
        # A zero would tell another joint to move to zero.
        elements.append(math.nan if named and isinstance(element, float) else element)
    return elements


def _names(parent: Any) -> Any:
    return parent.joint_names if hasattr(parent, "joint_names") else parent.name


def _yaw(q: Any) -> float:
    # This form also holds for a quaternion that is not quite of unit length.
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
