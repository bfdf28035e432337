"""All that a base knows of what is round it, and what follows for its next plan."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import as_rows
from drmpc_ros.navigation.clearance.constraints import Obstacles
from drmpc_ros.navigation.clearance.tightening import ObstacleTightening
from drmpc_ros.navigation.perception.intake import ObstaclePoints, Sensing
from drmpc_ros.navigation.perception.scan import Scan, checked_points
from drmpc_ros.navigation.perception.tracks import Crowd, Tracker, checked_tracks
from drmpc_ros.navigation.plane import PlanarPose

# An echo within this many metres of a track's disc is that track.
_SHELL = 0.1
# A picture shows each track at these times from now, in seconds.
_SHOWN = np.array([0.0, 0.5, 1.0, 1.5])


@dataclass(frozen=True, eq=False)
class Picture:
    """What to draw, in rows of x and y. Both outlines are in the body's frame.

    `margin` is the line that nothing should enter. `tracks` has the x, y and radius, with the
    margin, of each track at a few times from now.
    """

    footprint: Array
    margin: Array
    points: Array
    tracks: Array
    detour: Array | None


class Surroundings:
    """Each period, call `advance` and then `clearance`.

    Between the two, the local planner sets its `detour`, and whether the base is `squeezing`.
    """

    def __init__(self) -> None:
        self._sensing, self._tracks = Sensing(), Tracker()
        self._risk = ObstacleTightening()
        self._settings, self._time, self._period = Avoidance(), 0.0, 0.0
        self._base: PlanarPose | None = None
        self._crowd: Crowd | None = None
        self.detour: Array | None = None
        self.squeezing = False

    def see_scan(self, scan: Scan, source: str | None = None) -> None:
        self._sensing.arrivals.append(scan)

    def see_points(self, points: Any, source: str | None = None) -> None:
        """Take rows of x and y in the fixed frame. Raises InputError, and the old ones stay."""
        arrivals, checked = self._sensing.arrivals, ObstaclePoints(checked_points(points))
        if arrivals and isinstance(arrivals[-1], ObstaclePoints):
            arrivals.pop()
        arrivals.append(checked)

    def see_tracks(self, positions: Any, age: Any = 0.0) -> None:
        """Take every track there is, by id. Raises InputError, and the old ones stay."""
        self._tracks.arrived = checked_tracks(positions, age)

    def forget(self) -> None:
        """Drop the points that are out of view."""
        self._sensing.memory.forget()

    def advance(
        self,
        pose: Array | None,
        settings: Avoidance,
        period: float,
        error: Array | None,
        certified: bool,
    ) -> None:
        """Begin a period at `pose`, if it is known. The last step left the carried `error`."""
        self._settings, self._period, self.detour = settings, period, None
        self._time = time = self._time + period
        base = None if pose is None else PlanarPose.of(pose)
        scanned = bool(self._sensing.arrivals)
        self._sensing.advance(time, base, settings, period)
        if base is None:
            return
        self._base = base
        self._tracks.advance(time, base.position, settings.alpha)
        self._crowd = crowd = self._tracks.crowd(time, max(settings.timeout, 2 * period))
        if crowd is not None and scanned and self._sensing.streaming:
            # The echoes of what moves would stand in the way long after it has gone by.
            moving = ~crowd.standing & (crowd.radii > 0)
            self._sensing.memory.leave_out(crowd.positions[moving], crowd.radii[moving] + _SHELL)
        points = self._sensing.memory.points
        self._risk.observe(time, base, points, crowd, error, certified, settings)
        if crowd is not None:
            self._crowd = replace(crowd, margins=self._risk.widened(crowd.margins, settings))

    @property
    def must_stop(self) -> bool:
        """Whether the base is blind, and should brake."""
        return bool(self._sensing.stale)

    @property
    def doubt(self) -> Doubt | None:
        """Why this step cannot be certified, whatever its plan."""
        if self._sensing.stale:
            return Doubt(Cause.STALE_SCAN, self._sensing.stale)
        return self._risk.doubt

    @property
    def back_offs(self) -> dict[str, float]:
        """The margin from `obstacles`, and from `tracks` one period ahead, once there are any."""
        margins = {"obstacles": self._margin} if self._sensing.memory.view else {}
        if self._crowd is not None:
            margins["tracks"] = float(self._crowd.margins[int(not self._crowd.standing.all()), 0])
        return margins

    @property
    def violation_rates(self) -> dict[str, float]:
        return self._risk.violation_rates

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def is_active(self) -> bool:
        """Whether anything has been seen."""
        return self._base is not None and bool(self._sensing.memory.view or self._crowd)

    @property
    def gap(self) -> float:
        """The present distance from the footprint to the nearest point."""
        return self._risk.gap

    def free_length(self, line: Array, matter: int, half_width: float = 0.0) -> tuple[float, bool]:
        """Return how much of a line is known to be free, and whether a sensor looks at the rest."""
        if not self._sensing.streaming:
            return math.inf, True
        return self._sensing.memory.seen_along(line, matter)

    def clearance(self, later: float = 0.0) -> Obstacles | None:
        """Return the constraints of a plan, or None if there is nothing to keep clear of.

        A base that lags is at each stage of its plan `later` by so many seconds.
        """
        return self.obstacles(later) if len(self._sensing.memory.points) or self._crowd else None

    def picture(self) -> Picture | None:
        if self._base is None:
            return None
        footprint, tracks = self._settings.footprint, np.zeros((0, len(_SHOWN), 3))
        if self._crowd is not None:
            predicted, margins = self._crowd.ahead(_SHOWN)
            tracks = np.dstack([as_rows(predicted.T), (self._crowd.radii + margins).T])
        return Picture(
            as_rows(footprint.outline()),
            as_rows(footprint.outline(self._settings.distance + self._margin)),
            as_rows(self._sensing.memory.points),
            tracks,
            self.detour,
        )

    @property
    def _margin(self) -> float:
        """A gap counts as open if it leaves a share of the margin, so that is kept within one."""
        squeezing = self.squeezing and self._settings.margin is None
        return self._risk.margin * (KEPT if squeezing else 1.0)

    def obstacles(self, later: float = 0.0) -> Obstacles:
        settings, points = self._settings, self._sensing.memory.points
        return Obstacles(
            settings.footprint,
            settings.distance,
            self._margin,
            self._risk.narrow,
            self._period,
            points,
            max(self._risk.gap, self._risk.floor),
            self._risk.speed,
            self._crowd,
            later,
            self.squeezing,
        )
