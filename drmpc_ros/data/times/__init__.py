"""A table's time, in seconds, whatever its unit or spelling."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drmpc_ros.data.headings import DAY, units_of_time
from drmpc_ros.data.tables import Table
from drmpc_ros.data.times.columns import holds_dates, stated_order, time_cells
from drmpc_ros.data.times.columns import time_columns as time_columns
from drmpc_ros.data.times.counts import read_count
from drmpc_ros.data.times.dates import is_local, read_dates
from drmpc_ros.data.times.spellings import lacks_year, other_reading
from drmpc_ros.data.times.steps import Times
from drmpc_ros.data.times.summer_time import LocalTimes
from drmpc_ros.data.times.typical_year import as_one_year
from drmpc_ros.model.errors import InputError

# Under the heading `MTU (CET/CEST)`, ENTSO-E names the zone again in the rows beside a change.
_ZONE_PAIR = re.compile(r"\b([A-Z]{3})/([A-Z]{4})\b")


def read_times(
    table: Table,
    columns: Sequence[int],
    period: float | None = None,
    zone: str = "",
    zone_key: str = "time_zone",
) -> Times:
    """Return the time in these columns. All but a count starts at the first row.

    `period` settles a unit that the header does not give. `zone`, which the user sets by
    `zone_key`, is that of local dates. Raises an InputError that names a cell that is no time.
    """
    column = columns[0]
    where = f"{table.source}, {table.label(column)}"
    if len(columns) == 1 and not holds_dates(table, column):
        return _counted(table, column, period, where)
    cells = time_cells(table, columns)
    if pair := _ZONE_PAIR.search(table.names[column]):
        cells = [re.sub(rf"\s*\((?:{pair[1]}|{pair[2]}|{pair[0]})\)", "", cell) for cell in cells]
    seconds, doubt = read_dates(cells, stated_order(table, columns))
    for index in np.flatnonzero(np.isnan(seconds))[:1]:
        raise InputError(
            f"{table.source}, row {table.rows[index]}, {table.label(column)} has "
            f"{cells[index][:40]!r}, but a time was expected. Write seconds, 14:30:05.25 or "
            "2025-01-31 14:30:05.25, in the same way in every row."
        )
    times = Times(seconds, doubt and f"{where} {doubt}")
    has_year = abs(seconds[0]) > 2 * DAY and not lacks_year(cells[0])
    if (joined := as_one_year(seconds)) is not None:
        times = replace(times, seconds=joined)
    elif has_year and is_local(cells) and not doubt:
        times = LocalTimes(table, list(columns), seconds).read(zone, zone_key)
    return replace(times, seconds=times.seconds - times.seconds[0])


def read_rising_times(table: Table, columns: Sequence[int], zone: str = "") -> Times:
    """Return times that never fall, and are beyond doubt. Raises InputError."""
    times = read_times(table, columns, zone=zone)
    if times.doubt:
        raise InputError(times.doubt)
    for index in np.flatnonzero(np.diff(times.seconds) < 0)[:1] + 1:
        above, own = (
            " ".join(table.cell(row, column) for column in columns) for row in (index - 1, index)
        )
        raise InputError(
            f"{table.source} is out of order: row {table.rows[index]} has the time {own}, which "
            f"is before the {above} above it. Give each row a later time."
        )
    return times


def _counted(table: Table, column: int, period: float | None, where: str) -> Times:
    units = units_of_time(f"{table.names[column]} {table.units[column]}")
    times = read_count(table.numbers([column])[:, 0], units, period, where)
    first = table.cell(0, column)
    if not units and first.isdecimal() and (other := other_reading(table.cells(column))):
        doubt = (
            f"{where} starts at {first}, so it may hold {other} or seconds. "
            "Write dates as 2025-01-31 and times as 14:30, or name the column time_s."
        )
        return replace(times, doubt=doubt)
    return times
