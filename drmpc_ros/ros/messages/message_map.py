"""Vectors to and from messages of any type, through field paths."""

import array
import difflib
import math
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.config.messages.settings import ARRAY_TYPES, entry_paths, full_type_name
from drmpc_ros.data.field_paths import FieldPath, joint_names, write_fields
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.messages.conversions.base import Conversion
from drmpc_ros.ros.messages.types import (
    blank_element,
    converter,
    has_header,
    message_class,
    number_type,
    valid_paths,
)


@dataclass(frozen=True)
class _Entry:
    index: int
    path: FieldPath
    convert: Callable[[float], Any]


@dataclass(frozen=True)
class MessageMap:
    """Where each of `names` is in a message of class `type`. Build one with `create`.

    `typecode` is set when the vector is the whole `data` array. The points of a written trajectory
    are due a `period` apart.
    """

    key: str
    type: Any
    names: tuple[str, ...]
    entries: tuple[_Entry, ...]
    typecode: str
    stamped: bool
    frame_id: str
    conversion: Conversion | None = None
    period: float = 0.0

    @classmethod
    def create(
        cls,
        key: str,
        type_name: str,
        fields: Sequence[str],
        names: Sequence[str],
        frame_id: str = "",
        partial: bool = False,
    ) -> "MessageMap":
        """Return the map for topic `key`. Raises an InputError that lists the valid paths.

        Without `fields`, a float array uses all of `data`, a Float64 its `data`, and a JointState
        or JointTrajectory the position of each name.
        A `partial` map may have fewer fields than names, or empty ones.
        """
        type_name = full_type_name(type_name, key)
        message = message_class(type_name, key)
        mistakes = Mistakes()
        paths = {}
        entries = []
        wrong = []
        with mistakes:
            paths = entry_paths(key, type_name, fields, names, partial)
        valid = list(valid_paths(message))
        for index, path in paths.items():
            if (number := number_type(message, path)) is not None:
                entries.append(_Entry(index, path, converter(number, f"{key}: {path.text}")))
                continue
            close = difflib.get_close_matches(path.text, valid, n=1)
            wrong.append(
                f"{key}.fields has {path.text!r}, which is not a number in a {type_name}."
                + (f" Did you mean {close[0]}?" if close else "")
            )
        if found := mistakes.found + wrong:
            raise InputError(*found, f"The paths in a {type_name}: {', '.join(valid) or 'none'}.")
        typecode = (
            "" if fields or type_name not in ARRAY_TYPES else "f" if "32" in type_name else "d"
        )
        stamped = has_header(message)
        return cls(key, message, tuple(names), tuple(entries), typecode, stamped, frame_id)

    @property
    def body(self) -> Body:
        """What this map shares with the others of `message_maps`."""
        assert self.conversion is not None
        return self.conversion.body

    @property
    def has_geometry(self) -> bool:
        """Whether any field is part of a point, a vector or an orientation."""
        return bool(self.conversion and self.conversion.parts)

    @cached_property
    def by_name(self) -> bool:
        """Whether every field goes by a joint's name."""
        return all(entry.path.by_name for entry in self.entries)

    @cached_property
    def yaws(self) -> list[_Entry]:
        return [entry for entry in self.entries if entry.path.is_yaw]

    def read(self, message: Any, default: Array | None = None) -> Array:
        """Return the vector in `message`. Entries without a field come from `default`, or are 0.

        Raises an InputError if a value is missing, the size is wrong, or a frame or a quaternion
        cannot be used. NaN passes through.
        """
        if self.typecode:
            self._check_size(len(message.data))
            return np.array(message.data, dtype=float)
        values = np.zeros(len(self.names)) if default is None else np.array(default, dtype=float)
        try:
            for entry in self.entries:
                values[entry.index] = entry.path.read(message)
        except InputError:
            raise self.lacking(message, self.present(message)) from None
        for entry in self.yaws:
            if math.isnan(values[entry.index]):
                raise InputError(
                    f"On {self.key}, {entry.path.text} is no angle: its quaternion is zero or "
                    "not finite."
                )
        if self.conversion is not None:
            self.conversion.read(message, values)
        return values

    def present(self, message: Any) -> dict[int, float]:
        """Return by index the entries that `message` has, as they stand in it."""
        found = {}
        for entry in self.entries:
            with suppress(InputError):
                found[entry.index] = entry.path.read(message)
        return found

    def lacking(self, message: Any, found: Container[int]) -> InputError:
        """Return the error for a message that leaves all entries but `found` missing."""
        missing = ", ".join(entry.path.text for entry in self.entries if entry.index not in found)
        seen = (
            "" if (joints := joint_names(message, None)) is None else f" It names {joints!r:.200}."
        )
        return InputError(
            f"On {self.key}, the message has no number at {missing}.{seen} Check {self.key}.fields."
        )

    def write(self, values: Array, stamp_ns: int) -> Any:
        """Return a new message that holds `values`, with the stamp and frame if it has a header.

        An integer field gets the nearest value that it can hold. Raises an InputError for a
        wrong size, or for NaN in such a field.
        """
        numbers = np.asarray(values, dtype=float).ravel().tolist()
        self._check_size(len(numbers))
        message = self.type()
        if self.typecode:
            message.data = array.array(self.typecode, numbers)
            return message
        pairs = ((entry.path, entry.convert(numbers[entry.index])) for entry in self.entries)
        write_fields(message, pairs, blank_element)
        if self.stamped:
            fill_header(message.header, stamp_ns, self.frame_id)
        if hasattr(message, "joint_names") and hasattr(message, "points"):
            self._complete_trajectory(message)
        if self.conversion is not None:
            self.conversion.write(message)
        return message

    def stamp(self, message: Any) -> int | None:
        """Return the header's stamp in nanoseconds, or None if it is zero or there is no header."""
        if not self.stamped:
            return None
        return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec or None

    def _complete_trajectory(self, message: Any) -> None:
        """A trajectory controller refuses joints without names, and points that are not ahead."""
        if not message.joint_names:
            places = {
                entry.path.steps[1][1]: self.names[entry.index] for entry in self.entries[::-1]
            }
            count = max((at + 1 for at in places if isinstance(at, int)), default=0)
            if places.keys() >= set(range(count)):
                message.joint_names = [places[at] for at in range(count)]
        for number, point in enumerate(message.points, 1):
            if not ((due := point.time_from_start).sec or due.nanosec):
                due.sec, due.nanosec = divmod(round(number * self.period * 1e9), 10**9)

    def _check_size(self, size: int) -> None:
        if size != len(self.names):
            raise InputError(
                f"The {self.key} has {size} entries, but needs {len(self.names)}: "
                f"{', '.join(self.names)}."
            )


def fill_header(header: Any, stamp_ns: int, frame_id: str) -> None:
    """Set a header's stamp and frame."""
    header.stamp.sec, header.stamp.nanosec = divmod(int(stamp_ns), 10**9)
    header.frame_id = frame_id
