"""A LaserScan, a PointCloud2 and an OccupancyGrid, as the library takes them."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.perception.checks import FAR, MAX_CLOUD_POINTS
from drmpc_ros.navigation.perception.grid import Grid
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.ros.messages.cdr import Cursor, reading
from drmpc_ros.ros.messages.frames import frame_of

SCAN_KEY = "The scan"
CLOUD_KEY = "The cloud"
GRID_KEY = "The grid"
# The codes of PointField.FLOAT32 and FLOAT64.
_FLOATS = {7: "f4", 8: "f8"}
_MAX_FIELDS = 100
# A grid is level if the cosine of its tilt is above this.
_LEVEL = 0.99

Content = TypeVar("Content")


@dataclass(frozen=True, eq=False)
class Stamped(Generic[Content]):
    """The `content` of a message, which is in `frame`. A `stamp` of 0 means that it has none."""

    stamp: float
    frame: str
    content: Content


def read_scan(message: Any, mount: Pose | None, age: float) -> Scan:
    """Return the scan, which is `age` seconds older than the next state. Raises InputError.

    `mount` is the sensor's pose on the base, or None for the one that is configured.
    """
    return Scan(
        message.ranges,
        message.angle_min,
        message.angle_increment,
        message.range_min,
        message.range_max,
        mount,
        age,
        time_increment=message.time_increment,
        frame=frame_of(message),
    )


def read_cloud(raw: bytes | memoryview) -> Stamped[Array]:
    """Return the x, y and z of a PointCloud2's points, as three rows. Raises InputError."""
    with reading(raw, CLOUD_KEY) as cursor:
        stamp_ns, frame = cursor.header()
        height = cursor.number()
        width = cursor.number()
        fields = _point_fields(cursor)
        order = ">" if cursor.number("B") else "<"
        point_step = cursor.number()
        row_step = cursor.number()
        data = cursor.octets()
    if height * width > MAX_CLOUD_POINTS:
        raise SizeError(
            f"{CLOUD_KEY} has {height * width:,} points, past the limit of {MAX_CLOUD_POINTS:,}. "
            "Thin them first."
        )
    if not height * width and not len(data):
        return Stamped(stamp_ns / 1e9, frame, np.zeros((3, 0)))
    # Many drivers leave row_step unset in a cloud of one row.
    row_step = width * point_step if height == 1 else row_step
    if row_step < width * point_step or len(data) != height * row_step:
        raise InputError(
            f"{CLOUD_KEY} has {len(data):,} bytes, which is not {height:,} rows of {width:,} "
            f"points, with a point_step of {point_step} and a row_step of {row_step}."
        )
    columns = []
    for name in "xyz":
        offset, code = fields.get(name, (0, 0))
        if code not in _FLOATS or offset + np.dtype(_FLOATS[code]).itemsize > point_step:
            raise InputError(
                f"{CLOUD_KEY} needs the field {name}, as a FLOAT32 or FLOAT64 within its "
                f"point_step of {point_step}. Its fields are {', '.join(fields) or 'none':.100}."
            )
        steps = row_step, point_step
        columns.append(np.ndarray((height, width), order + _FLOATS[code], data, offset, steps))
    native = np.result_type(*columns).newbyteorder("=")
    return Stamped(stamp_ns / 1e9, frame, np.array(columns, native).reshape(3, -1))


def read_grid(raw: bytes | memoryview) -> Stamped[Grid]:
    """Return an OccupancyGrid, with its origin in its own frame. Raises InputError."""
    with reading(raw, GRID_KEY) as cursor:
        stamp_ns, frame = cursor.header()
        _map_load_time = cursor.number("i"), cursor.number()
        resolution = cursor.number("f")
        width = cursor.number()
        height = cursor.number()
        position = np.array([cursor.number("d") for _ in "xyz"])
        quaternion = [cursor.number("d") for _ in "xyzw"]
        cells = cursor.octets().view(np.int8)
    if len(cells) != width * height or not len(cells):
        raise InputError(
            f"{GRID_KEY} has {len(cells):,} cells, but a width of {width:,} and a height of "
            f"{height:,}."
        )
    if not (np.abs(position).max() < FAR and all(map(math.isfinite, quaternion))):
        raise InputError(f"{GRID_KEY} has an origin that is not finite.")
    # A quaternion that was left at zero is no turn, as in RViz.
    origin = Pose.from_quaternion(position, *(quaternion if any(quaternion) else (0, 0, 0, 1)))
    grid = Grid(cells.reshape(height, width), resolution, in_plane(origin))
    return Stamped(stamp_ns / 1e9, frame, grid)


def in_plane(origin: Pose) -> tuple[float, float, float]:
    """Return the x, y and yaw of a grid's origin. Raises InputError if the grid is not level."""
    if origin.rotation[2, 2] < _LEVEL:
        raise InputError(f"{GRID_KEY} is tilted or upside down, but should lie on the floor.")
    return float(origin.position[0]), float(origin.position[1]), origin.heading


def _point_fields(cursor: Cursor) -> dict[str, tuple[int, int]]:
    """Return the offset and the type's code of each field, by name."""
    if (count := cursor.number()) > _MAX_FIELDS:
        raise SizeError(f"{CLOUD_KEY} has {count:,} fields, past the limit of {_MAX_FIELDS}.")
    fields = {}
    for _ in range(count):
        name = cursor.text()
        fields[name] = cursor.number(), cursor.number("B")
        _count = cursor.number()
    return fields
