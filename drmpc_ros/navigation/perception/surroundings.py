"""All that a base knows of what is round it, and what follows for its next plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.clearance.constraints import Obstacles
from drmpc_ros.navigation.clearance.tightening import ObstacleTightening
from drmpc_ros.navigation.perception.free_space import FreeSpace, Sight
from drmpc_ros.navigation.perception.picture import Picture as Picture
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.navigation.perception.sightings import checked_tracks
from drmpc_ros.navigation.perception.sources import Sources
from drmpc_ros.navigation.perception.streams import Moment
from drmpc_ros.navigation.perception.tracks import Crowd, Tracker
from drmpc_ros.navigation.perception.trail import Trail
from drmpc_ros.navigation.plane import PlanarPose, squared_distances

# An echo within this many metres of a track's disc is that track.
_SHELL = 0.1
# Grids are outlined for at least this many metres, or footprint radii, beyond any detour.
_REACH = 4.0
_REACH_IN_RADII = 12.0


class Surroundings:
    """Each period, call `advance` and then `clearance`.

    Between the two, the local planner sets its `detour`, and whether the base is `squeezing`.
    """

    def __init__(self, settings: Avoidance | None = None) -> None:
        self.detour: Array | None = None
        self.squeezing = False
        self._settings = settings or Avoidance()
        self._sources = Sources(self._settings)
        self._tracks = Tracker()
        self._tightening = ObstacleTightening(self._settings.alpha)
        self._trail = Trail()
        self._time = 0.0
        self._period = 0.0
        self._reach = _REACH
        self._base: PlanarPose | None = None
        self._points: Array = np.zeros(0, complex)
        self._crowd: Crowd | None = None

    def see_scan(self, scan: Scan, source: str | None = None) -> None:
        """Take a lidar's sweep. Raises InputError."""
        self._sources.give_scan(scan, source)

    def see_points(self, points: Any, source: str | None = None) -> None:
        """Take a Cloud, a Grid or rows in the fixed frame. Raises InputError, and the old stay."""
        self._sources.give_obstacles(points, source)

    def see_tracks(self, positions: Any, age: Any = 0.0) -> None:
        """Take every track there is, by id. Raises InputError, and the old ones stay."""
        self._tracks.arrived = checked_tracks(positions, age)

    def refuse(self, source: str, fault: str) -> None:
        """Note that a source sent what could not be read, to name that once it is stale."""
        self._sources.refuse(source, fault)

    def forget(self, where: Callable[[Array], Array] | None = None) -> None:
        """Drop the remembered points, or those that `where` marks. Maps and the view stay."""
        for stream in self._sources.streams:
            points = stream.memory.points
            stream.memory.forget(np.ones(len(points), bool) if where is None else where(points))
        self._points = self._sources.points()

    def forget_errors(self) -> None:
        """Learn the base's margin anew, since its model has changed."""
        self._tightening.forget_errors()

    def advance(
        self,
        pose: Array | None,
        settings: Avoidance,
        period: float,
        error: Array | None,
        certified: bool,
        skipped: int = 0,
    ) -> None:
        """Begin a period at `pose`, if it is known, after `skipped` ones that had no step.

        The last step left the propagated `error`.
        """
        self.sense(pose, settings, (1 + skipped) * period)
        self._period = period
        if pose is None:
            return
        crowd = self._crowd
        base = PlanarPose.of(pose)
        self._tightening.observe(self._time, base, self._points, crowd, error, certified, settings)
        if crowd is not None:
            self._crowd = replace(crowd, margins=self._tightening.track_margins)

    def sense(self, pose: Array | None, settings: Avoidance, period: float) -> None:
        """Take what has come in `period` seconds. Alone, this is for while another drives."""
        self.detour = None
        self._settings = settings
        self._period = period
        self._time = time = self._time + period
        base = None if pose is None else PlanarPose.of(pose)
        if base is not None:
            self._trail.add(time, base)
        reach = max(self._reach, _REACH_IN_RADII * settings.footprint.outer_radius)
        now = Moment(time, period, self._trail, settings)
        self._sources.advance(now, base is not None, reach + settings.leeway)
        if base is None:
            return
        self._base = base
        timeout = max(settings.timeout, 2 * period)
        self._tightening.learn_predictions(self._tracks.advance(time, base.position, timeout))
        self._crowd = self._tracks.crowd(time, timeout, self._tightening.track_margins)
        if self._crowd is not None:
            self._leave_out(self._crowd)
        self._points = self._sources.points()

    @property
    def must_stop(self) -> bool:
        """Whether a source has failed, and the base should brake."""
        return bool(self._sources.stale)

    @property
    def doubt(self) -> Doubt | None:
        """Why this step cannot be certified, whatever its plan."""
        if self._sources.stale:
            return Doubt(Cause.STALE_SCAN, self._sources.stale)
        return self._tightening.doubt

    @property
    def back_offs(self) -> dict[str, float]:
        """The margin from `obstacles`, and from `tracks` one period ahead, once there are any."""
        margins = {"obstacles": self._margin} if self._sources.has_shown else {}
        if self._crowd is not None:
            margins["tracks"] = float(self._crowd.margins[int(not self._crowd.standing.all()), 0])
        return margins

    @property
    def violation_rates(self) -> dict[str, float]:
        return self._tightening.violation_rates

    @property
    def warnings(self) -> list[str]:
        found = [*self._sources.warnings, self._tracks.warning, *self._tightening.warnings]
        return list(filter(None, found))

    @property
    def is_active(self) -> bool:
        """Whether anything has been seen."""
        return self._sources.has_shown or self._crowd is not None

    @property
    def gap(self) -> float:
        """The present distance from the footprint to the nearest point."""
        return self._tightening.gap

    def sight(self, line: Array, matter: int, half_width: float = 0.0) -> Sight:
        """Return how much of an evenly spaced line is known to be free. See `FreeSpace.along`."""
        self._reach = max(self._reach, abs(line[1] - line[0]) * len(line))
        return FreeSpace(self._sources).along(line, matter, half_width)

    def known_free(self, points: Array) -> Array:
        """Return which points of the fixed frame have lately been shown to be free."""
        return FreeSpace(self._sources).holds(points)

    def occupied(self, centre: complex, size: float) -> Array:
        """Return the points in the square about `centre`. Grids fill it from the next step on."""
        self._reach = max(self._reach, size / 2 - self._settings.leeway)
        apart = self._points - centre
        return self._points[np.maximum(np.abs(apart.real), np.abs(apart.imag)) <= size / 2]

    def clearance(self) -> Obstacles | None:
        """Return the constraints of a plan, or None if there is nothing to keep clear of."""
        return self.obstacles() if len(self._points) or self._crowd else None

    def obstacles(self) -> Obstacles:
        return Obstacles(
            footprint=self._settings.footprint,
            distance=self._settings.distance,
            margin=self._margin,
            narrow=self._tightening.narrow,
            period=self._period,
            points=self._points,
            gap=max(self._tightening.gap, self._tightening.floor),
            speed=self._tightening.speed,
            crowd=self._crowd,
        )

    def picture(self) -> Picture | None:
        if self._base is None:
            return None
        settings = self._settings
        kept = settings.distance + self._margin
        return Picture.of(settings.footprint, kept, self._points, self._crowd, self.detour)

    @property
    def _margin(self) -> float:
        """A gap counts as open if it leaves a share of the margin, so that is kept within one."""
        squeezing = self.squeezing and self._settings.margin is None
        return self._tightening.margin * (KEPT if squeezing else 1.0)

    def _leave_out(self, crowd: Crowd) -> None:
        """Drop the echoes of what moves, which would stand in the way long after it has gone by."""
        moving = ~crowd.standing & (crowd.radii > 0)
        for stream in self._sources.streams:
            if stream.is_renewed and moving.any():
                squares = squared_distances(crowd.positions[moving], stream.memory.points)
                spare = squares - (crowd.radii[moving, None] + _SHELL) ** 2
                stream.memory.keep(spare.min(axis=0) > 0)
