"""How a base keeps clear of what is round it."""

import math
from dataclasses import dataclass, field

from drmpc_ros.model.errors import InputError
from drmpc_ros.navigation.base.footprint import Footprint

_RANGES = {
    "distance": (0.0, 1e3, "from 0 to 1000 m"),
    "alpha": (0.0, 0.999, "a share, from 0 to 0.999"),
    "margin": (0.0, 1e3, "from 0 to 1000 m"),
    "max_margin": (0.0, 1e3, "from 0 to 1000 m"),
    "detour": (0.0, 1e3, "from 0 to 1000 m"),
    "range": (1e-3, math.inf, "a positive number of metres"),
    "memory": (0.0, 600.0, "from 0 to 600 s"),
    "timeout": (1e-3, math.inf, "a positive number of seconds"),
}


@dataclass(frozen=True)
class Avoidance:
    """The footprint and the `obstacles` keys. Raises InputError."""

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

    def __post_init__(self) -> None:
        mistakes = [
            f"obstacles.{key} is {value:g}, but should be {expected}."
            for key, (low, high, expected) in _RANGES.items()
            if (value := getattr(self, key)) is not None and not low <= value <= high
        ]
        if len(self.sensor_pose) != 3 or not all(abs(each) < 1e3 for each in self.sensor_pose):
            mistakes.append(
                f"obstacles.sensor_pose is {list(self.sensor_pose)!r:.60}, but should be the "
                "sensor's x, y and yaw on the base."
            )
        if mistakes:
            raise InputError(*mistakes)

    @property
    def leeway(self) -> float:
        """How far a detour may stray from the path."""
        return max(2.0, 4 * self.footprint.half_width) if self.detour is None else self.detour
