"""The footprint, the `obstacles` keys, and the world of the simulated plant."""

import math
import re
from dataclasses import dataclass, fields, replace

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed, same_value
from drmpc_ros.model.arrays import Array, numbers, show, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.base.avoidance import (
    CLOUD,
    GRID,
    MAX_SOURCES,
    SCAN,
    Avoidance,
    SourceSettings,
)
from drmpc_ros.navigation.base.footprint import Footprint

MAX_THINGS = 500
_COLUMNS = {
    "plant.posts": ("x", "y", "radius"),
    "plant.walls": ("x1", "y1", "x2", "y2"),
    "plant.people": ("x1", "y1", "x2", "y2", "speed"),
}
_LIDAR = "beams", "field_of_view", "range", "noise"
# The keys that mean nothing to each type of source.
_UNUSED = {
    SCAN: {"occupied"},
    CLOUD: {"occupied", "no_echo"},
    GRID: {"pose", "range", "no_echo", "field_of_view"},
}
_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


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
        keys = [each.name for each in fields(Avoidance)[1:] if each.name != "sources"]
        given = {key: values[f"obstacles.{key}"] for key in keys}
        given["sources"] = _sources(values)
        pose = vector(given["sensor_pose"], "obstacles.sensor_pose", 3, "x, y and yaw")
        given["sensor_pose"] = tuple(pose.tolist())
        return Avoidance(footprint, **{key: own for key, own in given.items() if own is not None})
    return Avoidance()


def build_world(values: Parsed) -> WorldSettings | None:
    """Return the simulated world, or None if it is empty. Mistakes are filed in `values`."""
    given = [key for key in values.given if key in _COLUMNS or key.startswith("obstacles.sources.")]
    if not given:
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


def _sources(values: Parsed) -> tuple[SourceSettings, ...]:
    names = values.members("obstacles.sources")
    if len(names) > MAX_SOURCES:
        raise SizeError(
            f"obstacles.sources has {len(names):,} sources, past the limit of {MAX_SOURCES}."
        )
    sources = []
    for name in names:
        with values:
            sources.append(_source(values, name))
    return tuple(sources)


def _source(values: Parsed, name: str) -> SourceSettings:
    given = values.group(f"obstacles.sources.{name}")
    source = SourceSettings(name, **given)
    kind = source.type.rpartition("/")[2]
    if kind not in _UNUSED:
        raise InputError(
            f"{source.key('type')} is {source.type!r:.60}, but should be {SCAN}, {CLOUD} or {GRID}."
        )
    pose = None if source.pose is None else tuple(np.ravel(source.pose).tolist())
    if pose is not None and len(pose) not in (3, 6):
        raise InputError(
            f"{source.key('pose')} is {show(np.array(pose))}, but should be x, y and yaw, or x, y, "
            "z, roll, pitch and yaw."
        )
    if not _TOPIC.fullmatch(source.topic_name):
        raise InputError(
            f"{source.key('topic')} is {source.topic_name!r:.60}, but should be a topic's name, "
            "such as /front/scan."
        )
    lowest, highest = source.heights
    if lowest >= highest:
        raise InputError(
            f"{source.key('min_height')} is {lowest:g}, but should be below its max_height, "
            f"{highest:g}."
        )
    for key in _UNUSED[kind] & given.keys():
        # A node declares every key of a source, with its default.
        if not same_value(source.key(key), given[key], None):
            values.warnings.append(f"{source.key(key)} is not used, since its type is {kind}.")
    return replace(source, type=kind, pose=pose)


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
