"""Read the fields of a message from its CDR bytes, with arrays as views of them."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError

# Offsets count from the end of the four bytes that name the encoding.
_PREFIX = 4


class Cursor:
    """Each method reads the next field. One that is given a `name` is recorded for `run`."""

    def __init__(self, raw: bytes | memoryview) -> None:
        self._order = {b"\0\0": ">", b"\0\1": "<"}.get(bytes(raw[:2]), "?")
        self._data = memoryview(raw)[_PREFIX:]
        self._at = 0
        self._fields: dict[str, tuple[str | tuple[str, tuple[int]], int]] = {}

    def header(self) -> tuple[int, str]:
        """Return the stamp in nanoseconds, and the frame."""
        return self.number("i") * 10**9 + self.number(), self.text()

    def number(self, code: str = "I", name: str = "") -> Any:
        """Return a number whose type has this `code` in the struct module."""
        size = struct.calcsize(code)
        start = self._at + -self._at % size
        self._at = start + size
        self._fields[name] = self._order + code, start
        return struct.unpack_from(self._order + code, self._data, start)[0]

    def text(self, name: str = "") -> str:
        size = self.number(name=f"size of {name}")
        self._fields[name] = f"S{size}", self._at
        self._at += size
        return bytes(self._data[self._at - size : self._at]).rstrip(b"\0").decode(errors="replace")

    def octets(self) -> Array:
        """Return a sequence of bytes."""
        size = self.number()
        self._at += size
        return np.frombuffer(self._data, np.uint8, size, self._at - size)

    def doubles(self, name: str, count: int) -> None:
        self._at += -self._at % 8 if count else 0
        self._fields[name] = (self._order + "f8", (count,)), self._at
        self._at += 8 * count

    def run(self, layout: Callable[["Cursor"], None], most: int) -> Array:
        """Return the next point, and as many after it as have the same layout."""
        start = self._at = self._at + -self._at % 4
        self._fields = {}
        layout(self)
        stride = self._at - start
        formats, offsets = zip(*self._fields.values(), strict=True)
        fields = {"names": list(self._fields), "formats": formats, "itemsize": stride}
        dtype = np.dtype(fields | {"offsets": [at - start for at in offsets]})  # type: ignore
        # Unless the stride keeps the alignment, the next point has other padding.
        most = 1 if stride % 8 else min(most, (len(self._data) - start) // stride)
        records = np.frombuffer(self._data, dtype, max(most, 1), start)
        for name in self._fields:
            if name.startswith("size") or name == "frame":
                other = records[name] != records[name][0]
                records = records[: other.argmax()] if other.any() else records
        self._at = start + len(records) * stride
        return records


@contextmanager
def reading(raw: bytes | memoryview, key: str) -> Iterator[Cursor]:
    """Give a cursor. Bytes that do not fit what is read of them raise an InputError about `key`."""
    try:
        yield Cursor(raw)
    except InputError:
        raise
    except (struct.error, ValueError):
        raise InputError(f"{key} is cut short, or is not in plain CDR.") from None
