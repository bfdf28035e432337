"""Tables of numbers, as loggers, scripts and spreadsheets save them.

The layout is worked out from the first rows. Cells stay text until a column is asked for, so
a column of notes is never an error. A row is called by its line number in the file.
"""

import math
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drmpc_ros.data.headings import bare_name, without_unit
from drmpc_ros.data.tables.cells import (
    NO_VALUE,
    logical_lines,
    number,
    plain_numbers,
    split_rows,
    trimmed,
    unformatted,
)
from drmpc_ros.data.tables.epw import with_epw_header
from drmpc_ros.data.tables.layout import SNIFF_ROWS, find_layout
from drmpc_ros.data.tables.remarks import read_remarks
from drmpc_ros.data.tables.sections import find_section
from drmpc_ros.data.text import read_text
from drmpc_ros.model.errors import InputError, SizeError

MAX_BYTES = 256 * 2**20
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 20_000
_CHUNK_ROWS = 2000
INDEX_NAMES = {"index", "idx", "i", "k", "n", "id", "no", "nr", "row", "sample", "seq", "step"}


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a file. `names` has one entry per column, empty where it has no name.

    So has `units`, from a row of them under the header or from the `remarks` around the table.
    """

    source: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    numeric: tuple[int, ...]
    separator: str
    lines: list[str]
    rows: np.ndarray
    remarks: dict[str, str]
    warnings: tuple[str, ...]

    def label(self, column: int) -> str:
        """Describe a column, counted from 0, to a user, who counts from 1."""
        return f"column {column + 1}" + (f" ({self.names[column]})" if self.names[column] else "")

    def found(self) -> str:
        """List the first columns' names, for a message."""
        return ", ".join(filter(None, self.names[:20])) or "no header"

    def find(self, name: str, key: str) -> int:
        """Return the column with this name, or this number from 1. Errors name `key`."""
        name = unicodedata.normalize("NFC", name.strip())
        for form in (str, str.casefold, bare_name, without_unit):
            # Asked for x_mm, nobody means x_m.
            sought = bare_name(name) if form is without_unit else form(name)
            found = [i for i, own in enumerate(self.names) if own and form(own) == sought]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{key} has {name!r}, which fits {' and '.join(map(self.label, found))} of "
                    f"{self.source}. Give the column's number."
                )
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        known = f"one of {', '.join(filter(None, self.names))}, or " if any(self.names) else ""
        raise InputError(
            f"{key} has {name!r}, which is not a column of {self.source}. "
            f"Use {known}a number from 1 to {len(self.names)}."
        )

    def cells(self, column: int) -> list[str]:
        """Return a column as text."""
        return [row[column].strip() for _, rows in self._chunks() for row in rows]

    def cell(self, index: int, column: int) -> str:
        """Return one cell as text."""
        row = split_rows([self.lines[index]], self.separator)[0]
        return row[column].strip() if column < len(row) else ""

    def has_number(self, index: int, column: int) -> bool:
        """Whether one cell holds a finite number."""
        return math.isfinite(number(self.cell(index, column)))

    def with_numbers(self, columns: Sequence[int]) -> list[int]:
        """Return those of the columns that have a number in any row."""
        without = set(columns) - set(self.numeric)
        for _, rows in self._chunks() if without else ():
            for column in list(without):
                if any(math.isfinite(number(cell)) for cell in {row[column] for row in rows}):
                    without.remove(column)
        return [column for column in columns if column not in without]

    def numbers(self, columns: Sequence[int], blanks: bool = False) -> np.ndarray:
        """Return these columns as finite floats, or raise an InputError that names a bad cell.

        With `blanks`, a cell that is empty, or says NaN or n/a, gives NaN.
        """
        values = np.empty((len(self.lines), len(columns)))
        marks: dict[str, str] = {}
        for start, rows in self._chunks():
            cells = [row[column] for row in rows for column in columns]
            text = "\n".join(cells)
            try:
                chunk = np.array(list(map(float, plain_numbers(text).split("\n") if cells else [])))
            except ValueError:
                chunk = np.array(list(map(number, cells)))
                text = "\n".join(map(unformatted, cells))
            for index in np.flatnonzero(~np.isfinite(chunk)).tolist():
                if blanks and cells[index].strip().casefold() in NO_VALUE:
                    continue
                raise InputError(
                    f"{self.source}, {self._cell(start, columns, cells, index)}, but a finite "
                    "number was expected, without a unit. "
                    "Correct the cell, or put # before the row to skip it."
                )
            for mark in ".,":
                if mark in text and mark not in marks:
                    index = text.count("\n", 0, text.index(mark))
                    marks[mark] = self._cell(start, columns, cells, index)
            if len(marks) == 2:
                raise InputError(
                    f"{self.source}, {marks[',']}, but {marks['.']}. One of the marks may "
                    "separate thousands. Save the file with a single decimal mark."
                )
            values[start : start + len(rows)] = chunk.reshape(len(rows), len(columns))
        return values

    def _cell(self, start: int, columns: Sequence[int], cells: list[str], index: int) -> str:
        row, column = divmod(index, len(columns))
        cell = cells[index].strip()
        content = f"has {cell[:40]!r}" if cell else "is empty"
        return f"row {self.rows[start + row]}, {self.label(columns[column])} {content}"

    def _chunks(self) -> Iterator[tuple[int, list[list[str]]]]:
        width = len(self.names)
        for start in range(0, len(self.lines), _CHUNK_ROWS):
            rows = split_rows(self.lines[start : start + _CHUNK_ROWS], self.separator)
            for index in [i for i, row in enumerate(rows) if len(row) != width]:
                row = trimmed(rows[index])
                # Between spaces, nothing shows which cell of a short row is the missing one.
                if len(row) > width or (self.separator == " " and len(row) < width):
                    raise InputError(
                        f"{self.source}, row {self.rows[start + index]} has {len(row)} cells, but "
                        f"the table has {width} columns. Check the row's separators."
                    )
                rows[index] = row + [""] * (width - len(row))
            yield start, rows


