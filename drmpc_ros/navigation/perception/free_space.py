"""What all the sensors together know to be free."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.perception.sources import Sources
from drmpc_ros.navigation.perception.view import UNWATCHED, View, polar

# The base has come up to unseen space when it is within this many metres.
_AT_HAND = 0.1


@dataclass(frozen=True)
class Sight:
    """A line is known to be free for `length` metres. If the rest is `barred`, keep out of it.

    Otherwise the base may crawl on. `unseen` says why the rest is unknown, unless it is simply
    hidden behind an obstacle.
    """

    length: float = math.inf
    barred: bool = True
    unseen: str = ""


class FreeSpace:
    """What the sensors show free now, or did lately. With none, all but a map's unknown cells."""

    def __init__(self, sources: Sources) -> None:
        memories = [stream.memory for stream in sources.streams]
        self._maps = [] if memories else list(sources.maps.values())
        self._is_blind = bool(memories)
        self._latest = [memory.view for memory in memories if memory.view]
        self._earlier = [view for memory in memories for view in memory.earlier_views]

    def holds(self, points: Array) -> Array:
        """Return which points are known to be free."""
        if not self._latest:
            unknown = [each.is_unknown(points) for each in self._maps]
            return ~np.any([np.full(len(points), self._is_blind), *unknown], axis=0)
        free = out_of_sight(self._latest, points)[0] <= 0
        if self._earlier and not free.all():
            free[~free] = out_of_sight(self._earlier, points[~free])[0] <= 0
        return free

    def along(self, line: Array, matter: int, half_width: float) -> Sight:
        """Return how much of an evenly spaced line is known to be free.

        The edges of the lane, `half_width` to each side, need only lie at bearings that were seen.
        An obstacle that hides an edge is known, and the base keeps its distance from it. Earlier
        views are asked only if the latest leave one of the first points open, as many as `matter`.
        """
        spacing = abs(line[1] - line[0])
        count = len(line)
        if not self._latest:
            if (free := self.holds(line)).all():
                return Sight()
            cause = "no sensor has shown it" if self._is_blind else "the map marks it as unknown"
            return Sight(float(free.argmin() * spacing), self._is_blind, cause)
        aside = 1j * half_width * unit(np.gradient(line[: max(matter, 1) + 1]))
        edges = line[: len(aside), None] + aside[:, None] * (1, -1)
        points = np.append(line, edges)
        hidden, looked_at = out_of_sight(self._latest, points)
        is_open = (hidden[: min(matter, count)] > 0).any() or not looked_at[count:].all()
        if is_open and self._earlier:
            hidden_before, looked_at_before = out_of_sight(self._earlier, points)
            hidden = np.minimum(hidden, hidden_before)
            looked_at |= looked_at_before

        sight = Sight()
        if (hidden[:count] > 0).any():
            first = int((hidden > 0).argmax())
            length = max(first * spacing - min(hidden[first], spacing), 0.0)
            sight = Sight(length, *_why_unseen(self._latest, points[first]))
        if not looked_at[count:].all():
            first = int(looked_at[count:].argmin())
            length = first // 2 * spacing
            if sight.length > max(length, _AT_HAND):
                sight = Sight(length, False, _why_unseen(self._latest, points[count + first])[1])
        return sight


def out_of_sight(views: list[View], points: Array) -> tuple[Array, Array]:
    """Return how far each point lies past what the views show free, and if one looked its way."""
    positions = np.array([view.sensor.position for view in views])[:, None]
    yaws = np.array([view.sensor.yaw for view in views])[:, None]
    bearings, ranges = polar((points - positions) * np.exp(-1j * yaws))
    far = np.take_along_axis(np.array([view.bridged for view in views]), bearings, axis=1)
    return (ranges - np.maximum(far, 0.0)).min(axis=0), far.max(axis=0) > 0


def _why_unseen(views: list[View], point: complex) -> tuple[bool, str]:
    """Return whether the base must keep away from a point that is out of sight, and the cause."""
    barred = False
    hints = []
    for view in views:
        bearing = polar(view.sensor.local(np.array(point)))[0]
        if view.met[bearing]:
            return True, ""
        barred |= bool(UNWATCHED < view.bridged[bearing] <= 0)
        hints.append(view.hint)
    cause = "; ".join(dict.fromkeys(filter(None, hints)))
    return barred, cause or "it is outside every field of view or range"
