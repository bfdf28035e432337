"""The margin from what stands, and the count of the steps that ended too near."""

import cmath
import math

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT, Debt
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.drives.avoidance import Avoidance
from drmpc_ros.obstacles.clearance import closing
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
        self._debts = {"obstacles": Debt(0.0), "tracks": Debt(0.0)}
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
        gap = math.inf
        near = points[:0]
        if len(points):
            ranges = np.abs(points - base.carrying(Pose(footprint.centre, 0.0)).position)
            near = points[ranges <= ranges.min() + footprint.outer_radius - footprint.inner_radius]
        local = base.local(near if crowd is None else np.concatenate([near, crowd.positions]))
        gaps, outward = footprint.distance(local)
        if len(near):
            nearest = gaps[: len(near)].argmin()
            self.gap = float(gaps[nearest])
            if error is not None:
                normal = closing(local[nearest], outward[nearest], cmath.exp(1j * base.yaw))
                self._learned.learn([float(normal @ error[:3])], settings.alpha)
        if crowd is not None:
            gap = float((gaps[len(near) :] - crowd.radii).min())
        self._count("obstacles", self.gap, certified, settings)
        self._count("tracks", gap, certified, settings)
        self.margin = float(self._widened(self._learned.size, "obstacles", settings))
        if self.gap < settings.distance + KEPT * self.margin:
            self.doubt = Doubt(Cause.SOFTENED, "the base is inside its margin from an obstacle")

    def widened(self, margins: Array, settings: Avoidance) -> Array:
        """Return the margins to keep from tracks whose predictions have these."""
        return self._widened(margins + self._learned.size, "tracks", settings)

    def _widened(self, margins: Array | float, name: str, settings: Avoidance) -> Array:
        if settings.margin is not None:
            return np.full_like(margins, settings.margin)
        return np.minimum(margins * self._debts[name].factor, settings.max_margin)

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
