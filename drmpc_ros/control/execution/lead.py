"""How many periods a solve is given, from the time that recent ones took."""

import math
from collections import deque
from heapq import nlargest

# A command waits for a solve for this share of a period at most, and only if recent solves took
# less than the second share.
DEADLINE = 0.45
QUICK_SOLVE = 0.35
# A solve with a lead gets this many times as long as the second slowest recent one.
ALLOWANCE = 1.2


class SolveTimes:
    """`seconds` has the recent ones, and `lead` is what they call for."""

    def __init__(self, period: float) -> None:
        self.seconds: deque[float] = deque(maxlen=20)
        self._slow: deque[bool] = deque(maxlen=8)
        self.lead = 0
        self._period = period
        self._count = 0

    def add(self, seconds: float, unled: float | None = None) -> None:
        """Take a solve's time, and the time `unled` that it needs with no lead, if that is less."""
        # The first solve also sets the solver up, so it counts only until the second.
        self._count += 1
        if self._count == 2:
            self.seconds.clear()
            self._slow.clear()
        self.seconds.append(seconds)
        self._slow.append((seconds if unled is None else unled) > QUICK_SOLVE * self._period)
        # A late solve costs one fresh command, but a lead costs every other one. So there is none
        # until two solves in a row are slow, or three of the last eight.
        lasting = all(list(self._slow)[-2:]) or sum(self._slow) >= 3
        # For the same reason it need not cover the one slowest solve.
        self.lead = lead_for(min(nlargest(2, self.seconds)), self._period) if lasting else 0


def lead_for(seconds: float, period: float) -> int:
    """Return how many commands go out during a solve this long, before its plan starts."""
    return 0 if seconds <= QUICK_SOLVE * period else math.ceil(ALLOWANCE * seconds / period)
