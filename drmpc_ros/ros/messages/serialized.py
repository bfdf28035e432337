"""The points of a Path or a JointTrajectory, read straight from the message's CDR bytes.

rclpy would first make a Python object of every number, which holds the executor for seconds on a
long one. Points of one layout lie at a fixed stride, so NumPy can view a whole run of them at once.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.references.trajectory import require_length

MAX_RUNS, MAX_JOINTS = 100, 1000
# Offsets count from the end of the four bytes that name the encoding.
_PREFIX = 4
_JOINT_ARRAYS = "positions", "velocities", "accelerations", "effort"


@dataclass(frozen=True, eq=False)
class SerializedPoints:
    """A message's header, its joints if it has any, and its points as runs of one layout.

    A run is a record array with `sec` and `nanosec`. That of a Path has a `frame`, and a `pose` of
    seven numbers. That of a JointTrajectory has `positions`, `velocities` and `accelerations`.
    An empty message has none.
    """

    stamp_ns: int
    frame: str
    joints: list[str]
    runs: list[Array]

    @property
    def times_ns(self) -> Array:
        times = [run["sec"].astype(np.int64) * 10**9 + run["nanosec"] for run in self.runs]
        return np.concatenate(times)


def read_points(raw: bytes | memoryview, has_joints: bool, key: str) -> SerializedPoints:
    """Return the points of a JointTrajectory or else a Path. Raises an InputError about `key`."""
    try:
        cursor = _Cursor(raw)
        stamp_ns = cursor.integer("i") * 10**9 + cursor.integer()
        frame = cursor.text()
        joints = [cursor.text() for _ in range(_joint_count(cursor, key) if has_joints else 0)]
        if count := cursor.integer():
            require_length(count, key)
        runs: list[Array] = []
        while count and len(runs) < MAX_RUNS:
            runs.append(cursor.run(_joint_point if has_joints else _stamped_pose, count))
            count -= len(runs[-1])
    except InputError:
        raise
    except (struct.error, ValueError):
        raise InputError(f"{key} is cut short, or is not in plain CDR.") from None
    if count:
        raise InputError(
            f"{key} changes its frame or the size of its arrays more than {MAX_RUNS} times. "
            "Give every point the same."
        )
    return SerializedPoints(stamp_ns, frame, joints, runs)


def require_finite(values: Array, field: str, key: str, first: int = 0) -> None:
    """Raise an InputError that names the point, where `values` begin with point `first`."""
    if not (fine := np.abs(values) < 1e50).all():
        at = int(fine.argmin())
        raise InputError(f"{key} is not finite: {field} is {values[at]} at point {first + at + 1}.")


class _Cursor:
    def __init__(self, raw: bytes | memoryview) -> None:
        self._order = {b"\0\0": ">", b"\0\1": "<"}.get(bytes(raw[:2]), "?")
        self._data, self._at = memoryview(raw)[_PREFIX:], 0
        self._fields: dict[str, tuple[str | tuple[str, tuple[int]], int]] = {}

    def integer(self, code: str = "I", name: str = "") -> int:
        self._at += -self._at % 4 + 4
        self._fields[name] = self._order + code, self._at - 4
        return struct.unpack_from(self._order + code, self._data, self._at - 4)[0]

    def text(self, name: str = "") -> str:
        size = self.integer(name=f"size of {name}")
        self._fields[name] = f"S{size}", self._at
        self._at += size
        return bytes(self._data[self._at - size : self._at]).rstrip(b"\0").decode(errors="replace")

    def doubles(self, name: str, count: int) -> None:
        self._at += -self._at % 8 if count else 0
        self._fields[name] = (self._order + "f8", (count,)), self._at
        self._at += 8 * count

    def run(self, layout: Callable[["_Cursor"], None], most: int) -> Array:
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


def _joint_count(cursor: _Cursor, key: str) -> int:
    if (count := cursor.integer()) > MAX_JOINTS:
        raise SizeError(f"{key} names {count:,} joints, past the limit of {MAX_JOINTS:,}.")
    return count


def _time(cursor: _Cursor) -> None:
    cursor.integer("i", "sec")
    cursor.integer("I", "nanosec")


def _stamped_pose(cursor: _Cursor) -> None:
    _time(cursor)
    cursor.text("frame")
    cursor.doubles("pose", 7)


def _joint_point(cursor: _Cursor) -> None:
    for name in _JOINT_ARRAYS:
        cursor.doubles(name, cursor.integer(name=f"size of {name}"))
    _time(cursor)
