"""From scans as they arrive to points in the fixed frame, and whether they are still fresh."""

import math
from collections import deque
from dataclasses import dataclass

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.perception.memory import Memory
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.navigation.perception.view import View, view_of_points, view_of_scan
from drmpc_ros.navigation.plane import PlanarPose

# Sets of points come from a sensor once this many have each followed the last within the timeout.
_STREAM = 3
# Scans that wait for the next step, such as those of two lidars, and the poses kept to place them.
_WAITING, _POSES = 4, 200
# Of a sensor's points, this many of the nearest are kept. A map is kept whole.
_MOST = 3000
# The timeout is at least this many periods.
_PERIODS = 1.5


@dataclass(frozen=True, eq=False)
class ObstaclePoints:
    """What `set_obstacles` was given, or None if it was all NaN."""

    points: Array | None


class Sensing:
    """`stale` says why the base must not trust what it has seen, and is empty if it may."""

    def __init__(self) -> None:
        self.memory, self.stale = Memory(), ""
        self.arrivals: deque[Scan | ObstaclePoints] = deque(maxlen=_WAITING)
        self._poses: deque[tuple[float, PlanarPose]] = deque(maxlen=_POSES)
        self._latest, self._run, self._expected, self._fault = -math.inf, 0, False, ""

    @property
    def streaming(self) -> bool:
        """Whether the points come from a sensor, and not from a map that was given once."""
        return self._expected

    def advance(
        self, time: float, base: PlanarPose | None, settings: Avoidance, period: float
    ) -> None:
        """Take what has arrived, if the `base` is known."""
        timeout = max(settings.timeout, _PERIODS * period)
        self._expected |= settings.require_scan
        if base is not None:
            self._poses.appendleft((time, base))
            if self.arrivals and not self._expected:
                self._run = self._run + 1 if time - self._latest <= timeout else 1
            while self.arrivals:
                self._take(self.arrivals.popleft(), time, settings, timeout)
        self.stale = self._staleness(time - self._latest, timeout)

    def _take(
        self, given: Scan | ObstaclePoints, time: float, settings: Avoidance, timeout: float
    ) -> None:
        view: View | None = None
        if isinstance(given, Scan):
            self._expected = True
            if abs(given.age) > timeout:
                side = "past" if given.age > 0 else "future"
                self._fault = f"the last one's stamp is {abs(given.age):.3g} s in the {side}"
                return
            time -= given.age
            base = self._pose_at(time)
            mount = PlanarPose.of(settings.sensor_pose if given.mount is None else given.mount)
            sensor = base.carrying(mount) if given.pose is None else PlanarPose.of(given.pose)
            view = view_of_scan(given, sensor, base, settings)
        elif given.points is not None:
            # Without a stream, each set is the whole of a new map.
            if not self._expected:
                self.memory = Memory()
            self._expected |= self._run >= _STREAM
            view = view_of_points(given.points, self._poses[0][1], self.memory.view, settings)
        if view is None:
            self._expected, self._fault = True, "the last one has no valid range"
            return
        self.memory.take(view, time, settings, _MOST if self._expected else math.inf)
        self._latest, self._fault = max(self._latest, time), ""

    def _pose_at(self, time: float) -> PlanarPose:
        """Return the base's pose, between the two that were measured round that time."""
        late, after = self._poses[0]
        for early, before in self._poses:
            if early <= time and early < late:
                share = min((time - early) / (late - early), 2.0)
                turn = math.remainder(after.yaw - before.yaw, math.tau)
                position = before.position + share * (after.position - before.position)
                return PlanarPose(position, before.yaw + share * turn)
            late, after = early, before
        return after

    def _staleness(self, age: float, timeout: float) -> str:
        if not self._expected or (age <= timeout + 1e-9 and math.isfinite(age)):
            return ""
        if math.isinf(age):
            return f"the scan is missing: {self._fault or 'none has come yet'}"
        cause = self._fault or f"none has come for more than {timeout:g} s (obstacles.timeout)"
        return f"the scan is stale: {cause}"
