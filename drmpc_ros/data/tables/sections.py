"""The tables in a file, apart from the text around them.

A service writes lines about the place above its table and a legend below it, and may put a second
table after a blank line. A table of times is known by its header, whatever the separator.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from drmpc_ros.data.headings import bare_name, date_part, names_time, without_unit
from drmpc_ros.data.tables.cells import COMMENT, is_blank, number
from drmpc_ros.data.tables.layout import SNIFF_ROWS, is_unit

_DATE = re.compile(r"\d{1,4}([./-])\d\d?\1\d{2,4}")
_FIGURES = re.compile(r"[+−-]?\d[\d\WTZ]*")
_WORD = re.compile(r'[\s"]*[^\W\d]')
_TOTAL = re.compile(r'(?i)[\s"]*(?:totals?|sum|summe|average|mean)\b')
# Units and the like may stand between a header and its first row.
_ROWS_UNDER_HEADER = 3
_MAX_TABLES = 20


@dataclass(frozen=True)
class TableSection:
    """The indices of one table's `lines`. If it is `headed`, the first is a header with a time.

    `others` has the index of each other table's header.
    """

    lines: range
    headed: bool = False
    others: tuple[int, ...] = ()


def find_section(raw: list[str], wanted: Collection[str] = ()) -> TableSection:
    """Return the table with the most of the `wanted` columns, and of those the longest."""
    filled = [i for i, line in enumerate(raw) if not is_blank(line)]
    end = _end_of_data(raw, filled)
    starts = _headers(raw, [i for i in filled if i < end])
    if not starts:
        return TableSection(range(end))
    names = set(map(bare_name, wanted))

    def merit(lines: range) -> tuple[int, int]:
        header = loose_cells(raw[lines.start])
        return len(names & {*map(bare_name, header), *map(without_unit, header)}), len(lines)

    best = max(map(range, starts, [*starts[1:], end]), key=merit)
    return TableSection(best, True, tuple(start for start in starts if start != best.start))


def loose_cells(line: str) -> list[str]:
    """Split a line at the first kind of separator that it has, before the file's own is known."""
    separator = next((each for each in "\t;,|" if each in line), None)
    return [cell.strip(' "') for cell in line.split(separator)]


def _headers(raw: list[str], filled: list[int]) -> list[int]:
    """Return where each table of times starts. A header that is repeated starts none."""
    starts: list[int] = []
    for place, i in enumerate(filled):
        if place >= SNIFF_ROWS and (filled[place - 1] == i - 1 or not _WORD.match(raw[i])):
            continue
        below = [raw[j] for j in filled[place + 1 : place + 1 + _ROWS_UNDER_HEADER]]
        if (starts and raw[i] == raw[starts[-1]]) or not _heads_times(raw[i], below):
            continue
        if not starts and _has_rows_like(below[-1], [raw[j] for j in filled[:place][-SNIFF_ROWS:]]):
            return []
        # Of two lines of names, as a logger's long and short ones, the first starts the table.
        if not starts or filled[place - 1] != starts[-1]:
            starts.append(i)
        if len(starts) == _MAX_TABLES:
            break
    return starts


def _heads_times(line: str, below: list[str]) -> bool:
    cells = loose_cells(line)
    if COMMENT.match(line) or any(map(_FIGURES.fullmatch, cells)) or all(map(is_unit, cells)):
        return False
    if len(cells) > 1 and below and _DATE.match(loose_cells(below[0])[0]):
        return True
    columns = [i for i, cell in enumerate(cells) if names_time(cell) or date_part(cell) == "day"]
    return any(
        column < len(row) and any(map(str.isdigit, row[column]))
        for row in map(loose_cells, below)
        for column in columns
    )


def _has_rows_like(row: str, above: list[str]) -> bool:
    """Whether data stands above a header. A single such line may as well give the place."""
    shape = _shape(row)
    return any(shape) and sum(_shape(line) == shape for line in above) > 1


def _shape(line: str) -> list[bool]:
    return [bool(_FIGURES.fullmatch(cell)) for cell in loose_cells(line)]


def _end_of_data(raw: list[str], filled: list[int]) -> int:
    """Return where the row of totals or the prose starts that closes the file, or else its end."""
    if len(filled) > 1 and _TOTAL.match(raw[filled[-1]]) and not _WORD.match(raw[filled[-2]]):
        return filled[-1]
    end = len(raw)
    for place in range(len(filled) - 1, max(len(filled) - SNIFF_ROWS, 0), -1):
        if not _is_prose(raw[filled[place]]):
            return end
        if filled[place - 1] < filled[place] - 1:
            end = filled[place]
    return len(raw)


def _is_prose(line: str) -> bool:
    words = line.split()
    figures = sum(math.isfinite(number(word)) for word in words)
    has_number = any(math.isfinite(number(cell)) for cell in re.split(r"[\t;,|]", line))
    return bool(_WORD.match(line)) and 2 * figures < len(words) > 1 and not has_number
