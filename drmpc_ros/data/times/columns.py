"""Which columns of a table hold its time, and their cells as one text for each row."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from drmpc_ros.data.headings import bare_name, date_part, names_time
from drmpc_ros.data.tables import Table
from drmpc_ros.data.times.spellings import is_compact

_DATE = re.compile(r"\d{1,4}([./-])\w{1,3}\1\d{2,4}(?![\d.])|\d\d?:\d\d")
_HAS_HOUR = re.compile(r":|\d{10}|\d{8}[T_ -]\d")
_PARTS = "year", "month", "day", "hour", "minute", "second"
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}


def time_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the column of the time, or those of its parts from the largest down, or none.

    If no name tells, a first column of dates is the time.
    """
    names = {i: name for i, name in enumerate(table.names) if i not in taken}
    parts = {date_part(name): i for i, name in reversed(names.items())}
    of_day = [parts[part] for part in _PARTS[3:] if part in parts] if "hour" in parts else []
    found = [i for i, name in names.items() if names_time(name) and i not in of_day]
    found.sort(key=lambda i: names[i].startswith("T") and bare_name(names[i]) == "t")
    dates = [i for i in found if holds_dates(table, i) and not _HAS_HOUR.search(table.cell(0, i))]
    # Beside a date, the time of day may go by any name, such as that of its zone.
    beside = [i + 1 for i in dates[:1] if i + 1 in names]
    clocks = [i for i in found + beside if re.match(r"\d\d?:\d\d", table.cell(0, i))]
    if dates and (clocks or of_day):
        return dates[:1] + (clocks[:1] or of_day)
    if "month" in parts and "day" in parts and set(found) <= set(clocks):
        return [parts[part] for part in _PARTS[:3] if part in parts] + (clocks[:1] or of_day)
    if found:
        return found[:1]
    if 0 in names and 0 not in table.numeric and _DATE.match(table.cell(0, 0)):
        return [0] if _HAS_HOUR.search(table.cell(0, 0)) else [0, *of_day]
    return of_day


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column holds text or compact dates, and so no count."""
    if column not in table.numeric:
        return True
    return is_compact([table.cell(0, column)]) and is_compact(table.cells(column))


def time_cells(table: Table, columns: Sequence[int]) -> list[str]:
    """Return each row's time as one text. A date that came in parts has its month first."""
    parts = {date_part(table.names[i]): i for i in columns if not holds_dates(table, i)}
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


def _time_of_day(seconds: float) -> str:
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
