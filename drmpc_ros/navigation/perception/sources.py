"""All the sensors and maps of a base, by name, and whether it may rely on them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.base.avoidance import CLOUD, GRID, MAX_SOURCES, SCAN, Avoidance
from drmpc_ros.navigation.perception.beams import Beams
from drmpc_ros.navigation.perception.cloud import Cloud
from drmpc_ros.navigation.perception.freshness import Freshness, timeout_of
from drmpc_ros.navigation.perception.grid import Grid
from drmpc_ros.navigation.perception.maps import KnownMap
from drmpc_ros.navigation.perception.points import Points
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.navigation.perception.streams import Moment, Reading, Stream
from drmpc_ros.navigation.perception.undeclared import UndeclaredPoints

# The source of a reading that names none, where none of its type is declared.
_UNNAMED = {SCAN: "", CLOUD: "cloud", GRID: "grid"}


class Sources:
    """A source that the settings declare is needed from the start, and any other once it has come.

    One name has several streams if sensors share a topic. Unnamed rows have the name "".
    `stale` says why the base must stop, and is empty if it need not.
    """

    def __init__(self, settings: Avoidance) -> None:
        self.maps: dict[str, KnownMap] = {}
        self.stale = ""
        self.warnings: list[str] = []
        self._streams: dict[str, list[Stream]] = {}
        self._undeclared = UndeclaredPoints()
        self._time = 0.0
        self._period = 0.0
        self._declare(settings)

    @property
    def streams(self) -> list[Stream]:
        return [stream for shared in self._streams.values() for stream in shared]

    @property
    def has_shown(self) -> bool:
        """Whether any source has given a reading that could be used."""
        views = any(stream.memory.view for stream in self.streams)
        return views or any(each.is_known for each in self.maps.values())

    def give_scan(self, scan: Scan, source: str | None) -> None:
        """Queue a scan for the next step. Raises InputError."""
        if not isinstance(scan, Scan):
            raise InputError(f"set_scan has {scan!r:.60}, but needs a drmpc_ros.Scan.")
        name = self._name(source, SCAN, "set_scan")
        if name and name in self.maps:
            raise InputError(f"set_scan has the source {name!r}, which is a map.")
        self._queue(name, scan)

    def give_obstacles(self, given: Any, source: str | None) -> None:
        """Queue a grid, a cloud, its beams or rows of points. Raises InputError."""
        kind = GRID if isinstance(given, Grid) else CLOUD
        if not isinstance(given, Grid | Cloud | Beams):
            given = Points.create(given, with_heights=bool(source))
            if not source:
                self._give_undeclared(given)
                return
        name = self._name(source, kind, "set_obstacles")
        is_map = isinstance(given, Grid) or (isinstance(given, Points) and name in self.maps)
        if name and name in (self._streams if is_map else self.maps):
            raise InputError(
                f"set_obstacles has a {type(given).__name__} for the source {name!r}, which is a "
                f"{'sensor' if is_map else 'map'}. Give each a name of its own."
            )
        if is_map:
            self._map(name).waiting = self._time, given
        else:
            self._queue(name, given)

    def refuse(self, source: str, fault: str) -> None:
        """Note that a source sent what could not be read. It is needed from now on."""
        self._freshness(source).fault = fault

    def advance(self, now: Moment, has_pose: bool, reach: float) -> None:
        """Take what has come, if the pose is known. Grids are outlined within `reach` metres."""
        self._time = now.time
        self._period = now.period
        self._declare(settings := now.settings)
        findings = []
        for name, part in self._parts():
            source = settings.source(name)
            timeout, key = timeout_of(source, settings, now.period, isinstance(part, KnownMap))
            if has_pose and isinstance(part, KnownMap):
                part.advance(now, source, timeout, reach)
            elif has_pose and isinstance(part, Stream):
                part.advance(now, source, timeout, self.streams)
            findings.append(part.freshness.health(self._label(name, part), now.time, timeout, key))
        stale = [text for usable, text in findings if not usable]
        has_sensor = self._streams or now.time - self._undeclared.latest <= self._timeout
        if settings.require_scan and not has_sensor:
            stale.append("the scan is missing: none has come yet")
        stale += [
            f"the base stands on an occupied cell of {self._label(name, each)}"
            for name, each in self.maps.items()
            if each.inside
        ]
        self.stale = "; ".join(stale)
        self.warnings = [text for usable, text in findings if usable and text]

    def points(self) -> Array:
        """Return the points of every source, in the fixed frame."""
        found = [each.memory.points for each in self.streams]
        found += [each.points for each in self.maps.values()]
        return found[0] if len(found) == 1 else np.concatenate([np.zeros(0, complex), *found])

    def _declare(self, settings: Avoidance) -> None:
        self._settings = settings
        for source in settings.sources:
            self._freshness(source.name)

    def _parts(self) -> Iterator[tuple[str, Stream | KnownMap]]:
        yield from self.maps.items()
        for name, shared in self._streams.items():
            yield from ((name, stream) for stream in shared)

    def _label(self, name: str, part: Stream | KnownMap) -> str:
        if isinstance(part, KnownMap):
            return f"the source {name}" if name else "the map"
        label = f"the source {name}" if name else "the scan"
        return f"{label} {part.identity}" if len(self._streams[name]) > 1 else label

    def _name(self, source: str | None, kind: str, call: str) -> str:
        """Return the source's name. A call with none means the one that is declared of its kind."""
        declared = [each.name for each in self._settings.sources]
        if source is None:
            alike = [each.name for each in self._settings.sources if each.type == kind]
            if len(alike) > 1:
                raise InputError(f"{call} needs a source, which is one of {', '.join(alike)}.")
            return alike[0] if alike else _UNNAMED[kind]
        if not isinstance(source, str) or (source and declared and source not in declared):
            wanted = f"one of obstacles.sources: {', '.join(declared)}" if declared else "a name"
            raise InputError(f"{call} has the source {source!r:.60}, but needs {wanted}.")
        return source

    def _give_undeclared(self, points: Points) -> None:
        if self._undeclared.is_sensor(points, self._time, self._timeout):
            self.maps.pop("", None)
            self._queue("", points)
        else:
            self._map("").waiting = self._time, points

    @property
    def _timeout(self) -> float:
        return timeout_of(self._settings.source(""), self._settings, self._period, False)[0]

    def _freshness(self, name: str) -> Freshness:
        if self._settings.source(name).type == GRID:
            return self._map(name).freshness
        return (self._streams[name][0] if name in self._streams else self._add(name)).freshness

    def _map(self, name: str) -> KnownMap:
        if name not in self.maps:
            self._require_room()
            self.maps[name] = KnownMap()
        return self.maps[name]

    def _queue(self, name: str, reading: Reading) -> None:
        shared = self._streams.get(name, [])
        stream = next((each for each in shared if each.is_from(reading)), None) or self._add(name)
        stream.give(self._time, reading)

    def _add(self, name: str) -> Stream:
        self._require_room()
        self._streams.setdefault(name, []).append(stream := Stream())
        return stream

    def _require_room(self) -> None:
        if len(self.streams) + len(self.maps) >= MAX_SOURCES:
            raise SizeError(
                f"There are more sensors and maps than the limit of {MAX_SOURCES}. Give each "
                "sensor the same source, frame and mount every time."
            )
