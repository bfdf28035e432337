"""One lidar or camera: its readings as they arrive, what it remembers, and its health."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.avoidance import Avoidance, SourceSettings
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.perception.beams import ECHO, FAILED, UNKNOWN, Beams
from drmpc_ros.navigation.perception.checks import checked_pose
from drmpc_ros.navigation.perception.cloud import Cloud, beams_of_cloud, in_view
from drmpc_ros.navigation.perception.freshness import Freshness
from drmpc_ros.navigation.perception.identity import SensorIdentity
from drmpc_ros.navigation.perception.memory import Memory
from drmpc_ros.navigation.perception.points import Points
from drmpc_ros.navigation.perception.scan import Scan, beams_of_scan
from drmpc_ros.navigation.perception.self_filter import SelfFilter
from drmpc_ros.navigation.perception.trail import Trail
from drmpc_ros.navigation.perception.view import (
    BEARINGS,
    UNWATCHED,
    View,
    view_of_beams,
    view_of_points,
)
from drmpc_ros.navigation.plane import PlanarPose

Reading = Scan | Cloud | Beams | Points
# The most readings that wait for the next step.
_WAITING = 4
# An echo this many metres outside the footprint may be the base itself.
_NOISE = 0.1
# The self filter needs this many readings to find a thin part of the base.
_SETTLING = 3
# A lidar has failed if all its echoes go at once, so many of them from this far within its range.
_VANISHED = 10
_WELL_WITHIN = 0.2


@dataclass(frozen=True, eq=False)
class Moment:
    """A step at `time`, with what a source needs to place its readings."""

    time: float
    period: float
    trail: Trail
    settings: Avoidance


class Stream:
    """Only a sensor's own views clear its points: another may look over or under what it met.

    `identity` is known once a reading has come. It `is_renewed` if one came in this period.
    """

    def __init__(self) -> None:
        self.memory = Memory()
        self.freshness = Freshness()
        self.identity: SensorIdentity | None = None
        self.is_lidar = False
        self.is_renewed = False
        self._waiting: deque[tuple[float, Reading]] = deque(maxlen=_WAITING)
        self._filter = SelfFilter(_NOISE)
        self._taken = 0

    def is_from(self, reading: Reading) -> bool:
        """Whether the reading can be this sensor's. Any can be the first."""
        return self.identity is None or self.identity.is_like(reading.identity)

    def give(self, time: float, reading: Reading) -> None:
        """Queue a reading that has come after the step at `time`."""
        self.is_lidar = isinstance(reading, Scan)
        self.identity = reading.identity
        if isinstance(reading, Points):
            self._waiting.clear()
        self._waiting.append((time, reading))

    def advance(
        self, now: Moment, source: SourceSettings, timeout: float, streams: list["Stream"]
    ) -> None:
        """Take the readings that wait. `streams` has all those of the base."""
        self.is_renewed = bool(self._waiting)
        while self._waiting:
            given_at, reading = self._waiting.popleft()
            time = given_at + now.period - reading.age
            ended = time + (max(reading.sweep, 0.0) if isinstance(reading, Scan) else 0.0)
            if not self.freshness.accepts(now.time - ended, timeout):
                continue
            view = self._view(reading, time, now, source)
            if fault := self._fault(view, source):
                self.freshness.fault = fault
                continue
            self._settle(now.trail.at(time), now.settings)
            peers = [each.memory.view for each in streams if each.is_lidar and self.is_lidar]
            others = [each for each in peers if each and each is not self.memory.view]
            self.memory.take(view, time, now.settings, others)
            self.freshness.renew(min(ended, now.time))

    def _view(self, reading: Reading, time: float, now: Moment, source: SourceSettings) -> View:
        base = now.trail.at(time)
        footprint = now.settings.footprint
        given = reading.mount if isinstance(reading, Scan | Cloud) else None
        fallback = now.settings.sensor_pose if source.pose is None else source.pose
        mount = checked_pose(fallback if given is None else given, "The mount")
        if isinstance(reading, Scan):
            beams = self._beams_of_scan(reading, mount, base, now, source)
        elif isinstance(reading, Cloud):
            beams = beams_of_cloud(reading.points.T, mount, mount, source, footprint)
        elif isinstance(reading, Beams):
            beams = reading
        elif reading.has_heights:
            frame = Pose.planar(base.yaw, base.position.real, base.position.imag).inverse
            beams = beams_of_cloud(reading.rows.T, frame, mount, source, footprint)
        else:
            return self._view_of_points(reading, mount, base, now, source)
        return view_of_beams(beams, now.trail, time, source.range or math.inf)

    def _beams_of_scan(
        self, scan: Scan, mount: Pose, base: PlanarPose, now: Moment, source: SourceSettings
    ) -> Beams:
        if scan.pose is not None:
            place = complex(base.local(as_complex(scan.pose)))
            mount = Pose.planar(scan.pose[2] - base.yaw, place.real, place.imag)
        beams = beams_of_scan(scan, mount, source)
        echoes = np.flatnonzero(beams.outcomes == ECHO)
        points = beams.origin + beams.lengths[echoes] * np.exp(1j * beams.angles[echoes])
        own = echoes[self._filter.own(points, beams.origin, now.settings.footprint)]
        # What is too near to measure may as well be something that covers the lidar.
        beams.outcomes[own] = np.where(scan.ranges[own] < 0, FAILED, UNKNOWN)
        return beams if scan.pose is None else replace(beams, base=base)

    def _view_of_points(
        self, given: Points, mount: Pose, base: PlanarPose, now: Moment, source: SourceSettings
    ) -> View:
        origin = complex(*mount.position[:2]) if source.name else 0j
        points = given.in_plane
        points = points[~self._filter.own(base.local(points), origin, now.settings.footprint)]
        sensor = base.carrying(PlanarPose(origin, 0.0))
        view = view_of_points(points, sensor, self.memory.view, source.range or math.inf)
        angles = np.arange(BEARINGS) * (math.tau / BEARINGS)
        width = source.field_of_view or math.tau
        view.far[given.says_nothing | ~in_view(angles, mount, width)] = UNWATCHED
        return view

    def _fault(self, view: View, source: SourceSettings) -> str:
        """Return why a view cannot be believed, if it cannot."""
        if len(view.points):
            return ""
        if not (view.far > 0).any():
            return f"the last one has no valid range{': ' if view.hint else ''}{view.hint}"
        # To such a driver, a dead lidar and an empty hall read the same.
        if source.no_echo in ("nan", "zero") and (last := self.memory.view) is not None:
            vanished = view.covers(last.points, -_WELL_WITHIN * view.far.max())
            if np.count_nonzero(vanished) >= _VANISHED and len(self.memory.points):
                return "all its echoes vanished at once, as when a lidar fails"
        return ""

    def _settle(self, base: PlanarPose, settings: Avoidance) -> None:
        """Drop what the first readings showed next to the base, since it may be the base itself."""
        self._taken += 1
        if self._taken <= _SETTLING and len(self.memory.points):
            gaps = settings.footprint.distance(base.local(self.memory.points))[0]
            self.memory.keep(gaps > _NOISE)
