"""When a base is to be where along its route."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array


@dataclass(eq=False)
class Timetable:
    """The `places` along the route, and the `yaws` if there are any, at each of `times`.

    `now` is None until its first period.
    """

    times: Array
    places: Array
    yaws: Array | None
    now: float | None = None

    def advance(self, period: float) -> None:
        self.now = 0.0 if self.now is None else self.now + period

    @property
    def progress(self) -> float:
        """Where the base should be now."""
        return float(np.interp(self.now or 0.0, self.times, self.places))

    def waits_for(self, progress: float) -> bool:
        """Whether it is still running, and has not passed `progress`."""
        return bool((self.now or 0.0) < self.times[-1] and self.progress <= progress)

    def ahead(self, period: float, count: int) -> tuple[Array, Array | None]:
        """Return the places and the yaws of that many periods, from this one."""
        times = (self.now or 0.0) + period * np.arange(count)
        yaws = None if self.yaws is None else np.interp(times, self.times, self.yaws)
        return np.interp(times, self.times, self.places), yaws
