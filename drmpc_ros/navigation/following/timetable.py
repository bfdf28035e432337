"""When a base is to be where along its route."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array


@dataclass(eq=False)
class Timetable:
    """The `places` along the route, and the `yaws` if there are any, at each of `times`."""

    times: Array
    places: Array
    yaws: Array | None
    now: float = 0.0
    has_begun: bool = False

    def advance(self, period: float) -> None:
        """Begin a period."""
        self.now += period if self.has_begun else 0.0
        self.has_begun = True

    @property
    def progress(self) -> float:
        """Where the base should be now."""
        return float(np.interp(self.now, self.times, self.places))

    def waits_for(self, progress: float) -> bool:
        """Whether it is still running, and has not passed `progress`."""
        return bool(self.now < self.times[-1] and self.progress <= progress)

    def ahead(self, period: float, count: int) -> tuple[Array, Array | None]:
        """Return the places and the yaws of that many periods, from this one."""
        times = self.now + period * np.arange(count)
        yaws = None if self.yaws is None else np.interp(times, self.times, self.yaws)
        return np.interp(times, self.times, self.places), yaws
