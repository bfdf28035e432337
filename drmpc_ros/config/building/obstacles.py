"""The footprint, the `obstacles` keys, and the world of the simulated plant."""

import math
from dataclasses import dataclass, fields

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.model.arrays import Array, numbers, show, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import Footprint

MAX_THINGS = 500
_COLUMNS = {
    "plant.posts": ("x", "y", "radius"),
    "plant.walls": ("x1", "y1", "x2", "y2"),
    "plant.people": ("x1", "y1", "x2", "y2", "speed"),
}
_LIDAR = "beams", "field_of_view", "range", "noise"


@dataclass(frozen=True, eq=False)
class WorldSettings:
    """`plant.posts`, `plant.walls`, `plant.people` and the `plant.lidar` keys."""

    posts: Array
    walls: Array
    people: Array
    beams: int
    field_of_view: float
    range: float
    noise: float


def build_avoidance(values: Parsed) -> Avoidance:
    """Return a drive's settings for obstacles. Mistakes are filed in `values`."""
    footprint = Footprint()
    with values:
        footprint = Footprint.create(values["drive.footprint"], values["drive.radius"])
    with values:
        given = {each.name: values[f"obstacles.{each.name}"] for each in fields(Avoidance)[1:]}
        pose = vector(given["sensor_pose"], "obstacles.sensor_pose", 3, "x, y and yaw")
        given["sensor_pose"] = tuple(pose.tolist())
        return Avoidance(footprint, **{key: own for key, own in given.items() if own is not None})
    return Avoidance()


def build_world(values: Parsed) -> WorldSettings | None:
    """Return the simulated world, or None if it is empty. Mistakes are filed in `values`."""
    if not (given := [key for key in _COLUMNS if key in values.given]):
        return None
    with values:
        if "drive.kind" not in values.given or "drive.look_ahead" in values.given:
            raise InputError(
                f"{given[0]} is set, but only a drive sees obstacles. Set drive.kind, without "
                "drive.look_ahead."
            )
        posts, walls, people = (_rows(values, key) for key in _COLUMNS)
        lidar = {key: values.get(f"plant.lidar.{key}", math.tau) for key in _LIDAR}
        return WorldSettings(posts, walls, people, **lidar)
    return None


def _rows(values: Parsed, key: str) -> Array:
    columns = _COLUMNS[key]
    rows = numbers(values.get(key, ()), key)
    if rows.size % len(columns) or rows.shape[1:] not in ((), (len(columns),)):
        raise InputError(f"{key} is {show(rows)}, but each row should be {', '.join(columns)}.")
    rows = rows.reshape(-1, len(columns))
    if len(rows) > MAX_THINGS:
        raise SizeError(f"{key} has {len(rows):,} rows, past the limit of {MAX_THINGS}.")
    if key != "plant.walls" and np.any(rows[:, -1] < 0):
        raise InputError(f"{key} has a {columns[-1]} of {rows[:, -1].min():g}, which is below 0.")
    return rows
