"""The margin from what stands, and the count of the steps that ended too near."""

import cmath
import math
from collections import deque

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT, ViolationIntegrator
from drmpc_ros.model.algebra.quick import least
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.clearance.constraints import closing
from drmpc_ros.navigation.clearance.margin import Margin
from drmpc_ros.navigation.perception.tracks import Crowd
from drmpc_ros.navigation.plane import PlanarPose

# The margin before any error is known, in metres.
_GUESS = 0.03
# A base is slow below this many m/s, or footprint radii a second, as its mean over _RECENT seconds.
_SLOW, _RECENT = 0.4, 0.4
# Seconds for which the errors of a faster motion linger.
_FADING = 1.0
# An error counts for at most this many margins, so that a jump of the pose closes no doors.
_WILD = 3.0
_INSIDE = Doubt(Cause.SOFTENED, "the base is inside its margin from an obstacle")


class ObstacleTightening:
    """`gap` is the present distance from the footprint to the nearest point.

    A base that is too near is asked to come no nearer. So that noise cannot wear that down, it is
    never asked for less than the `floor`: half the distance, once it has had the whole.

    Errors grow with speed, so a slow base has a `narrow` margin of its own, and can thread a gap
    that the other would close. `margin` is the one in force.
    """

    def __init__(self) -> None:
        self.gap, self.speed, self.margin, self.narrow = math.inf, 0.0, _GUESS, _GUESS
        self.doubt: Doubt | None = None
        self.floor = 0.0
        self._slow, self._fast, self._learned = Margin(_GUESS), Margin(_GUESS), _GUESS
        self._hasty_until = 0.0
        self._trail: deque[tuple[float, PlanarPose]] = deque()
        self._debts = {"obstacles": ViolationIntegrator(0.0), "tracks": ViolationIntegrator(0.0)}
        self._counts: dict[str, list[int]] = {}

    @property
    def violation_rates(self) -> dict[str, float]:
        return {name: violated / steps for name, (violated, steps) in self._counts.items()}

    def observe(
        self,
        time: float,
        base: PlanarPose,
        points: Array,
        crowd: Crowd | None,
        error: Array | None,
        certified: bool,
        settings: Avoidance,
    ) -> None:
        """Measure the distances at the start of a period, and learn from them."""
        scale = max(1.0, settings.footprint.outer_radius)
        self.speed = self._speed(time, base, settings.footprint.outer_radius)
        haste = self.speed / (_SLOW * scale) - 1
        if haste > 0:
            self._hasty_until = time + _FADING
        gaps, normal = _nearest(base, points, crowd, settings)
        if error is not None and any(normal.tolist()):
            margin = self._fast if time < self._hasty_until else self._slow
            most = _WILD * max(margin.size, _GUESS * scale)
            margin.learn([min(max(float(normal.dot(error[:3])), -most), most)], settings.alpha)
        for name, gap in gaps.items():
            self._count(name, gap, certified, settings)
        slow, fast = self._slow.size, max(self._slow.size, self._fast.size)
        self._learned = slow + (fast - slow) * min(max(haste, 0.0), 1.0)
        both = self._widened(np.array([slow, self._learned]), "obstacles", settings)
        self.gap, (self.narrow, self.margin) = gaps["obstacles"], both.tolist()
        self.floor = min(max(self.floor, self.gap / 2), settings.distance / 2)
        self.doubt = _INSIDE if self.gap < settings.distance + KEPT**2 * self.narrow else None

    def widened(self, margins: Array, settings: Avoidance) -> Array:
        """Return the margins to keep from tracks whose predictions have these."""
        return self._widened(margins + self._learned, "tracks", settings)

    def _widened(self, margins: Array, name: str, settings: Avoidance) -> Array:
        if settings.margin is not None:
            return np.full_like(margins, settings.margin)
        return np.minimum(margins * self._debts[name].factor, settings.max_margin)

    def _speed(self, time: float, base: PlanarPose, radius: float) -> float:
        """Return how fast the footprint's rim has lately moved."""
        trail = self._trail
        trail.append((time, base))
        while len(trail) > 2 and time - trail[1][0] >= _RECENT:
            trail.popleft()
        then, before = trail[0]
        turn = abs(math.remainder(base.yaw - before.yaw, math.tau))
        return (abs(base.position - before.position) + radius * turn) / max(time - then, _RECENT)

    def _count(self, name: str, gap: float, certified: bool, settings: Avoidance) -> None:
        if math.isinf(gap) and name not in self._counts:
            return
        violated = gap < settings.distance
        counts = self._counts.setdefault(name, [0, 0])
        counts[0] += violated
        counts[1] += 1
        debt = self._debts[name]
        debt.alpha = settings.alpha
        debt.count(violated, certified)


def _nearest(
    base: PlanarPose, points: Array, crowd: Crowd | None, settings: Avoidance
) -> tuple[dict[str, float], Array]:
    """Return the gap to the nearest point and track, and how x, y and θ close the less of them."""
    footprint = settings.footprint
    if len(points):
        ranges = np.abs(points - base.carrying(PlanarPose(footprint.centre, 0.0)).position)
        points = points[ranges - least(ranges) <= footprint.outer_radius - footprint.inner_radius]
    elif crowd is None:
        return {"obstacles": math.inf, "tracks": math.inf}, np.zeros(3)
    local = base.local(points if crowd is None else np.concatenate([points, crowd.positions]))
    gaps, outward = footprint.distance(local)
    to_points, to_tracks = gaps[: len(points)], gaps[len(points) :]
    if crowd is not None:
        to_tracks -= crowd.radii
    nearest = gaps.argmin()
    normal = closing(local[nearest], outward[nearest], cmath.exp(1j * base.yaw))
    return {"obstacles": least(to_points), "tracks": least(to_tracks)}, normal
