"""Times that are plain numbers: a count in some unit, a Unix time or a spreadsheet's days."""

import numpy as np

from drmpc_ros.data.headings import DAY, TIME_UNITS
from drmpc_ros.data.times.steps import JITTER, Times, usual_step

# A spreadsheet counts days from 1900. These are the years 1990 to 2079.
_DAY_NUMBERS = 32_874, 65_746
_SHEET_STEPS = np.r_[
    np.outer([1, 60], [1, 2, 5, 10, 15, 20, 30]).flat, 3600 * np.r_[1:4, 6, 12, 24]
]


def read_count(times: np.ndarray, stated: list[float], period: float | None, where: str) -> Times:
    """Return seconds. The unit is the `stated` one, or follows from the size or the `period`."""
    step = usual_step(times)
    unix = [unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < times[0] * unit < 4e9]
    units = stated + unix
    if period is not None:
        units += [unit for unit in TIME_UNITS.values() if 0.95 < step * unit / period < 1.05]
    dated = _DAY_NUMBERS[0] < times[0] < _DAY_NUMBERS[1]
    doubt = ""
    if dated and not units and 0 < step <= 1:
        # 0.01042 is a quarter of an hour, but 0.25 may as well be a quarter of a second.
        round_days = np.isclose(step * DAY, _SHEET_STEPS, rtol=0.01).any()
        round_seconds = any(abs(float(f"{x:.1g}") / x - 1) < 0.005 for x in (step, 1 / step))
        units = [DAY] if round_days and not round_seconds else []
        if round_days or np.mean(np.abs(np.diff(times) - step) > JITTER * step) > 0.25:
            doubt = (
                f"{where} starts at {times[0]:g}, so it may hold a spreadsheet's day numbers, "
                f"{step * DAY:.4g} s apart, or seconds, {step:.4g} s apart. "
                "Name the column time_days or time_s."
            )
    unit = units[0] if units else 1.0
    start = times[0] if unix or (dated and unit == DAY) else 0.0
    return Times((times - start) * unit, doubt)
