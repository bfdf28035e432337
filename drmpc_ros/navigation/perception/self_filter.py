"""Which echoes come from the base itself."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import Footprint
from drmpc_ros.navigation.perception.view import BEARINGS, across, bearings_of

# The base is in the way at a bearing if this share of the near echoes there lies inside it.
_INSIDE = 0.05
# That share is taken over this many bearings to each side. Each reading fades the earlier ones.
_NEIGHBOURS = 2
_FADING = 0.9


class SelfFilter:
    """An echo inside the footprint is the base's own, and noise carries some of those outside.

    A part of the base moves with the sensor, so it stays at its bearing. An echo up to `noise`
    metres outside is therefore dropped only at a bearing where others keep falling inside.
    """

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self._near = np.zeros(BEARINGS)
        self._inside = np.zeros(BEARINGS)

    def own(self, points: Array, origin: complex, footprint: Footprint) -> Array:
        """Return which `points` of the base's frame, as seen from `origin`, are the base."""
        own = np.abs(points - footprint.centre) < footprint.outer_radius + self._noise
        if not own.any():
            return own
        gaps = footprint.distance(points[own])[0]
        bearings = bearings_of(np.angle(points[own] - origin))
        near = gaps < self._noise
        inside = gaps < 0
        self._near = _FADING * self._near + np.bincount(bearings[near], minlength=BEARINGS)
        self._inside = _FADING * self._inside + np.bincount(bearings[inside], minlength=BEARINGS)
        in_the_way = across(np.add, self._inside - _INSIDE * self._near, _NEIGHBOURS) > 0
        own[own] = inside | near & in_the_way[bearings]
        return own
