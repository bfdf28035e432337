"""The names under which other tools save poses: `tx`, `pose.position.x`, or a quaternion."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from drmpc_ros.data.headings import without_unit
from drmpc_ros.data.tables import Table
from drmpc_ros.model.errors import InputError

_TUM = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")
# The last of each is EuRoC's, as in p_RS_R_x and q_RS_w.
_POSITION = r"(?:[tp]|pos|(?:\w+_)?(?:position|translation)|p_rs_r)_?{0}|{0}_pos(?:ition)?"
_QUATERNION = r"(?:q|quat|(?:\w+_)?(?:orientation|rotation)|q_rs)_?{0}"


def with_implied_header(table: Table, planar: bool) -> Table:
    """Name the columns of a file that has no header, if it is TUM's or a `planar` model's x, y."""
    width = len(table.names)
    if width != len(table.numeric):
        return table
    if width == len(_TUM) and not any(table.names):
        lengths = np.linalg.norm(table.numbers(range(4, 8), blanks=True), axis=1)
        if np.allclose(lengths, 1, atol=0.01):
            return replace(table, names=_TUM)
    return replace(table, names=("x", "y")) if planar and table.names == ("", "") else table


def position_columns(table: Table, axes: Collection[str], taken: Collection[int]) -> dict[str, int]:
    """Return the column of each of these `axes`, of x, y and z, that has one by another name."""
    return _find(table, _POSITION, [axis for axis in "xyz" if axis in axes], taken)


def quaternion_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the columns of a quaternion's x, y, z and w, or none."""
    columns = list(_find(table, _QUATERNION, list("xyzw"), taken).values())
    return columns if len(columns) == 4 else []


def _find(table: Table, pattern: str, axes: list[str], taken: Collection[int]) -> dict[str, int]:
    names = {i: without_unit(name) for i, name in enumerate(table.names) if i not in taken}
    columns = {}
    for axis in axes:
        found = [i for i, name in names.items() if re.fullmatch(pattern.format(axis), name)]
        if len(found) > 1:
            raise InputError(
                f"{table.source} has a pose's {axis} in {' and '.join(map(table.label, found))}. "
                "Keep one of them."
            )
        if found:
            columns[axis] = found[0]
    return columns
