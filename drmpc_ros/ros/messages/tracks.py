"""The markers of a MarkerArray as tracks."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.frames import Pose, is_rotation
from drmpc_ros.navigation.perception.checks import FAR
from drmpc_ros.navigation.perception.sightings import MAX_TRACKS, misdated
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.frames import frame_of, seconds, stamp_of

TRACKS_KEY = "The MarkerArray"
# The others are labels and lines, which trackers draw beside what they track.
_SOLIDS = Marker.ARROW, Marker.CUBE, Marker.SPHERE, Marker.CYLINDER, Marker.MESH_RESOURCE
_LISTS = Marker.SPHERE_LIST, Marker.CUBE_LIST, Marker.POINTS

# A marker's namespace and id. A track of a list also has its place in that.
Name = tuple[Any, ...]
Disc = tuple[float, float, float]


@dataclass
class _Sighting:
    """A marker, whose `points` are in `frame`, and whose `discs` are in the model's.

    It counts as of `time`, which is its `stamp` unless that cannot be believed.
    """

    frame: str
    points: dict[Name, Array]
    radius: float
    stamp: float | None
    time: float
    expires: float
    age: float | None = None
    discs: dict[Name, Disc] | None = None

    def repeats_the_stamp_of(self, last: "_Sighting") -> bool:
        """Whether it has moved since the `last`, though its stamp says that no time has passed."""
        has_moved = not np.array_equal(list(self.points.values()), list(last.points.values()))
        return self.stamp is not None and self.stamp == last.stamp and has_moved


class TrackTable:
    """The markers that RViz would show: each stays until it is deleted, or its lifetime ends."""

    def __init__(self, locator: Locator, period: float) -> None:
        self._locator = locator
        self._period = period
        self._changed = False
        self._sightings: dict[Name, _Sighting] = {}

    def update(self, message: Any, timeout: float) -> str:
        """Take a MarkerArray, and return a warning or "". Raises InputError, and then takes none.

        A marker whose stamp stands still, or is more than `timeout` from now, counts as of now.
        """
        now = self._locator.now()
        sightings = self._alive(now)
        warning = ""
        unused = ""
        for marker in message.markers:
            name = marker.ns, marker.id
            if marker.action == Marker.DELETEALL:
                kept = [name for name in sightings if marker.ns not in ("", name[0])]
                sightings = {name: sightings[name] for name in kept}
            elif marker.action == Marker.DELETE:
                sightings.pop(name, None)
            elif marker.type in _LISTS or (marker.type in _SOLIDS and not marker.points):
                sightings[name] = new = _sighting(marker, now)
                if fault := _stamp_fault(new, self._sightings.get(name), now, timeout):
                    new.time = now
                    warning = misdated(fault)
            else:
                unused = f"the tracks have only lines, labels or markers of type {marker.type}"
        _require_few(sum(len(each.points) for each in sightings.values()))
        self._sightings = sightings
        self._changed = True
        if unused and not sightings:
            return f"{unused}, which are ignored: send spheres, cubes, cylinders or lists of them"
        return warning

    def advance(self, at: float) -> tuple[dict[Name, Disc], dict[Name, float]] | None:
        """Return each track's x, y and radius, and its age at time `at`, or None if none changed.

        Raises FrameError while one cannot be placed.
        """
        alive = self._alive(self._locator.now())
        self._changed |= len(alive) < len(self._sightings)
        self._sightings = alive
        for each in alive.values():
            # The logic counts periods, and must see that an old sighting is the same one.
            each.age = at - each.time if each.age is None else each.age + self._period
        if not self._changed:
            return None
        locate = cache(self._locator.locate)
        discs: dict[Name, Disc] = {}
        ages: dict[Name, float] = {}
        for each in alive.values():
            if each.discs is None:
                origin = locate(each.frame, each.time, "A track") or Pose.planar(0.0)
                each.discs = {}
                for name, point in each.points.items():
                    x, y, _ = origin.place(point).tolist()
                    each.discs[name] = x, y, each.radius
            discs |= each.discs
            ages |= dict.fromkeys(each.discs, each.age or 0.0)
        self._changed = False
        return discs, ages

    def _alive(self, now: float) -> dict[Name, _Sighting]:
        return {name: each for name, each in self._sightings.items() if now <= each.expires}


def _sighting(marker: Any, now: float) -> _Sighting:
    name = marker.ns, marker.id
    position = marker.pose.position
    origin = np.array([position.x, position.y, position.z])
    points: dict[Name, Array] = {name: origin}
    if marker.type in _LISTS:
        _require_few(len(marker.points))
        turn = marker.pose.orientation
        quaternion = turn.x, turn.y, turn.z, turn.w
        pose = Pose.from_quaternion(
            origin, *quaternion if is_rotation(*quaternion) else (0, 0, 0, 1)
        )
        points = {
            (*name, index): pose.place(np.array([each.x, each.y, each.z]))
            for index, each in enumerate(marker.points)
        }
    sides = abs(marker.scale.x), abs(marker.scale.y)
    if not (np.abs(np.concatenate([sides, *points.values()])) < FAR).all():
        raise InputError(
            f"{TRACKS_KEY} is not finite: see the position and the scale of the marker "
            f"{marker.ns!r:.80} {marker.id}."
        )
    is_box = marker.type in (Marker.CUBE, Marker.CUBE_LIST)
    width = math.hypot(*sides) if is_box else max(sides)
    stamp = stamp_of(marker)
    lifetime = seconds(marker.lifetime) or math.inf
    return _Sighting(frame_of(marker), points, width / 2, stamp, stamp or now, now + lifetime)


def _stamp_fault(new: _Sighting, last: _Sighting | None, now: float, timeout: float) -> str:
    if last is not None and new.repeats_the_stamp_of(last):
        return "stand still"
    if abs(age := now - new.time) > timeout:
        return f"are {abs(age):.3g} s in the {'past' if age > 0 else 'future'}"
    return ""


def _require_few(count: int) -> None:
    if count > MAX_TRACKS:
        raise SizeError(
            f"{TRACKS_KEY} makes {count:,} tracks, past the limit of {MAX_TRACKS}. "
            "Delete the markers of what is gone, or give them a lifetime."
        )
