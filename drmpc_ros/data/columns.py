"""Columns that go by the names of a model's quantities, and come in their units."""

import difflib
from collections.abc import Collection, Sequence

import numpy as np

from drmpc_ros.data.tables import INDEX_NAMES, Table, bare_name
from drmpc_ros.data.times import names_time
from drmpc_ros.data.units import conversion, split_unit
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


def without_unit(heading: str) -> str:
    """Return a heading's bare name, less a unit at its end: `X_mm` gives `x`."""
    return bare_name(split_unit(heading)[0])


def spare_columns(table: Table, used: Collection[int], known: Sequence[str] = ()) -> list[int]:
    """Return the columns of numbers that are not used, not `known`, and no time or index."""
    harmless = INDEX_NAMES | set(map(bare_name, known))
    return [
        i
        for i, heading in enumerate(table.names)
        if i not in used
        and (i > 0 or heading)
        and harmless.isdisjoint((bare_name(heading), without_unit(heading)))
        and not names_time(heading)
        and np.isfinite(table.lenient_numbers(i)).any()
    ]


def meant(heading: str, names: Sequence[str], likeness: float = 0.6) -> str:
    """Return the name that this heading may be a misspelling of, or else an empty string."""
    bare = {bare_name(name): name for name in names}
    close = difflib.get_close_matches(without_unit(heading), bare, n=1, cutoff=likeness)
    return bare[close[0]] if close else ""


def read_columns(
    table: Table, columns: dict[str, int], units: dict[str, str]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return each name's values in its unit, with NaN for an empty cell, and warnings.

    A column whose unit cannot be converted is taken as it is, with a warning. Raises InputError.
    """
    values = dict(zip(columns, table.numbers(list(columns.values()), blanks=True).T, strict=True))
    warnings = []
    for name, column in columns.items():
        heading = table.names[column]
        wanted = units.get(name, "")
        # The model's own name may end in something like a unit, as T_c does.
        in_heading = "" if heading.casefold() == name.casefold() else _own_unit(heading, name)
        given = in_heading or table.units[column]
        if change := conversion(given, wanted):
            values[name] = change[0] * values[name] + change[1]
        else:
            fix = f"but {name} is in {wanted}" if wanted else f"but the model gives {name} no unit"
            warnings.append(
                f"{table.source}, {table.label(column)} is in {given}, {fix}. Its numbers were "
                "not converted. Only a state's are, to its entry in model.state_units."
            )
    return values, warnings


def _own_unit(heading: str, name: str) -> str:
    stem, unit = split_unit(heading)
    return "" if bare_name(heading) == bare_name(name) != bare_name(stem) else unit
