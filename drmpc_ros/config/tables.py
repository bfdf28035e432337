"""Tables of numbers, as loggers, scripts and spreadsheets save them.

The layout is worked out from the first rows. Cells stay text until a column is asked for, so
a column of notes is never an error. A row is called by its line number in the file.
"""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drmpc_ros.config.text import read_text
from drmpc_ros.model.errors import InputError, SizeError

MAX_BYTES = 256 * 2**20
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 20_000
_SNIFF_ROWS = 200
_CHUNK_ROWS = 2000

# A spreadsheet's #N/A or #DIV/0! is a bad cell. Skipped as a comment, it would lose a row.
_ERROR = r"#(?:N/?[AV]\b|[A-Z/0]+[!?]|##+(?:[,;\t]))"
_COMMENT = re.compile(rf"\s*(?!{_ERROR})(?:#+|%|//|```)")
_END_COMMENT = re.compile(r'(?<=\d)\s+#\s[^"]*$')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_DAMAGED = re.compile(
    rf"{_ERROR}|(?i:[+-]?(?:nan|inf|n/?a|null|none)$)|[\W\d]*\d[\W\d]*\w?$"
    r"|.*(?<![\w.])\d+[.,]\d+(?![\d.])"
)
_UNIT = re.compile(r"|[(\[].*[)\]]|[-%1]|°\w?|(?:[mkµun]?[smgNVAWK]|sec|rad|deg|Nm)(?:/\S+)?")
_CLOCK = re.compile(
    r"(?:sim|elapsed|header|field_header)?_?(?:time|timestamp|stamp|date|datetime|zeit|temps)"
    r"(?:_?(?:[mun]?s|sec))?|t(?:_[mun]?s)?|secs?|seconds"
)


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a file. `names` has one entry per column, empty where it has no name."""

    source: str
    names: tuple[str, ...]
    numeric: tuple[int, ...]
    separator: str
    lines: list[str]
    rows: np.ndarray

    def label(self, column: int) -> str:
        """Describe a column, counted from 0, to a user, who counts from 1."""
        return f"column {column + 1}" + (f" ({self.names[column]})" if self.names[column] else "")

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

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return these columns as finite floats, or raise an InputError that names a bad cell."""
        values = np.empty((len(self.lines), len(columns)))
        marks: dict[str, str] = {}
        for start, rows in self._chunks():
            cells = [row[column] for row in rows for column in columns]
            text = "\n".join(cells)
            try:
                chunk = np.array(list(map(float, _plain(text).split("\n") if cells else [])))
            except ValueError:
                chunk = np.array(list(map(_number, cells)))
            for index in np.flatnonzero(~np.isfinite(chunk))[:1]:
                raise InputError(
                    f"{self.source}, {self._cell(start, columns, cells, index)}, but a finite "
                    "number was expected, without a unit or a thousands separator. "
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
            rows = _split(self.lines[start : start + _CHUNK_ROWS], self.separator)
            for index in [i for i, row in enumerate(rows) if len(row) != width]:
                row = _trim(rows[index])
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
    kept = [i for i, line in enumerate(raw) if line.strip(' \t,;|"\xa0')]
    content = [i for i in kept if not _COMMENT.match(raw[i])]
    sample = [raw[i] for i in content[:_SNIFF_ROWS]]
    separator = _separator(sample, width)
    cells = [_trim(_split([line], separator)[0]) for line in sample]
    numeric, count, first = _extent(cells, source)
    above = [i for i in kept[: kept.index(content[first])] if _COMMENT.match(raw[i])][-1:]
    # numpy.savetxt and `rostopic echo -p` write the header as a comment.
    commented = _split([_COMMENT.sub("", raw[i], count=1) for i in above], separator)
    headings = [row for row in map(_trim, commented) if len(row) == count] + [
        row for row in cells[:first] if len(row) == count or (len(row) > count and separator != " ")
    ]
    if len(headings) > 1 and all(map(_UNIT.fullmatch, headings[-1])):
        headings.pop()
    header = headings[-1] if headings else [""] * count
    # Files that were joined repeat their header.
    repeats = {sample[i] for i in range(first) if cells[i] == header}
    data = [i for i in content[first:] if raw[i] not in repeats]
    names = tuple(unicodedata.normalize("NFC", " ".join(name.split())) for name in header)
    return Table(source, names, numeric, separator, [raw[i] for i in data], np.array(data) + 1)


def bare_name(name: str) -> str:
    """Return a column's name without case, unit or punctuation: `Time (s)` gives `time`."""
    return re.sub(r"[\W_]+", "_", re.sub(r"\s*[(\[]\D[^(\[]*[)\]]$", "", name).casefold()).strip(
        "_"
    )


def names_time(name: str) -> bool:
    """Whether a column with this name usually holds the time."""
    return _CLOCK.fullmatch(bare_name(name)) is not None


def _lines(text: str, source: str) -> list[str]:
    if text.count("\n") > MAX_LINES:
        raise SizeError(f"{source} is past the limit of {MAX_LINES:,} lines. Use part of it.")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise SizeError(
            f"{source} has a line past the limit of {MAX_LINE_LENGTH:,} characters. "
            "Write one sample per row, not one per column."
        )
    if "#" in text:
        lines = [_END_COMMENT.sub("", line) if "#" in line else line for line in lines]
    # A quoted cell may span lines. Joining them here keeps every row's line number.
    for i in [i for i, line in enumerate(lines) if line.count('"') % 2] if '"' in text else []:
        if _OPEN_QUOTE.search(lines[i]) and not _COMMENT.match(lines[i]):
            end = next((j for j in range(i + 1, len(lines))[:5] if lines[j].count('"') % 2), i)
            lines[i : end + 1] = [" ".join(lines[i : end + 1])] + [""] * (end - i)
    return lines


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) == len(lines):
        return rows
    # A quote was left open, and must not swallow the rows below it.
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]


