"""Paths to the numbers inside a message, such as `pose.pose.position.x` or `position[elbow]`.

An index is a number, or a name to look up in the nearest `name` or `joint_names` list around it.
A name that is a number goes in quotes: `position['1']`.
Messages are plain objects here, so the same paths serve live topics and recorded bags.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import is_rotation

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
            is_number = index and index.isdecimal()
            steps.append((name, int(index) if is_number else index and index.strip("'")))
            position = match.end()
        return cls(text, tuple(steps))

    @cached_property
    def by_name(self) -> bool:
        return any(isinstance(index, str) for _, index in self.steps)

    @property
    def is_yaw(self) -> bool:
        return self.steps[-1] == ("yaw", None)

    @property
    def parent(self) -> "FieldPath":
        """The path without its last step, which has no index."""
        return FieldPath(self.text.rpartition(".")[0], self.steps[:-1])

    def read(self, message: Any) -> float:
        """Return the number at this path, or raise an InputError if the message has none.

        The yaw of a quaternion that is zero or not finite is NaN.
        """
        try:
            return float(self.find(message))
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"the message has no number at {self.text}") from None

    def find(self, message: Any) -> Any:
        """Return whatever is at this path, in a message that is known to have it."""
        names: Iterable[str] = ()
        value = message
        by_name = self.by_name
        for name, index in self.steps:
            if name == "yaw" and hasattr(value, "w"):
                return yaw(value)
            if by_name:
                names = joint_names(value, names)
            value = getattr(value, name)
            if index is not None:
                value = value[list(names).index(index) if isinstance(index, str) else index]
        return value


def write_fields(
    message: Any, entries: Iterable[tuple[FieldPath, float]], blank: Callable[[Any, str], Any]
) -> None:
    """Put each number at its path, which must be valid for this message.

    Arrays grow as needed, and `blank(parent, name)` makes a new element. An array indexed by name
    ends up as long as the list of names, with NaN for a float that was not given.
    """
    named = []
    names: list[str]
    for path, number in entries:
        value = message
        names = []
        for position, (name, index) in enumerate(path.steps, 1):
            parent = value
            names = joint_names(value, names)
            last = position == len(path.steps)
            if index is None:
                if not last:
                    value = getattr(parent, name)
                elif name == "yaw" and hasattr(parent, "w"):
                    parent.z = float(np.sin(number / 2))
                    parent.w = float(np.cos(number / 2))
                else:
                    setattr(parent, name, number)
                continue
            by_name = isinstance(index, str)
            if isinstance(index, str):
                if index not in names:
                    names.append(index)
                index = names.index(index)
                named.append((parent, name, names))
            elements = _grown(parent, name, index + 1, blank, by_name)
            if last:
                elements[index] = number
            value = elements[index]
    for parent, name, names in named:
        _grown(parent, name, len(names), blank, True)


def _grown(parent: Any, name: str, size: int, blank: Callable[[Any, str], Any], named: bool) -> Any:
    elements = getattr(parent, name)
    while len(elements) < size:
        element = blank(parent, name)
        # A zero would tell another joint to move to zero.
        elements.append(math.nan if named and isinstance(element, float) else element)
    return elements


def joint_names(message: Any, otherwise: Any = ()) -> Any:
    """Return the list of names that the message itself holds, if it holds one."""
    names = getattr(message, "joint_names", None)
    names = getattr(message, "name", None) if names is None else names
    return otherwise if names is None or isinstance(names, str) else names


def yaw(q: Any) -> float:
    """Return the heading of a quaternion, or NaN if it is no orientation."""
    if not is_rotation(q.x, q.y, q.z, q.w):
        return math.nan
    # This form also holds for a quaternion that is not quite of unit length.
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
