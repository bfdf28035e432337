"""Tables of numbers, as loggers, scripts and spreadsheets save them.

The layout is worked out from the first rows. Cells stay text until a column is asked for, so
a column of notes is never an error. A row is called by its line number in the file.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drmpc_ros.data.tables.cells import (
    logical_lines,
    number,
    plain_numbers,
    split_rows,
    trimmed,
    unformatted,
)
from drmpc_ros.data.tables.layout import find_layout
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

    So has `units`, from a row of them under the header.
    """

    source: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    numeric: tuple[int, ...]
    separator: str
    lines: list[str]
    rows: np.ndarray

    def label(self, column: int) -> str:
        """Describe a column, counted from 0, to a user, who counts from 1."""
        return f"column {column + 1}" + (f" ({self.names[column]})" if self.names[column] else "")

    def found(self) -> str:
        """List the first columns' names, for a message."""
        return ", ".join(filter(None, self.names[:20])) or "no header"

    def find(self, name: str, key: str) -> int:
        """Return the column with this name, or this number from 1. Errors name `key`."""
        name = unicodedata.normalize("NFC", name.strip())
        for form in (str, str.casefold, bare_name):
            found = [i for i, own in enumerate(self.names) if own and form(own) == form(name)]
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

    def lenient_numbers(self, column: int) -> np.ndarray:
        """Return a column with NaN for each cell that holds no number."""
        return np.array(list(map(number, self.cells(column))))

    def numbers(self, columns: Sequence[int], blanks: bool = False) -> np.ndarray:
        """Return these columns as finite floats, or raise an InputError that names a bad cell.

        With `blanks`, a cell that is empty or says NaN gives NaN.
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
                if blanks and cells[index].strip().casefold() in ("", "nan"):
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


def read_table(path: Path, key: str, width: int | None = None) -> Table:
    """Find the table in a file, or raise an InputError that names `key`.

    `width` is the number of columns expected. It only settles whether rows like `1,5` hold one
    number or two, when nothing in the file does.
    """
    source = f"{key}: {path}"
    raw = _lines(read_text(path, key, MAX_BYTES), source)
    layout = find_layout(raw, source, width)
    lines = [raw[i] for i in layout.data]
    rows = np.array(layout.data) + 1
    return Table(source, layout.names, layout.units, layout.numeric, layout.separator, lines, rows)


def bare_name(name: str) -> str:
    """Return a column's name without case, unit or punctuation: `Time (s)` gives `time`."""
    without_unit = re.sub(r"\s*[(\[]\D[^(\[]*[)\]]$", "", name)
    return re.sub(r"[\W_]+", "_", without_unit.casefold()).strip("_")


def in_degrees(name: str) -> bool:
    """Whether a column's name gives degrees as its unit, as `yaw (deg)` and `yaw_deg` do."""
    return re.search(r"(?:[\W_]deg(?:rees)?|°)[)\]]?$", name.casefold()) is not None


def _lines(text: str, source: str) -> list[str]:
    if text.count("\n") > MAX_LINES:
        raise SizeError(f"{source} is past the limit of {MAX_LINES:,} lines. Use part of it.")
    if max(map(len, text.split("\n"))) > MAX_LINE_LENGTH:
        raise SizeError(
            f"{source} has a line past the limit of {MAX_LINE_LENGTH:,} characters. "
            "Write one sample per row, not one per column."
        )
    return logical_lines(text)
