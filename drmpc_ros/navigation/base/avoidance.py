"""How a base keeps clear of what is round it."""

import math
from dataclasses import dataclass, field, replace

from drmpc_ros.navigation.base.footprint import Footprint

SCAN = "LaserScan"
CLOUD = "PointCloud2"
GRID = "OccupancyGrid"
NO_ECHOES = "inf", "nan", "zero", "above_max"
MAX_SOURCES = 16
MIN_HEIGHT = 0.05
MAX_HEIGHT = 2.0


@dataclass(frozen=True)
class SourceSettings:
    """The keys of `obstacles.sources.NAME`. None stands for a key that is not set."""

    name: str
    type: str = SCAN
    topic: str | None = None
    pose: tuple[float, ...] | None = None
    timeout: float | None = None
    range: float | None = None
    no_echo: str | None = None
    min_height: float | None = None
    max_height: float | None = None
    field_of_view: float | None = None
    occupied: float = 65.0

    def key(self, last: str) -> str:
        """Return the name of one of its keys. The source with no name has those of `obstacles`."""
        return f"obstacles.sources.{self.name}.{last}" if self.name else f"obstacles.{last}"

    @property
    def topic_name(self) -> str:
        return self.topic or self.name or "scan"

    @property
    def heights(self) -> tuple[float, float]:
        """The heights in the base's frame between which a point is an obstacle."""
        lowest = MIN_HEIGHT if self.min_height is None else self.min_height
        return lowest, MAX_HEIGHT if self.max_height is None else self.max_height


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
    no_echo: str = "inf"
    sources: tuple[SourceSettings, ...] = ()

    def source(self, name: str) -> SourceSettings:
        """Return a source's settings, with `range` and `no_echo` filled in from those of all."""
        own = next((each for each in self.sources if each.name == name), SourceSettings(name))
        return replace(own, range=own.range or self.range, no_echo=own.no_echo or self.no_echo)

    @property
    def subscribed(self) -> list[SourceSettings]:
        """The declared sources. Unless one is a sensor, the lidar with no name joins them."""
        names = [each.name for each in self.sources]
        has_sensor = any(each.type != GRID for each in self.sources)
        return [self.source(name) for name in (names if has_sensor else ["", *names])]

    @property
    def leeway(self) -> float:
        """How far a detour may stray from the path."""
        return max(2.0, 4 * self.footprint.half_width) if self.detour is None else self.detour
