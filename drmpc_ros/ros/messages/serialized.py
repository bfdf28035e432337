"""The points of a Path or a JointTrajectory, read straight from the message's CDR bytes.

rclpy would first make a Python object of every number, which holds the executor for seconds on a
long one. Points of one layout lie at a fixed stride, so NumPy can view a whole run of them at once.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.references.trajectory import require_length
from drmpc_ros.ros.messages.cdr import Cursor, reading

MAX_RUNS = 100
MAX_JOINTS = 1000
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
    with reading(raw, key) as cursor:
        stamp_ns, frame = cursor.header()
        joints = [cursor.text() for _ in range(_joint_count(cursor, key) if has_joints else 0)]
        if count := cursor.number():
            require_length(count, key)
        runs: list[Array] = []
        while count and len(runs) < MAX_RUNS:
            runs.append(cursor.run(_joint_point if has_joints else _stamped_pose, count))
            count -= len(runs[-1])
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


def _joint_count(cursor: Cursor, key: str) -> int:
    if (count := cursor.number()) > MAX_JOINTS:
        raise SizeError(f"{key} names {count:,} joints, past the limit of {MAX_JOINTS:,}.")
    return count


def _time(cursor: Cursor) -> None:
    cursor.number("i", "sec")
    cursor.number("I", "nanosec")


def _stamped_pose(cursor: Cursor) -> None:
    _time(cursor)
    cursor.text("frame")
    cursor.doubles("pose", 7)


def _joint_point(cursor: Cursor) -> None:
    for name in _JOINT_ARRAYS:
        cursor.doubles(name, cursor.number(name=f"size of {name}"))
    _time(cursor)
