"""A table's time, in seconds, whatever its unit or spelling."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from drmpc_ros.data.tables import Table, bare_name
from drmpc_ros.data.times.dates import COMPACT, DAY, read_dates
from drmpc_ros.model.errors import InputError

JITTER = 0.25
_UNITS = {
    word: seconds
    for seconds, words in {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millis milliseconds",
        1e-6: "us µs usec micros microseconds",
        1e-9: "ns nsec nanoseconds",
        60.0: "min mins minutes",
        3600.0: "h hr hrs hours",
        DAY: "d day days",
    }.items()
    for word in words.split()
}
_TIME = re.compile(
    r"(?:sim|elapsed|header|field_header|unix)?_?"
    r"(?:time|timestamp|stamp|date|date_?time|time_from_start|zeit|datum|temps)"
    rf"(?:_?(?:{'|'.join(_UNITS)}|utc))?|t(?:_(?:{'|'.join(_UNITS)}))?|secs?|seconds"
)
# A spreadsheet counts days from 1900. These are the years 1990 to 2079.
_DAY_NUMBERS = 32_874, 65_746
_SHEET_STEPS = np.r_[
    np.outer([1, 60], [1, 2, 5, 10, 15, 20, 30]).flat, 3600 * np.r_[1:4, 6, 12, 24]
]


@dataclass(frozen=True, eq=False)
class Times:
    """Seconds for each row. A date, a time of day or a Unix time counts from the first row.

    `doubt` names a second reading that the file does not rule out, and is otherwise empty.
    """

    seconds: np.ndarray
    doubt: str = ""


def names_time(name: str) -> bool:
    """Whether a column with this name usually holds the time."""
    return _TIME.fullmatch(bare_name(name).replace("μ", "µ")) is not None


def time_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the column named like a time, two for a date beside a time of day, or none."""
    found = [i for i, name in enumerate(table.names) if names_time(name) and i not in taken]
    found.sort(key=lambda i: table.names[i].startswith("T") and bare_name(table.names[i]) == "t")
    texts = {":" in table.cell(0, i): i for i in found if i not in table.numeric}
    return [texts[False], texts[True]] if len(texts) == 2 else found[:1]


def read_times(table: Table, columns: Sequence[int], period: float | None = None) -> Times:
    """Return the time in these columns. `period` settles a unit that the header does not give.

    Raises an InputError that names the first cell that is no time.
    """
    column = columns[0]
    where = f"{table.source}, {table.label(column)}"
    compact = COMPACT.fullmatch(table.cell(0, column))
    if column in table.numeric and not (compact and all(map(COMPACT.match, table.cells(column)))):
        heading = f"{table.names[column]} {table.units[column]}"
        return _counted(table.numbers([column])[:, 0], heading, period, where)
    cells = [" ".join(parts) for parts in zip(*map(table.cells, columns), strict=True)]
    seconds, doubt = read_dates(cells)
    for index in np.flatnonzero(np.isnan(seconds))[:1]:
        raise InputError(
            f"{table.source}, row {table.rows[index]}, {table.label(column)} has "
            f"{cells[index][:40]!r}, but a time was expected. Write seconds, 14:30:05.25 or "
            "2025-01-31 14:30:05.25, in the same way in every row."
        )
    return Times(seconds - seconds[0], doubt and f"{where} {doubt}")


def read_rising_times(table: Table, columns: Sequence[int]) -> np.ndarray:
    """Return seconds that never fall, and have only one reading. Raises InputError."""
    times = read_times(table, columns)
    if times.doubt:
        raise InputError(times.doubt)
    for index in np.flatnonzero(np.diff(times.seconds) < 0)[:1] + 1:
        raise InputError(
            f"{table.source} is out of order: row {table.rows[index]} has the time "
            f"{table.cell(index, columns[-1])}, which is before the "
            f"{table.cell(index - 1, columns[-1])} above it. Give each row a later time."
        )
    return times.seconds


def usual_step(times: np.ndarray) -> float:
    """Return the usual rise from row to row, whatever the jitter and the gaps, or else 0."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return 0.0
    median = np.quantile(steps[steps > 0], 0.5, method="lower")
    return float(steps[np.abs(steps - median) <= JITTER * median].mean())


def _counted(times: np.ndarray, name: str, period: float | None, where: str) -> Times:
    words = re.findall(r"[^\W_]+", name.lower().replace("μ", "µ"))
    step = usual_step(times)
    unix = [unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < times[0] * unit < 4e9]
    units = [_UNITS[word] for word in words if word in _UNITS] + unix
    if period is not None:
        units += [unit for unit in _UNITS.values() if 0.95 < step * unit / period < 1.05]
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
