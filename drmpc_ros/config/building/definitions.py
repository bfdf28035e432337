"""What expressions may use beside the states and inputs: parameters, terms and tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from drmpc_ros.config.building.checked import checked_path
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.data.missing import read_whole
from drmpc_ros.data.tables import read_table
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.system import MAX_DIMENSION

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.tables import LookupTable


class Definitions:
    """Call it for the keyword arguments `parameters`, `terms` and `tables`.

    If one of them has a mistake, which `values` then holds, the call ends its `with` block.
    """

    def __init__(self, values: Parsed, base: Path | None) -> None:
        self._values = values
        self._tables: list[LookupTable] = []
        self._names = values.members("model.tables")
        with values:
            if len(self._names) > MAX_DIMENSION:
                raise SizeError(
                    f"model.tables has {len(self._names)} names, past the limit of {MAX_DIMENSION}."
                )
            for name in self._names:
                with values:
                    self._tables.append(_table(values, name, base))

    def __call__(self) -> dict[str, Any]:
        if len(self._tables) < len(self._names):
            raise InputError()
        return {
            "parameters": self._values.group("model.parameters"),
            "terms": self._values.group("model.terms"),
            "tables": self._tables,
        }


def _table(values: Parsed, name: str, base: Path | None) -> "LookupTable":
    from drmpc_ros.model.nonlinear.tables import MAX_TABLE_POINTS, LookupTable

    key = f"model.tables.{name}"
    options = values.get(f"{key}.kind", "cubic"), values.get(f"{key}.periodic", False)
    if f"{key}.file" not in values.given:
        values.require(f"{key}.x", f"{key}.y", reason=f"Give x and y, or else {key}.file.")
        return LookupTable.create(name, values[f"{key}.x"], values[f"{key}.y"], *options)
    if f"{key}.x" in values.given or f"{key}.y" in values.given:
        raise InputError(f"{key} has both a file and points. Remove one of the two.")
    if (path := checked_path(values, f"{key}.file", base)) is None:
        raise InputError()
    table = read_table(path, f"{key}.file", width=2)
    if len(table.lines) > MAX_TABLE_POINTS:
        raise SizeError(
            f"{table.source} has {len(table.lines):,} points, past the limit of "
            f"{MAX_TABLE_POINTS:,}. Thin it out."
        )
    if {"x", "y"} <= set(table.names):
        columns = [table.names.index("x"), table.names.index("y")]
    elif len(table.numeric) == 2:
        columns = list(table.numeric)
    else:
        raise InputError(
            f"{table.source} should have two columns of numbers, or ones named x and y, but has "
            f"{len(table.numeric)}: {table.found()}."
        )
    x, y = read_whole(table, columns).T
    return LookupTable.create(name, x, y, *options)
