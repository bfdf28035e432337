"""Spellings of a date that only a whole column can settle, rewritten as ordinary ones."""

import re
from collections.abc import Sequence

# 20250130, 2025013014, 20250130143005 or PVGIS's 20250130:1430. Most would pass for numbers.
_COMPACT = re.compile(
    r"((?:19[5-9]|20\d)\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?:\.0+)?"
    r"(?:[:T_ -]?([01]\d|2[0-4]):?([0-5]\d)?:?([0-5]\d(?:\.\d+)?)?(?:\.0+)?)?(Z|[+-]\d\d:?\d\d)?"
)
_HOUR_MINUTE = re.compile(r"(?:[01]\d|2[0-4])[0-5][05]")
# 250130, or the month 202501.
_SIX_DIGITS = re.compile(r"[12]\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])|20\d\d(?:0[1-9]|1[0-2])")
# 08/01 00:15:00, as EnergyPlus writes it, or 30.01. 00:15.
_NO_YEAR = re.compile(r"(\d\d?)(?:(/)(\d\d?)|(\.)(\d\d?)\.)(?=\s+\d\d?:|$)")
_LEAP_DAY = re.compile(r"0?2/29|29[./]0?2")
# Both ends are written out: `A - B`, `A to B`, or ISO's `A/B`.
_SPAN = re.compile(r"(.*\d:\d\d.*?)(?:\s+(?:[-–—]|to)\s+|[–—]|/(?=\d{4}-))\d.*\d:\d\d.*")
_SHORT_SPAN = re.compile(r"(.*?(\d\d?):(\d\d)(?::\d\d)?)\s*([-–—]|to)\s*(\d\d?):(\d\d)(?::\d\d)?")


def is_compact(cells: Sequence[str]) -> bool:
    """Whether a column of digits holds dates. A count would soon run into a 13th month."""
    return 2 * sum(map(bool, map(_COMPACT.fullmatch, cells))) > len(cells)


def other_reading(cells: Sequence[str]) -> str:
    """Name what else a column of whole numbers may be than a count, or return ""."""
    if all(map(_HOUR_MINUTE.fullmatch, cells)) and any(cell[0] == "0" for cell in cells):
        return "times of day"
    return "dates" if all(map(_SIX_DIGITS.fullmatch, cells)) else ""


def lacks_year(cell: str) -> bool:
    """Whether a date has only a day and a month."""
    return _NO_YEAR.match(cell) is not None


def respelled(cells: Sequence[str]) -> list[str]:
    """Return each span's start, with compact dates spelled out, and a year where there is none."""
    starts = _starts(cells)
    if lacks_year(starts[0]):
        year = 2004 if any(map(_LEAP_DAY.match, starts)) else 2001
        return [_with_year(cell, year) for cell in starts]
    return list(map(_spelled_out, starts)) if _COMPACT.fullmatch(starts[0]) else starts


def _starts(cells: Sequence[str]) -> list[str]:
    short = _SHORT_SPAN.fullmatch(cells[0])
    if not (short or _SPAN.fullmatch(cells[0])):
        return list(cells)
    spans = [_SHORT_SPAN.fullmatch(cell) or _SPAN.fullmatch(cell) for cell in cells]
    if short and _are_offsets([span for span in spans if span and span.re is _SHORT_SPAN]):
        return list(cells)
    return [span[1] if span else cell for span, cell in zip(spans, cells, strict=True)]


def _are_offsets(spans: list[re.Match[str]]) -> bool:
    """Whether `14:00-05:00` is five hours west. An offset changes only for summer time."""
    starts = [60 * int(span[2]) + int(span[3]) for span in spans]
    ends = [60 * int(span[5]) + int(span[6]) for span in spans]
    adjoin = len(spans) > 1 and starts[1:] == ends[:-1]
    steady = len(set(ends)) <= 2 and max(ends) - min(ends) <= 60
    return spans[0][4] == "-" and steady and not adjoin


def _with_year(cell: str, year: int) -> str:
    if not (date := _NO_YEAR.match(cell)):
        return cell
    mark = date[2] or date[4]
    return f"{date[0].removesuffix(mark)}{mark}{year}{cell[date.end() :]}"


def _spelled_out(cell: str) -> str:
    if not (compact := _COMPACT.fullmatch(cell)):
        return cell
    year, month, day, hour, minute, second = compact.groups("00")[:6]
    return f"{year}-{month}-{day} {hour}:{minute}:{second}{compact[7] or ''}"
