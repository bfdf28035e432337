"""Vectors to and from messages of any type, through field paths."""

import array
import difflib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial as bind
from typing import Any

import numpy as np

from drmpc_ros.config.message_settings import ARRAY_TYPES, entry_paths, full_type_name
from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.config.settings import Config
from drmpc_ros.data.field_paths import FieldPath, write_fields
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.ros.messages.types import (
    FLOATS,
    blank_element,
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

    `typecode` is set when the vector is the whole `data` array.
    """

    key: str
    type: Any
    names: tuple[str, ...]
    entries: tuple[_Entry, ...]
    typecode: str
    stamped: bool
    frame_id: str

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
        the position of each name. A `partial` map may have fewer fields than names, or empty ones.
        """
        type_name = full_type_name(type_name, key)
        message = message_class(type_name, key)
        mistakes, paths, entries, wrong = Mistakes(), {}, [], []
        with mistakes:
            paths = entry_paths(key, type_name, fields, names, partial)
        valid = list(valid_paths(message))
        for index, path in paths.items():
            if (number := number_type(message, path)) is not None:
                entries.append(_Entry(index, path, _converter(number, f"{key}: {path.text}")))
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

    def read(self, message: Any, default: Array | None = None) -> Array:
        """Return the vector in `message`. Entries without a field come from `default`, or are 0.

        Raises an InputError if a value is missing or the size is wrong. NaN passes through.
        """
        if self.typecode:
            self._check_size(len(message.data))
            return np.array(message.data, dtype=float)
        values = np.zeros(len(self.names)) if default is None else np.array(default, dtype=float)
        try:
            for entry in self.entries:
                values[entry.index] = entry.path.read(message)
        except InputError as error:
            joints = getattr(message, "name", None)
            seen = f" It names {joints!r:.200}." if isinstance(joints, list) else ""
            raise InputError(f"On {self.key}, {error}.{seen} Check {self.key}.fields.") from None
        return values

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
        return message

    def stamp(self, message: Any) -> int | None:
        """Return the header's stamp in nanoseconds, or None if it is zero or there is no header."""
        if not self.stamped:
            return None
        return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec or None

    def _check_size(self, size: int) -> None:
        if size != len(self.names):
            raise InputError(
                f"The {self.key} has {size} entries, but needs {len(self.names)}: "
                f"{', '.join(self.names)}."
            )


def message_maps(config: Config, frame_id: str = "") -> dict[str, MessageMap]:
    """Return the map of each of the four topics. Raises InputError."""
    system, mistakes = config.problem.system, Mistakes()
    channels = [f"w{index + 1}" for index in range(system.n_disturbances)]
    maps = {"disturbance": MessageMap.create("disturbance", ARRAY_TYPE, (), channels)}
    for key, settings, names in (
        ("reference", config.reference_message, system.state_names),
        ("state", config.state, system.state_names),
        ("command", config.command, system.input_names),
    ):
        with mistakes:
            maps[key] = MessageMap.create(
                key, settings.type, settings.fields, names, frame_id, key == "reference"
            )
    mistakes.raise_any()
    return maps


def fill_header(header: Any, stamp_ns: int, frame_id: str) -> None:
    """Set a header's stamp and frame."""
    header.stamp.sec, header.stamp.nanosec = divmod(int(stamp_ns), 10**9)
    header.frame_id = frame_id


def _converter(number: str, where: str) -> Callable[[float], Any]:
    # The generated C code aborts the process when a field holds the wrong Python type.
    if number in FLOATS:
        return float
    if number == "boolean":
        return lambda value: value >= 0.5
    count = 2 ** int(number.rpartition("int")[2])
    low = 0 if number.startswith("u") else -count // 2
    return bind(_rounded, low=low, high=low + count - 1, where=where)


def _rounded(value: float, low: int, high: int, where: str) -> int:
    if math.isnan(value):
        raise InputError(f"{where} is an integer, which cannot hold NaN.")
    return round(min(max(value, low), high))
