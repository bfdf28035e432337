"""The file of `reference.file`: a time column, and a column for any of the states, by name."""

import difflib
from pathlib import Path

import numpy as np

from drmpc_ros.data.tables import INDEX_NAMES, Table, bare_name, in_degrees, read_table
from drmpc_ros.data.times import names_time, read_times, time_columns
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.system import LinearSystem
from drmpc_ros.references.trajectory import Trajectory, require_length

_KEY = "reference.file"


def read_trajectory(path: Path, system: LinearSystem) -> Trajectory:
    """Read a trajectory. A state without a column is left open, and so is an empty cell or NaN.

    Raises an InputError that names `reference.file` and the cause.
    """
    table = read_table(path, _KEY)
    require_length(len(table.lines), table.source)
    exact = [i for i, name in enumerate(table.names) if name in system.state_names]
    clock = time_columns(table, exact)
    if not clock:
        found = ", ".join(filter(None, table.names[:20])) or "no header"
        raise InputError(
            f"{table.source} has no column named time. Found: {found}. Give it a header "
            f"such as time,{system.state_names[0]}, with the time in seconds."
        )
    columns = _state_columns(table, system, clock)
    times = read_times(table, clock)
    if times.doubt:
        raise InputError(times.doubt)
    for index in np.flatnonzero(np.diff(times.seconds) <= 0)[:1] + 1:
        raise InputError(
            f"{table.source} is out of order: row {table.rows[index]} has the time "
            f"{table.cell(index, clock[-1])}, which is not after the "
            f"{table.cell(index - 1, clock[-1])} above it. Give each row a later time."
        )
    states = np.full((len(table.lines), system.n_states), np.nan)
    states[:, list(columns)] = table.numbers(list(columns.values()), blanks=True)
    for state, column in columns.items():
        if state in system.angles and in_degrees(table.names[column]):
            states[:, state] = np.radians(states[:, state])
    return Trajectory.create(system, times.seconds, states, table.source)


def _state_columns(table: Table, system: LinearSystem, clock: list[int]) -> dict[int, int]:
    """Return the column of each state that has one. Raises InputError if one may be misspelt."""
    names, columns = system.state_names, dict[int, int]()
    others = [i for i in range(len(table.names)) if i not in clock]
    for form in (str, str.casefold, bare_name):
        for state in (state for state in range(len(names)) if state not in columns):
            found = [i for i in others if form(table.names[i]) == form(names[state])]
            if len(found) > 1:
                raise InputError(
                    f"{table.source} has {names[state]} in {' and '.join(map(table.label, found))}."
                    " Keep one of them."
                )
            if found:
                columns[state] = found[0]
                others.remove(found[0])
    missing = [name for state, name in enumerate(names) if state not in columns]
    known = INDEX_NAMES | set(map(bare_name, system.input_names))
    for column in others if missing else ():
        name = table.names[column]
        counts_rows = column == 0 and not name
        if counts_rows or bare_name(name) in known or names_time(name):
            continue
        if np.isfinite(table.lenient_numbers(column)).any():
            close = difflib.get_close_matches(name, missing, n=1)
            raise InputError(
                f"{table.source}, {table.label(column)} is not a state. "
                + (f"Did you mean {close[0]}? " if close else "")
                + f"Name it after one of {', '.join(missing)}, or remove it."
            )
    if not columns:
        raise InputError(
            f"{table.source} has no column for a state. Name one after any of {', '.join(names)}."
        )
    return columns
