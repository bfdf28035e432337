"""The released rule for `set_obstacles` with no source, which says neither map nor sensor.

Taking every such call for a map would let a dead sensor go unnoticed, and taking it for a sensor
would stop a base that was given a map once. A call that names its source never comes here.
"""

import math

from drmpc_ros.navigation.perception.points import Points

# The points are a sensor's once this many sets have each followed the last within the timeout.
_IN_A_ROW = 3


class UndeclaredPoints:
    """`latest` is the time of the last call."""

    def __init__(self) -> None:
        self.latest = -math.inf
        self._count = 0
        self._is_sensor = False

    def is_sensor(self, points: Points, time: float, timeout: float) -> bool:
        """Note a call at `time`, and return whether the calls have ever come as a sensor's do."""
        if time > self.latest:
            self._count = self._count + 1 if time - self.latest <= timeout else 1
            self.latest = time
        self._is_sensor |= self._count >= _IN_A_ROW or points.says_nothing
        return self._is_sensor
