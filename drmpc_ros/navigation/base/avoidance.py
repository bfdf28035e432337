"""How a base keeps clear of what is round it."""

import math
from dataclasses import dataclass, field

from drmpc_ros.navigation.base.footprint import Footprint


@dataclass(frozen=True)
class Avoidance:
    """The footprint and the `obstacles` keys."""

    footprint: Footprint = field(default_factory=Footprint)
    distance: float = 0.05
    alpha: float = 0.01
    margin: float | None = None
    max_margin: float = 1.0
    detour: float | None = None
    range: float = math.inf
    memory: float = 5.0
    timeout: float = 0.5
    require_scan: bool = False
    sensor_pose: tuple[float, ...] = (0.0, 0.0, 0.0)

    @property
    def leeway(self) -> float:
        """How far a detour may stray from the path."""
        return max(2.0, 4 * self.footprint.half_width) if self.detour is None else self.detour
