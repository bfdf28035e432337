"""Times on a local clock, which skips an hour in spring and repeats one in autumn."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from drmpc_ros.data.headings import DAY

HOUR = 3600.0
# One zone for each common rule, by the day and the hour at which its clocks change.
COMMON_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "Asia/Jerusalem",
    "Africa/Cairo",
)
_ABBREVIATED = {"CET": "Europe/Berlin", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon"}
_IN_HEADING = re.compile(r"(?i:(?<![a-z])(?:utc|gmt))|\b[CEW]ET\b|\b[A-Z][a-z]+/[A-Z][\w/]+")
_EPOCH = datetime(1970, 1, 1)
# Every change of the clocks falls on a quarter of an hour.
_QUARTER = 900.0


@dataclass(frozen=True)
class StatedZone:
    """The zone that a file names. Unless it is `sure`, the times may keep one offset all year."""

    zone: tzinfo
    sure: bool


@dataclass(frozen=True, eq=False)
class LocalReading:
    """Times in UTC `seconds`. Those that the clock `skipped` stand at the moment of the change."""

    seconds: np.ndarray
    skipped: np.ndarray


def find_zone(name: str) -> tzinfo | None:
    """Return the zone of this name in the tz database, or None."""
    if name.upper() in ("UTC", "GMT"):
        return timezone.utc
    try:
        return ZoneInfo(_ABBREVIATED.get(name, name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def stated_zone(heading: str, remarks: Mapping[str, str]) -> StatedZone | None:
    """Return the zone in a heading such as `MTU (CET/CEST)`, or in the lines above the table."""
    if (named := _IN_HEADING.search(heading)) and (zone := find_zone(named[0])):
        return StatedZone(zone, sure="/" in heading[named.start() :])
    # Open-Meteo names the zone, but keeps the offset of the day of the download. NSRDB gives hours.
    if name := remarks.get("timezone") or remarks.get("time zone"):
        return StatedZone(find_zone(name) or timezone.utc, sure=False)
    return None


def read_local(clock: np.ndarray, zone: tzinfo) -> LocalReading:
    """Read the times on a zone's `clock`, which are in the order in which they were written."""
    before = _offsets(clock, zone, fold=0)
    after = _offsets(clock, zone, fold=1)
    offsets = before.copy()
    repeated = np.flatnonzero(before > after)
    for rows in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        steps = np.diff(clock[rows])
        if len(steps) and steps.min() <= 0:
            second_pass = rows[steps.argmin() + 1 :]
            offsets[second_pass] = after[second_pass]
    skipped = before < after
    return LocalReading(np.where(skipped, clock // HOUR * HOUR, clock) - offsets, skipped)


def _offsets(clock: np.ndarray, zone: tzinfo, fold: int) -> np.ndarray:
    """Return the seconds east of Greenwich. Only a day with a change is looked up in detail."""

    def at(times: np.ndarray) -> np.ndarray:
        distinct, index = np.unique(times, return_inverse=True)
        return np.array([_offset(time, zone, fold) for time in distinct.tolist()])[index]

    midnight = clock // DAY * DAY
    offsets = at(midnight)
    changing = offsets != at(midnight + DAY - 1)
    offsets[changing] = at(clock[changing] // _QUARTER * _QUARTER)
    return offsets


def _offset(seconds: float, zone: tzinfo, fold: int) -> float:
    moment = (_EPOCH + timedelta(seconds=seconds)).replace(fold=fold)
    return (zone.utcoffset(moment) or timedelta()).total_seconds()
