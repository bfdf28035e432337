"""Work out a table's separator, header and data rows from its first lines."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from drmpc_ros.data.tables.cells import COMMENT, SHEET_ERROR, is_blank, number, split_rows, trimmed
from drmpc_ros.data.units import find_unit
from drmpc_ros.model.errors import InputError

SNIFF_ROWS = 200
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_DAMAGED = re.compile(
    rf"{SHEET_ERROR}|(?i:[+-]?(?:nan|inf|n/?a|null|none)$)|[\W\d]*\d[\W\d]*\w?$"
    r"|.*(?<![\w.])\d+[.,]\d+(?![\d.])"
)
_TIME = re.compile(r".*\d:\d\d|\d{1,4}[./-]\w{1,3}[./-]\d{2}")
_UNIT = re.compile(r"|[(\[].*[)\]]|[-%1]|°\w?|(?:[mkµun]?[smgNVAWK]|sec|rad|deg|Nm)(?:/\S+)?")


@dataclass(frozen=True)
class TableLayout:
    """`numeric` holds the indices of the columns of numbers, and `data` those of the data lines."""

    separator: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    numeric: tuple[int, ...]
    data: list[int]


def find_layout(
    raw: list[str], lines: range, headed: bool, source: str, width: int | None
) -> TableLayout:
    """Return the layout of these `lines`. Raises InputError if they hold no numbers.

    If they are `headed`, the first is known to be a header with a time in it.
    """
    kept = [i for i in lines if not is_blank(raw[i])]
    content = [i for i in kept if not COMMENT.match(raw[i])]
    sample = [raw[i] for i in content[:SNIFF_ROWS]]
    separator = _separator(sample, width, headed)
    cells = [trimmed(split_rows([line], separator)[0]) for line in sample]
    numeric, count, first = _extent(cells, source)
    # A row with a time is data, even if all its values are missing.
    while headed and first > 1 and any(map(_TIME.match, cells[first - 1])):
        first -= 1
    above = [i for i in kept[: kept.index(content[first])] if COMMENT.match(raw[i])][-1:]
    # numpy.savetxt and `rostopic echo -p` write the header as a comment.
    commented = split_rows([COMMENT.sub("", raw[i], count=1) for i in above], separator)
    headings = [row for row in map(trimmed, commented) if len(row) == count] + [
        row for row in cells[:first] if len(row) == count or (len(row) > count and separator != " ")
    ]
    has_units = len(headings) > 1 and all(map(is_unit, headings[-1]))
    under = headings.pop() if has_units else []
    header = headings[-1] if headings else [""] * count
    # Files that were joined repeat their header.
    repeats = {sample[i] for i in range(first) if cells[i] == header}
    data = [i for i in content[first:] if raw[i] not in repeats]
    plain = (" ".join(name.translate(_WIDE_BRACKETS).split()) for name in header)
    names = tuple(unicodedata.normalize("NFC", name) for name in plain)
    units = tuple(cell.strip("()[]-1") for cell in (under + [""] * len(names))[: len(names)])
    return TableLayout(separator, names, units, numeric, data)


def is_unit(cell: str) -> bool:
    """Whether a cell may stand in a row of units."""
    return bool(_UNIT.fullmatch(cell) or find_unit(cell))


def _separator(sample: list[str], width: int | None, headed: bool) -> str:
    """Choose the separator that yields the most numbers, and then the fewest other cells."""

    def score(separator: str) -> tuple[int, int]:
        cells = [cell for row in split_rows(sample[-20:], separator) for cell in trimmed(row)]
        numbers = sum(math.isfinite(number(cell)) for cell in cells)
        return numbers, -sum(any(map(str.isdigit, cell)) for cell in cells)

    def fits_a_header(separator: str) -> bool:
        *above, last = split_rows(sample[:10] + sample[-1:], separator) or [[]]
        headers = (row for row in above if not any(math.isfinite(number(cell)) for cell in row))
        return score(separator)[0] > 0 and any(len(row) == len(last) > 1 for row in headers)

    in_header = [each for each in ",;\t|" if headed and each in sample[0]]
    best = max(in_header or ",;\t| ", key=score)
    if best == " " and not fits_a_header(best):
        # Spaces also find numbers inside a cell, as in 24 Mar 2025.
        best = next(filter(fits_a_header, ",;\t|"), best)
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
    found = [{i for i, cell in enumerate(row) if math.isfinite(number(cell))} for row in cells]
    body = [i for i, columns in enumerate(found) if columns]
    if not body:
        shown = f" Its first row is {' '.join(cells[0])[:60]!r}." if cells else ""
        raise InputError(
            f"{source} has no numbers in its first {SNIFF_ROWS} rows.{shown} "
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
