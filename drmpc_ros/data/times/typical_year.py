"""Typical years, which string together months that were measured in different years."""

import numpy as np

from drmpc_ros.data.headings import DAY

_YEAR = 365 * DAY
_DAYS_BEFORE_MARCH = 59


def as_one_year(seconds: np.ndarray) -> np.ndarray | None:
    """Return the seconds as if the months were of one year, or None if they are already.

    Such a file shows by a month that follows on from the row above, but for whole years.
    """
    steps = np.diff(seconds)
    days = (seconds // DAY).astype("datetime64[D]")
    within_year = np.diff(_since_new_year(days) + seconds % DAY) % _YEAR
    starts_month = (days == days.astype("datetime64[M]"))[1:]
    follows_on = starts_month & (within_year > 0) & (within_year <= DAY)
    if not (follows_on & (np.abs(steps) > _YEAR / 2)).any():
        return None
    return seconds[0] + np.append(0, np.cumsum(np.where(follows_on, within_year, steps)))


def _since_new_year(days: np.ndarray) -> np.ndarray:
    """Return the seconds to each day's start, in a year that has no 29th of February."""
    years = days.astype("datetime64[Y]")
    count = (days - years).astype(int)
    is_leap = ((years + 1).astype("datetime64[D]") - years).astype(int) > 365
    return DAY * (count - (is_leap & (count > _DAYS_BEFORE_MARCH)))
