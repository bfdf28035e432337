"""Values that stand for none, such as −999."""

from collections.abc import Sequence

import numpy as np

from drmpc_ros.data.tables import Table
from drmpc_ros.model.errors import InputError

_MARKERS = [-99, -99.9, -99.99, -999, -999.25, -999.9, -999.99, -9900, -9999, -9999.9, -99999]
# In a schedule these are as likely to mean "no limit".
_MARKERS_OF_READINGS = [99.9, 999, 999.9, 9999, 9999.9, 99_999, 999_999]


def read_with_gaps(
    table: Table, columns: Sequence[int], readings: Sequence[int] = ()
) -> tuple[np.ndarray, list[str]]:
    """Return these columns with NaN for each missing value, and warnings. Raises InputError.

    `readings` are those of the columns that an instrument or a service filled.
    """
    values = table.numbers(columns, blanks=True)
    warnings = []
    for column, entries in zip(columns, values.T, strict=True):
        marked = _marks_missing(entries, column in readings)
        entries[marked] = np.nan
        gaps = np.flatnonzero(np.isnan(entries))
        cells = table.cells(column) if len(gaps) else []
        # An empty cell and NaN are the documented ways to leave a value out.
        if rows := [row for row in gaps if cells[row].casefold() not in ("", "nan")]:
            more = f", as are {len(rows) - 1:,} more rows" if len(rows) > 1 else ""
            warnings.append(
                f"{table.source}, row {table.rows[rows[0]]}, {table.label(column)} has "
                f"{cells[rows[0]]}, and is taken as missing{more}."
            )
    return values, warnings


def read_whole(table: Table, columns: Sequence[int]) -> np.ndarray:
    """Return these columns. Raises an InputError that names any value that is missing."""
    values = table.numbers(columns)
    for column, entries in zip(columns, values.T, strict=True):
        for row in np.flatnonzero(_marks_missing(entries, is_reading=False))[:1]:
            raise InputError(
                f"{table.source}, row {table.rows[row]}, {table.label(column)} has "
                f"{entries[row]:g}, which stands for a missing value. Put # before the row to "
                "skip it, or if the value is real, change its last digit."
            )
    return values


def _marks_missing(values: np.ndarray, is_reading: bool) -> np.ndarray:
    """Return which values are markers that no other value comes near. Pressure passes 999 hPa."""
    marked = np.isin(values, _MARKERS + _MARKERS_OF_READINGS * is_reading)
    others = values[~marked]
    for marker in np.unique(values[marked]):
        if (np.abs(others - marker) < abs(marker) / 2).any():
            marked &= values != marker
    return marked


def bridged(values: np.ndarray) -> np.ndarray:
    """Fill in what is missing, straight between the values of each column."""
    rows = np.arange(len(values))
    known = np.isfinite(values).T
    return np.column_stack(
        [np.interp(rows, rows[at], each[at]) for each, at in zip(values.T, known, strict=True)]
    )
