"""What the lines around a table say of it: the units of its columns, and its time zone."""

import re
from collections.abc import Sequence

from drmpc_ros.data.tables.sections import loose_cells

# PVGIS: `T2m: 2-m air temperature (degree Celsius)`.
_LEGEND = re.compile(r"([^:]{1,80}): .*\(([^()]+)\)[\s,;]*")


def read_remarks(lines: Sequence[str]) -> dict[str, str]:
    """Return facts by their names in lower case, where a unit is named `COLUMN units`.

    They come as a line of names over a line of values, or as a legend.
    """
    remarks: dict[str, str] = {}
    for names, values in zip(map(loose_cells, lines), map(loose_cells, lines[1:]), strict=False):
        if len(names) == len(values):
            remarks |= dict(zip(map(str.casefold, names), values, strict=True))
    for legend in filter(None, map(_LEGEND.fullmatch, lines)):
        remarks[f"{legend[1].casefold()} units"] = legend[2]
    return remarks
