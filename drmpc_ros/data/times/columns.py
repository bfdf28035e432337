"""Which columns of a table hold its time, and their cells as one text for each row."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from drmpc_ros.data.headings import bare_name, date_part, names_time
from drmpc_ros.data.tables import Table
from drmpc_ros.data.times.spellings import is_compact

_DATE = re.compile(r"\d{1,4}([./-])\w{1,3}\1\d{2,4}(?![\d.])|\d\d?:\d\d")
_HAS_HOUR = re.compile(r":|\d{10}|\d{8}[T_ -]\d")
_CLOCK = re.compile(r"\d\d?:\d\d")
_PARTS = "year", "month", "day", "hour", "minute", "second"
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}


def time_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the column of the time, or those of its parts from the largest down, or none."""
    names = {i: name for i, name in enumerate(table.names) if i not in taken}
    parts = {date_part(name): i for i, name in reversed(names.items())}
    of_date = [parts[part] for part in _PARTS[:3] if part in parts]
    of_day = [parts[part] for part in _PARTS[3:] if part in parts] if "hour" in parts else []
    has_date = "month" in parts and "day" in parts
    named = [i for i, name in names.items() if names_time(name) and i not in of_day]
    found = [i for i in named if not _is_capital_t(names[i])]
    if not (found or has_date):
        # With no name to go by, a column of dates is likelier than T, which may be a temperature.
        found = [i for i in names if _DATE.match(table.cell(0, i))][:1] or named
    days = [i for i in found if holds_dates(table, i) and not _HAS_HOUR.search(table.cell(0, i))]
    # Beside a date, the time of day may go by any name, such as that of its zone.
    beside = [i + 1 for i in days[:1] if i + 1 in names]
    clocks = [i for i in found + beside if _CLOCK.match(table.cell(0, i))]
    others = [i for i in found if i not in days + clocks]
    # After a date, a number with no unit is the hour. If it is not, it will be refused as one.
    hours = [i for i in others if days and days[0] < i and _is_bare_number(table, i)]
    if whole := [i for i in others if i not in hours]:
        return whole[:1]
    date = days[:1] or (of_date if has_date else [])
    return date + (clocks[:1] or of_day or hours[:1])


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column holds text or compact dates, and so no count."""
    if column not in table.numeric:
        return True
    return is_compact([table.cell(0, column)]) and is_compact(table.cells(column))


def time_cells(table: Table, columns: Sequence[int]) -> list[str]:
    """Return each row's time as one text. A date that came in parts has its month first."""
    parts = {date_part(table.names[i]) or "hour": i for i in columns if not holds_dates(table, i)}
    pieces = [table.cells(i) for i in columns if i not in parts.values()]
    if in_date := [parts[part] for part in ("month", "day", "year") if part in parts]:
        rows = table.numbers(in_date)
        pieces.insert(0, ["/".join(f"{number:g}" for number in row) for row in rows.tolist()])
    if in_day := [part for part in _SECONDS_IN if part in parts]:
        sizes = np.array([_SECONDS_IN[part] for part in in_day])
        seconds = table.numbers([parts[part] for part in in_day]) @ sizes
        pieces.append(list(map(_time_of_day, seconds.round(6).tolist())))
    return [" ".join(row) for row in zip(*pieces, strict=True)]


def stated_order(table: Table, columns: Sequence[int]) -> str:
    """Return the order of day and month, if the headings give it as `Date (MM/DD/YYYY)` does."""
    headings = [table.names[column] for column in columns]
    text = " ".join(headings).upper()
    if "month" in map(date_part, headings) or re.search(r"MM\WDD\WYY", text):
        return "month first"
    return "day first" if re.search(r"DD\WMM\WYY", text) else ""


def _is_capital_t(heading: str) -> bool:
    return heading.startswith("T") and bare_name(heading) == "t"


def _is_bare_number(table: Table, column: int) -> bool:
    is_time = table.names[column].casefold() == "time" and not table.units[column]
    return is_time and not holds_dates(table, column)


def _time_of_day(seconds: float) -> str:
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
