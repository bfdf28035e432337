"""How often states come, and when each came on a clock that moves in steps."""

from collections import deque
from statistics import median

# A rate within this share of one state per period is taken for just that.
TOLERANCE = 0.03
_WINDOW = 64
_FEWEST = 4


class Arrivals:
    """`spacing` is the seconds between states, or the period until they clearly come otherwise.

    `resolution` is the clock's step, so that the true time is up to that much past a reading.
    """

    def __init__(self, period: float) -> None:
        self.period = self.spacing = period
        self.resolution = 0.0
        self._intervals: deque[float] = deque(maxlen=_WINDOW)
        self._last: tuple[float, float] | None = None

    @property
    def fit_the_period(self) -> bool:
        """Whether there is a state near to every beat."""
        return self.spacing == self.period or self.spacing <= 0.52 * self.period

    @property
    def rate(self) -> float:
        """States per second, over the latest ones."""
        seconds = sum(self._intervals)
        return len(self._intervals) / seconds if seconds else 0.0

    def note(self, now: float, stamp: float | None) -> float:
        """Take a state that came while the clock read `now`, and return the time that it came.

        A state races the step of /clock that goes with it, so readings jitter by a whole step.
        Within that step, its stamp decides, or else the rhythm of the states before it.
        """
        step = min(self.resolution, self.period)
        likely = now + step / 2
        if self._last is not None:
            self._intervals.append(now - self._last[0])
            self._measure()
            likely = self._last[1] + self.spacing
        came = min(max(likely if stamp is None else stamp, now), now + step)
        self._last = now, came
        return came

    def _measure(self) -> None:
        period = self.period
        count = len(self._intervals)
        mean = sum(self._intervals) / count
        middle = median(self._intervals)
        # Lost states move only the mean, and jitter moves only the median.
        doubt = TOLERANCE * period + (0.4 * period + self.resolution) / count
        slower = mean > period + doubt and middle + self.resolution > (1 + TOLERANCE) * period
        faster = mean < period - doubt and middle < (1 - TOLERANCE) * period
        self.spacing = mean if count >= _FEWEST and (slower or faster) else period
