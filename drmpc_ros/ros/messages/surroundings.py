"""A LaserScan as a scan, and the markers of a MarkerArray as tracks."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.perception.checks import FAR
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.navigation.perception.tracks import MAX_TRACKS
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.frames import frame_of, seconds, stamp_of

SCAN_KEY, TRACKS_KEY = "The scan", "The MarkerArray"
# The others are labels and lines, which trackers draw beside what they track.
_SOLIDS = Marker.ARROW, Marker.CUBE, Marker.SPHERE, Marker.CYLINDER, Marker.MESH_RESOURCE

Name = tuple[str, int]


def read_scan(message: Any, mount: Pose | None, age: float) -> Scan:
    """Return the scan, which is `age` seconds older than the next state. Raises InputError.

    `mount` is the sensor's pose on the base, or None for `obstacles.sensor_pose`.
    """
    place, turn = None, 1.0
    if mount is not None:
        place = *mount.position[:2].tolist(), mount.heading
        # Seen from above, a sensor that hangs upside down sweeps the other way.
        turn = math.copysign(1.0, mount.rotation[2, 2])
    angles = turn * message.angle_min, turn * message.angle_increment
    return Scan(message.ranges, *angles, message.range_min, message.range_max, place, age)


@dataclass
class _Sighting:
    """`point` is in `frame`, and `place` in the model's."""

    frame: str
    point: Array
    radius: float
    stamp: float
    expires: float
    age: float | None = None
    place: tuple[float, float, float] | None = None


class TrackTable:
    """The markers that RViz would show: each stays until it is deleted, or its lifetime ends."""

    def __init__(self, locator: Locator, period: float) -> None:
        self._locator, self._period, self._changed = locator, period, False
        self._sightings: dict[Name, _Sighting] = {}

    def update(self, message: Any) -> None:
        """Take a MarkerArray. Raises InputError, and then takes none of it."""
        now = self._locator.now()
        sightings = self._alive(now)
        for marker in message.markers:
            if marker.action == Marker.DELETEALL:
                kept = [name for name in sightings if marker.ns not in ("", name[0])]
                sightings = {name: sightings[name] for name in kept}
            elif marker.action == Marker.DELETE:
                sightings.pop((marker.ns, marker.id), None)
            elif marker.type in _SOLIDS and not marker.points:
                sightings[marker.ns, marker.id] = _sighting(marker, now)
        if len(sightings) > MAX_TRACKS:
            raise SizeError(
                f"{TRACKS_KEY} makes {len(sightings):,} tracks, past the limit of {MAX_TRACKS}. "
                "Delete the markers of what is gone, or give them a lifetime."
            )
        self._sightings, self._changed = sightings, True

    def advance(
        self, at: float
    ) -> tuple[dict[Name, tuple[float, float, float]], dict[Name, float]] | None:
        """Return each track's x, y and radius, and its age at time `at`, or None if none changed.

        Raises FrameError while one cannot be placed.
        """
        alive = self._alive(self._locator.now())
        self._sightings, self._changed = alive, self._changed or len(alive) < len(self._sightings)
        for each in alive.values():
            # The logic counts periods, and must see that an old sighting is the same one.
            each.age = at - each.stamp if each.age is None else each.age + self._period
        if not self._changed:
            return None
        locate, places, ages = cache(self._locator.locate), {}, {}
        for name, each in self._sightings.items():
            if each.place is None:
                origin = locate(each.frame, each.stamp, "A track")
                x, y, _ = (origin.place(each.point) if origin else each.point).tolist()
                each.place = x, y, each.radius
            places[name], ages[name] = each.place, each.age or 0.0
        self._changed = False
        return places, ages

    def _alive(self, now: float) -> dict[Name, _Sighting]:
        return {name: each for name, each in self._sightings.items() if now <= each.expires}


def _sighting(marker: Any, now: float) -> _Sighting:
    position, scale = marker.pose.position, marker.scale
    sides = abs(scale.x), abs(scale.y)
    numbers = np.array([position.x, position.y, position.z, *sides])
    if not (np.abs(numbers) < FAR).all():
        raise InputError(
            f"{TRACKS_KEY} is not finite: see the position and the scale of the marker "
            f"{marker.ns!r:.80} {marker.id}."
        )
    width = math.hypot(*sides) if marker.type == Marker.CUBE else max(sides)
    stamp = stamp_of(marker) or now
    lifetime = seconds(marker.lifetime) or math.inf
    return _Sighting(frame_of(marker), numbers[:3], width / 2, stamp, now + lifetime)