def _trim(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _plain(text: str) -> str:
    # float() would read 1_0 as ten. An apostrophe marks a spreadsheet's number stored as text.
    text = text.replace(",", ".").replace("_", "?")
    text = text.replace("−", "-").replace("－", "-").replace("．", ".")
    return text.replace("\n'", "\n").removeprefix("'")


def _number(cell: str) -> float:
    try:
        return math.nan if cell.endswith(",") else float(_plain(cell))
    except ValueError:
        return math.nan


def _separator(sample: list[str], width: int | None) -> str:
    """Choose the separator that yields the most numbers, and then the fewest other cells."""

    def score(separator: str) -> tuple[int, int]:
        cells = [cell for row in _split(sample[-20:], separator) for cell in _trim(row)]
        numbers = sum(math.isfinite(_number(cell)) for cell in cells)
        return numbers, -sum(any(map(str.isdigit, cell)) for cell in cells)

    best = max(",;\t| ", key=score)
    pairs = [line.strip() for line in sample if re.match(r"\s*[+−-]?\d", line)]
    if best != "," or not all(re.fullmatch(r"[+−-]?\d+(,\d+)?([eE][+-]?\d+)?", p) for p in pairs):
        return best
    # Rows like 1,5 are one column with decimal commas or two of integers.
    if any(re.search(r"^[−-]0,|,0\d", pair) for pair in pairs):
        return ";"
    counting = [pair.split(",")[0] for pair in pairs[1:3]] in (["1", "2"], ["2", "3"])
    heading = [line for line in sample if line.strip() not in pairs][-1:]
    single = "," not in heading[0] if heading else not counting
    return ";" if width == 1 and single else ","


def _extent(cells: list[list[str]], source: str) -> tuple[tuple[int, ...], int, int]:
    """Return the numeric columns, the number of columns and the index of the first data row."""
    found = [{i for i, cell in enumerate(row) if math.isfinite(_number(cell))} for row in cells]
    body = [i for i, columns in enumerate(found) if columns]
    if not body:
        shown = f" Its first row is {' '.join(cells[0])[:60]!r}." if cells else ""
        raise InputError(
            f"{source} has no numbers in its first {_SNIFF_ROWS} rows.{shown} "
            "Expected one sample per row, with commas, semicolons, tabs or spaces between cells."
        )
    votes = Counter(column for i in body for column in found[i])
    numeric = {column for column, n in votes.items() if 2 * n >= len(body)}
    numeric = numeric or set(votes)
    lengths = Counter(len(cells[i]) for i in body)
    count = max(lengths.most_common(1)[0][0], max(numeric) + 1)
    first = next((i for i in body if numeric <= found[i]), body[0])
    # A damaged first row is still data, to be reported. It must not pass for a title.
    pandas_header = ["", *map(str, range(count - 1))]
    while first and cells[first - 1] != pandas_header:
        above = [cell for i, cell in enumerate(cells[first - 1]) if i in numeric or i >= count]
        if not (found[first - 1] & numeric or any(map(_DAMAGED.match, above))):
            break
        first -= 1
    return tuple(sorted(numeric)), count, first
