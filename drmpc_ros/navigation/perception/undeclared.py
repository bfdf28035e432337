"""The released rule for `set_obstacles` with no source, which says neither map nor sensor.

Taking every such call for a map would let a dead sensor go unnoticed, and taking it for a sensor
would stop a base that was given a map once. A call that names its source never comes here.
"""

import math

# The points are a sensor's once this many sets have each followed the last within the timeout.
_IN_A_ROW = 3


class UndeclaredPoints:
    def __init__(self) -> None:
        self._latest = -math.inf
        self._count = 0

    def is_sensor(self, time: float, timeout: float) -> bool:
        """Note a call at `time`, and return whether the calls come as a sensor's do."""
        if time > self._latest:
            self._count = self._count + 1 if time - self._latest <= timeout else 1
            self._latest = time
        return self._count >= _IN_A_ROW