def read_table(
    path: Path, key: str, width: int | None = None, wanted: Collection[str] = ()
) -> Table:
    """Find the table in a file, or raise an InputError that names `key`.

    `width` is the number of columns expected. It only settles whether rows like `1,5` hold one
    number or two, when nothing in the file does. The names of `wanted` columns only choose among
    several tables.
    """
    source = f"{key}: {path}"
    raw = with_epw_header(_lines(read_text(path, key, MAX_BYTES), source))
    section = find_section(raw, wanted)
    layout = find_layout(raw, section.lines, section.headed, source, width)
    around = raw[: section.lines.start][:SNIFF_ROWS] + raw[section.lines.stop :][-SNIFF_ROWS:]
    remarks = read_remarks(around)
    units = tuple(
        unit or remarks.get(f"{name.casefold()} units", "")
        for name, unit in zip(layout.names, layout.units, strict=True)
    )
    others = ", ".join(str(start + 1) for start in section.others)
    warning = (
        f"{source} has several tables. The one at row {section.lines.start + 1} is read, and "
        f"what starts at row {others} is left out."
    )
    return Table(
        source=source,
        names=layout.names,
        units=units,
        numeric=layout.numeric,
        separator=layout.separator,
        lines=[raw[i] for i in layout.data],
        rows=np.array(layout.data) + 1,
        remarks=remarks,
        warnings=(warning,) if others else (),
    )


def _lines(text: str, source: str) -> list[str]:
    if text.count("\n") > MAX_LINES:
        raise SizeError(f"{source} is past the limit of {MAX_LINES:,} lines. Use part of it.")
    if max(map(len, text.split("\n"))) > MAX_LINE_LENGTH:
        raise SizeError(
            f"{source} has a line past the limit of {MAX_LINE_LENGTH:,} characters. "
            "Write one sample per row, not one per column."
        )
    return logical_lines(text)
