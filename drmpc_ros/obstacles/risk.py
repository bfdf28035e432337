"""The margin from what stands, and the count of the steps that ended too near."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.drives.avoidance import Avoidance
from drmpc_ros.obstacles.clearance import contacts
from drmpc_ros.obstacles.margin import Margin
from drmpc_ros.obstacles.tracks import Crowd
from drmpc_ros.obstacles.view import Pose

# The margin before any error is known, in metres.
_GUESS = 0.03


class Risk:
    """`gap` is the present distance from the footprint to the nearest point."""

    def __init__(self) -> None:
        self.gap, self.margin = math.inf, _GUESS
        self.doubt: Doubt | None = None
        self._learned = Margin(_GUESS)
        self._debts = {"obstacles": 0.0, "tracks": 0.0}
        self._counts: dict[str, list[int]] = {}

    @property
    def violation_rates(self) -> dict[str, float]:
        return {name: violated / steps for name, (violated, steps) in self._counts.items()}

    def observe(
        self,
        base: Pose,
        points: Array,
        crowd: Crowd | None,
        error: Array | None,
        certified: bool,
        settings: Avoidance,
    ) -> None:
        """Measure the distances at the start of a period, and learn from them."""
        footprint, self.gap, self.doubt = settings.footprint, math.inf, None
        if len(points):
            local = base.local(points)
            ranges = np.abs(local - footprint.centre)
            local = local[ranges <= ranges.min() + footprint.outer_radius]
            pose = np.array([[0.0, 0.0, base.yaw]])
            found = contacts(footprint, pose, np.zeros(len(local), int), local)
            nearest = found.gaps.argmin()
            self.gap = float(found.gaps[nearest])
            if error is not None:
                self._learned.learn([float(found.normals[nearest] @ error[:3])], settings.alpha)
        self._count("obstacles", self.gap, certified, settings)
        gap = math.inf
        if crowd is not None:
            gap = float(np.min(footprint.distance(base.local(crowd.positions))[0] - crowd.radii))
        self._count("tracks", gap, certified, settings)
        self.margin = float(self._widened(self._learned.size, "obstacles", settings))
        if self.gap < settings.distance + self.margin / 2:
            self.doubt = Doubt(Cause.SOFTENED, "the base is inside its margin from an obstacle")

    def widened(self, margins: Array, settings: Avoidance) -> Array:
        """Return the margins to keep from tracks whose predictions have these."""
        return self._widened(margins + self._learned.size, "tracks", settings)

    def _widened(self, margins: Array | float, name: str, settings: Avoidance) -> Array:
        if settings.margin is not None:
            return np.full_like(margins, settings.margin)
        return np.minimum(margins * 2 ** (self._debts[name] / 10), settings.max_margin)

    def _count(self, name: str, gap: float, certified: bool, settings: Avoidance) -> None:
        if math.isinf(gap) and name not in self._counts:
            return
        violated = gap < settings.distance
        counts = self._counts.setdefault(name, [0, 0])
        counts[0] += violated
        counts[1] += 1
        if certified:
            self._debts[name] = max(0.0, self._debts[name] + violated - 0.75 * settings.alpha)
