"""Columns that go by the names of a model's quantities, and come in their units."""

import difflib
from collections.abc import Collection, Sequence

import numpy as np

from drmpc_ros.data.headings import bare_name, names_time, without_unit
from drmpc_ros.data.missing import read_with_gaps
from drmpc_ros.data.tables import INDEX_NAMES, Table
from drmpc_ros.data.units import conversion, split_unit, temperature_unit
from drmpc_ros.model.errors import InputError


def match_columns(table: Table, names: Sequence[str], taken: Collection[int]) -> dict[str, int]:
    """Return the column of each name that has one, whatever its case, punctuation or unit.

    Raises InputError if a name has two.
    """
    columns: dict[str, int] = {}
    for heading_form, name_form in (
        (str, str),
        (str.casefold, str.casefold),
        (bare_name, bare_name),
        (without_unit, bare_name),
    ):
        for name in (name for name in names if name not in columns):
            found = [
                i
                for i, heading in enumerate(table.names)
                if heading_form(heading) == name_form(name) and i not in (*taken, *columns.values())
            ]
            if len(found) > 1:
                raise InputError(
                    f"{table.source} has {name} in {' and '.join(map(table.label, found))}. "
                    "Keep one of them."
                )
            if found:
                columns[name] = found[0]
    return columns


def spare_columns(table: Table, used: Collection[int], known: Sequence[str] = ()) -> list[int]:
    """Return the columns of numbers that are not used, not `known`, and no time or index."""
    harmless = INDEX_NAMES | set(map(bare_name, known))
    others = [
        i
        for i, heading in enumerate(table.names)
        if i not in used
        and (i > 0 or heading)
        and harmless.isdisjoint((bare_name(heading), without_unit(heading)))
        and not names_time(heading)
    ]
    return table.with_numbers(others)


def meant(heading: str, names: Sequence[str], likeness: float = 0.6) -> str:
    """Return the name that this heading may be a misspelling of, or else an empty string."""
    bare = {bare_name(name): name for name in names}
    close = difflib.get_close_matches(without_unit(heading), bare, n=1, cutoff=likeness)
    return bare[close[0]] if close else ""


def read_columns(
    table: Table, columns: dict[str, int], units: dict[str, str], readings: Collection[str] = ()
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return each name's values in its unit, with NaN where one is missing, and warnings.

    `readings` names those that an instrument or a service gave. Raises InputError.
    """
    measured = [column for name, column in columns.items() if name in readings]
    numbers, warnings = read_with_gaps(table, list(columns.values()), measured)
    values = dict(zip(columns, numbers.T, strict=True))
    for name, column in columns.items():
        given = column_unit(table, column, name)
        where = f"{table.source}, {table.label(column)}"
        values[name], found = converted(values[name], given, name, units, where)
        warnings += found
    return values, warnings


def converted(
    values: np.ndarray, given: str, name: str, units: dict[str, str], where: str
) -> tuple[np.ndarray, list[str]]:
    """Return values of the unit `given` in that of `name`, or with a warning if it has none.

    A temperature that has no entry in `units` takes that of the others. Raises InputError if the
    one unit cannot be converted to the other.
    """
    wanted = units.get(name, "")
    if not wanted and temperature_unit([given]):
        wanted = temperature_unit(units.values())
    if change := conversion(given, wanted):
        return change[0] * values + change[1], []
    found = f"{where} is in {given}, but"
    if wanted:
        raise InputError(
            f"{found} {name} is in {wanted}, and no conversion is known. Choose another column, "
            f"or convert this one. If it is in {wanted} already, write that in its heading."
        )
    return values, [
        f"{found} the model gives {name} no unit, so its numbers were not converted. "
        "Give one in model.state_units, model.input_units or model.measured_units."
    ]


def column_unit(table: Table, column: int, name: str) -> str:
    """Return the unit that the file gives the column which holds `name`, or else ""."""
    heading = table.names[column]
    stem, unit = split_unit(heading)
    # The model's own name may end in something like a unit, as T_c does.
    is_name = heading.casefold() == name.casefold()
    ends_name = bare_name(stem) != bare_name(name) == bare_name(heading)
    return table.units[column] or ("" if is_name or ends_name else unit)
