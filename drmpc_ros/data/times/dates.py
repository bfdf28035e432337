"""Dates and times of day, as loggers and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, timezone
from functools import lru_cache

import numpy as np
from dateutil import parser

from drmpc_ros.data.headings import DAY
from drmpc_ros.data.times.spellings import respelled

_SHORT_DATE = re.compile(r"(?<![\w:./-])(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d?)(?![\d:])")
_ORDERS = {"day first": (4, 3, 1), "month first": (4, 1, 3), "year first": (1, 3, 4)}
_SECONDS = r"(?P<s>[0-6]?\d(?:[.,]\d+)?)"
_CLOCK = re.compile(rf"(?<![\d:+])(?P<h>\d\d?):(?P<m>[0-5]\d)(?::{_SECONDS})?")
_STOPWATCH = re.compile(
    rf"(?:(?P<d>\d+) days?,? )?(?P<h>\d+):(?P<m>[0-5]\d)(?::{_SECONDS})?"
    r"|(?P<minutes>\d+):(?P<seconds>[0-5]\d[.,]\d+)"
)
_UNITS = {"d": DAY, "h": 3600, "m": 60, "s": 1, "minutes": 60, "seconds": 1}
_NO_DATE = datetime(1970, 1, 1, tzinfo=timezone.utc)
# GMT+0100, UTC-5 or JavaScript's GMT+0200 (Central European Summer Time), after a time of day.
_NAMED_OFFSET = re.compile(
    r"(?i)(?<=[\d\sm])\(?(?:GMT|UTC?)\s*([+−-])\s*(\d\d?)(?::?(\d\d))?\)?(?:\s*\(.*\))?(?!\d)"
)
_ZONE_NAME = re.compile(r"\d:\d\d[\d:.,]*\s*(?:[AP]M\s+)?\(?(?![AP]M\b)([A-Z]{1,5})\b(?!\s*[+−-])")
_OFFSET = re.compile(r"\d:\d\d[\d:.,]*\s*(?:[AP]M\s*)?\(?(?:GMT|UTC?)?\s*[+−-]\s*\d")
_NO_DIGITS = str.maketrans("123456789", "0" * 9)
_HALF_DAY = re.compile(r"(?i)(?<![a-z])[ap]\.?m\b")
# Hours east of Greenwich. Only differences count, and those come from a change to summer time.
_ZONES = {
    name: hours
    for hours, names in {
        0: "Z UT UTC GMT WET",
        1: "BST WEST CET MEZ",
        2: "CEST MESZ EET",
        3: "EEST",
        -4: "EDT",
        -5: "EST CDT",
        -6: "CST MDT",
        -7: "MST PDT",
        -8: "PST",
        10: "AEST",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}


def read_dates(cells: Sequence[str], order: str = "") -> tuple[np.ndarray, str]:
    """Return each cell in seconds, or NaN, and a sentence if the dates have a second reading.

    Unless the `order` of day, month and year is given, the one is taken that reads the most cells,
    and then spans the least time. It is beyond doubt if it carries the rows over midnight without
    a break.
    """
    cells = respelled(cells)
    short = _SHORT_DATE.search(cells[0])
    orders = [o for o in _ORDERS if short and (o, short[2]) != ("month first", ".")]
    if order in orders:
        orders = [order]
    readings = {
        each: np.array([_seconds(cell, each) for cell in cells]) for each in orders or ["day first"]
    }

    def rank(order: str) -> tuple[int, float]:
        return np.isnan(readings[order]).sum(), np.abs(np.diff(readings[order])).sum()

    best, *others = sorted(readings, key=rank)
    steps = np.diff(seconds := readings[best])
    for other in others:
        differing = np.abs(np.diff(readings[other]) - steps) > 1
        if not rank(other)[0] and (at := np.flatnonzero(differing & (abs(steps) >= DAY))).size:
            return seconds, (
                f"goes from {cells[at[0]]} to {cells[at[0] + 1]}, which may be {best} or {other}. "
                "Write dates as 2025-01-31."
            )
    # One cell of each shape will do to find the zones, and a long log has few shapes.
    shapes = list({cell.translate(_NO_DIGITS): cell for cell in cells}.values())
    zones = {match[1] for match in map(_ZONE_NAME.search, shapes) if match}
    if len(zones) > 1 and not zones <= _ZONES.keys():
        return seconds, (
            f"has the time zones {' and '.join(sorted(zones))}, whose distance we do not know. "
            "Write offsets, as in 14:30+01:00."
        )
    zoned = [_has_zone(cell) for cell in shapes]
    if any(zoned) and not all(zoned):
        return seconds, (
            f"has a time zone in {shapes[zoned.index(True)]}, but none in "
            f"{shapes[zoned.index(False)]}. Write an offset in every row, or in none."
        )
    if (seconds < 2 * DAY).all():  # Without dates, midnight shows only as a fall.
        seconds[1:] += DAY * np.cumsum(steps < -DAY / 2)
    return seconds, ""


def is_local(cells: Sequence[str]) -> bool:
    """Whether these times give neither an offset nor a zone."""
    return not _has_zone(respelled(cells[:3])[0])


def _has_zone(cell: str) -> bool:
    return bool(_ZONE_NAME.search(cell) or _OFFSET.search(cell))


def _seconds(cell: str, order: str) -> float:
    if match := _STOPWATCH.fullmatch(cell):
        return _duration(match.groupdict())
    if match := _CLOCK.search(cell):
        # The rows of a day then share one parse, which would otherwise take most of the time.
        parts = match.groupdict()
        hour = parts.pop("h") if _HALF_DAY.search(cell) or int(match["h"]) > 24 else "00"
        start = f"{cell[: match.start()]}{hour}:00{cell[match.end() :]}"
        return _instant(start, order) + _duration(parts)
    # dateutil would take a lone number or word for a day of its default month.
    is_date = len(re.findall(r"\d+|[^\W\d]+", cell)) >= 3
    return _instant(cell, order) if is_date else math.nan


def _duration(parts: dict[str, str | None]) -> float:
    return sum(_UNITS[unit] * float(n.replace(",", ".")) for unit, n in parts.items() if n)


@lru_cache(maxsize=64)
def _instant(text: str, order: str) -> float:
    def year_first(match: re.Match[str]) -> str:
        year, month, day = (int(match[group]) for group in _ORDERS[order])
        return date(year + 2000 * (year < 100), month, day).isoformat()

    def offset(match: re.Match[str]) -> str:
        return f" {'+' if match[1] == '+' else '-'}{match[2]:0>2}:{match[3] or '00'}"

    def zone(name: str | None, east: int | None) -> int:
        return 3600 * _ZONES.get(name or "", 0) if east is None else east

    # dateutil reads GMT+1 as POSIX does, as an hour west. In a time stamp it is an hour east.
    text = _NAMED_OFFSET.sub(offset, text)
    try:
        # Left to itself, dateutil swaps day and month row by row, wherever one passes 12.
        text = _SHORT_DATE.sub(year_first, text.removeprefix("'"), count=1)
        return parser.parse(text, default=_NO_DATE, tzinfos=zone).timestamp()
    except (ValueError, ArithmeticError):
        return math.nan
