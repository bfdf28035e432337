"""From a table's text to its lines, from lines to cells, and from cells to numbers."""

import csv
import math
import re

# A spreadsheet's #N/A or #DIV/0! is a bad cell. Skipped as a comment, it would lose a row.
SHEET_ERROR = r"#(?:N/?[AV]\b|[A-Z/0]+[!?]|##+(?:[,;\t]))"
COMMENT = re.compile(rf"\s*(?!{SHEET_ERROR})(?:#+|%|//|```)")
NO_VALUE = frozenset(("", "nan", "na", "n/a", "#n/a", "n/e", "null", "none", "-", "--", "–", "—"))
_END_COMMENT = re.compile(r'(?<=\d)\s+#\s[^"]*$')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_DECIMAL = r"\d[\d.,'’\s]*[.,]\d+"
_NEGATIVE = re.compile(rf"\(({_DECIMAL})\)|({_DECIMAL})-")
# A point or a comma surely groups thousands only if the other follows it. A plain space may as
# well be a lost separator, so it needs a decimal comma.
_GROUPED = re.compile(
    r"[+−-]?[1-9]\d{0,2}(?:(,(?=.*\.)|[. ](?=.*,))\d{3}(?:\1\d{3})*(?!\1)[.,]\d+"
    r"|(['’\xa0\u202f])\d{3}(?:\2\d{3})*(?:[.,]\d+)?)"
)


def is_blank(line: str) -> bool:
    """Whether a line has nothing but separators."""
    return not line.strip(' \t,;|"\xa0')


def logical_lines(text: str) -> list[str]:
    """Return the lines without their closing comments, each row at its own line number."""
    lines = text.split("\n")
    if "#" in text:
        lines = [_END_COMMENT.sub("", line) if "#" in line else line for line in lines]
    # A quoted cell may span lines. Joining them here keeps every row's line number.
    for i in [i for i, line in enumerate(lines) if line.count('"') % 2] if '"' in text else []:
        if _OPEN_QUOTE.search(lines[i]) and not COMMENT.match(lines[i]):
            end = next((j for j in range(i + 1, len(lines))[:5] if lines[j].count('"') % 2), i)
            lines[i : end + 1] = [" ".join(lines[i : end + 1])] + [""] * (end - i)
    return lines


def split_rows(lines: list[str], separator: str) -> list[list[str]]:
    """Return one row of cells for each line."""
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


def trimmed(row: list[str]) -> list[str]:
    """Return the cells stripped, without the empty ones at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def plain_numbers(text: str) -> str:
    """Respell cells, one to a line, as float() reads them."""
    # float() would read 1_0 as ten. An apostrophe marks a spreadsheet's number stored as text.
    text = text.replace(",", ".").replace("_", "?")
    text = text.replace("−", "-").replace("－", "-").replace("．", ".")
    return text.replace("\n'", "\n").removeprefix("'")


def unformatted(cell: str) -> str:
    """Undo a spreadsheet's number format where it has one reading: 1,234.5, (0.25) or 0.25-."""
    text = cell.strip()
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if grouped := _GROUPED.fullmatch(text):
        return text.replace(grouped[1] or grouped[2], "")
    return text if negative else cell


def number(cell: str) -> float:
    """Return the cell's number, or NaN."""
    try:
        return math.nan if cell.endswith(",") else float(plain_numbers(unformatted(cell)))
    except ValueError:
        return math.nan
