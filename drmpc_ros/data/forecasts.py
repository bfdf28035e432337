"""The file of `forecast.file`: a time column, and a column for any measured signal or bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drmpc_ros.data.columns import match_columns, meant, read_columns, spare_columns
from drmpc_ros.data.settings import NO_SETTINGS, FileSettings
from drmpc_ros.data.tables import Table, read_table
from drmpc_ros.data.times import read_rising_times, time_columns
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.forecast import bound_signs
from drmpc_ros.references.trajectory import require_length


@dataclass(frozen=True, eq=False)
class ForecastFile:
    """The arguments of `set_forecast`: rising seconds from the start, and finite values."""

    times: np.ndarray
    values: dict[str, np.ndarray]
    warnings: tuple[str, ...]


def read_forecast(
    path: Path,
    problem: Problem,
    state_units: Sequence[str] = (),
    key: str = "forecast.file",
    settings: FileSettings = NO_SETTINGS,
) -> ForecastFile:
    """Read a forecast. Raises an InputError that names `key` and the cause.

    A missing value is bridged as the time between two rows is: a signal runs straight from one
    value to the next, and a bound keeps its last value, or before its first the one in `problem`.
    """
    signals = problem.system.signal_names
    bounds, units = _bounds(problem, state_units)
    units |= dict(zip(problem.system.state_names, state_units, strict=False))
    units |= dict(zip(signals, settings.measured_units, strict=False))
    names = [*signals, *bounds]
    table = read_table(path, key, wanted=[*names, *settings.columns.values()])
    require_length(len(table.lines), table.source)
    clock = time_columns(table, [i for i, name in enumerate(table.names) if name in names])
    if not clock:
        raise InputError(
            f"{table.source} has no column named time. Found: {table.found()}. Give it a header "
            "that starts with time, for a column of seconds or dates."
        )
    columns = _columns(table, names, clock, settings.columns)
    ignored = _ignored(table, names, columns, clock, problem.system.state_names)
    if settings.columns and columns.keys() >= set(signals):
        ignored = []  # The user has chosen among them.
    times = read_rising_times(table, clock, settings.time_zone)
    values, warnings = read_columns(table, columns, units, readings=signals)
    seconds = times.seconds
    last = _last_of_each_time(table, seconds, values, warnings)
    for name, column in values.items():
        known = ~np.isnan(column)
        if not known.any():
            raise InputError(
                f"{table.source}, {table.label(columns[name])} is empty. Fill it in, or remove it."
            )
        if name in signals:
            warnings += _held_ends(table, columns[name], known)
            values[name] = np.interp(seconds[last], seconds[known], column[known])
        else:
            values[name] = np.append(bounds[name], column[known])[np.cumsum(known)][last]
    found = *table.warnings, *ignored, *times.warnings, *warnings
    return ForecastFile(seconds[last], values, found)


def _columns(
    table: Table, names: list[str], clock: list[int], chosen: Mapping[str, str]
) -> dict[str, int]:
    """Return each name's own column, or else the one that `forecast.columns` has `chosen`."""
    columns = match_columns(table, names, clock)
    for name, heading in chosen.items():
        if name not in names:
            raise InputError(
                f"forecast.columns.{name} is no measured signal or bound. "
                f"These are {', '.join(names) or 'none'}."
            )
        if name not in columns:
            columns[name] = table.find(heading, f"forecast.columns.{name}")
    return columns


def _held_ends(table: Table, column: int, known: np.ndarray) -> list[str]:
    """Warn of a signal that starts late or ends early, since nothing can bridge that."""
    if known[0] and known[-1]:
        return []
    first, last = table.rows[known][[0, -1]]
    return [
        f"{table.source}, {table.label(column)} has values only from row {first} to row {last}. "
        "Beyond those, the nearest is held."
    ]


def _last_of_each_time(
    table: Table, seconds: np.ndarray, values: dict[str, np.ndarray], warnings: list[str]
) -> np.ndarray:
    """Return which rows count. One correction is usual, but many mean a time is incomplete."""
    last = np.append(np.diff(seconds) > 0, True)
    has_value = np.isfinite(list(values.values())).any(axis=0)
    lost = np.flatnonzero(~last & has_value)
    if len(lost) > 1:
        found = (
            f"{table.source}, row {table.rows[lost[0]]} has the time of the row below it, as do "
            f"{len(lost) - 1:,} more."
        )
        if len(lost) > last.sum():
            raise InputError(f"{found} Give each row its own date and time, and keep to one place.")
        warnings.append(f"{found} Of the rows with one time, the last counts.")
    return last


def _bounds(
    problem: Problem, state_units: Sequence[str]
) -> tuple[dict[str, float], dict[str, str]]:
    """Return each bound's value in the problem, and the unit of each bound on a state."""
    signs = bound_signs(problem)
    states = problem.system.state_names
    walls = (each for each in problem.constraints if isinstance(each, HalfSpace))
    bounds = {each.name: signs[each.name] * each.b for each in walls}
    pairs = zip(states, state_units, strict=False)
    return bounds, {f"{state}_{side}": unit for state, unit in pairs for side in ("min", "max")}


def _ignored(
    table: Table,
    names: list[str],
    columns: dict[str, int],
    clock: list[int],
    states: Sequence[str],
) -> list[str]:
    """Warn of the other columns. Raises InputError if one is a mistake, or all are others."""
    spare = spare_columns(table, [*clock, *columns.values()])
    unset = match_columns(
        table,
        [f"{state}_{side}" for state in states for side in ("min", "max")],
        [i for i in range(len(table.names)) if i not in spare],
    )
    for name, column in unset.items():
        raise InputError(
            f"{table.source}, {table.label(column)} moves a bound that is not there. "
            f"Give {name[:-4]} a finite one in state.{name[-3:]}, with its level in state.alpha."
        )
    missing = [name for name in names if name not in columns]
    for column in spare:
        if close := meant(table.names[column], missing, likeness=0.75):
            raise InputError(
                f"{table.source}, {table.label(column)} is no measured signal or bound. "
                f"Did you mean {close}? Rename it, or name it in forecast.columns.{close}."
            )
    known = f"These are {', '.join(names)}." if names else "List the signals in model.measured."
    if missing:
        known += f" To take {missing[0]} from a column, name that in forecast.columns.{missing[0]}."
    if not columns:
        raise InputError(
            f"{table.source} has no column for a measured signal or a bound. "
            f"Found: {table.found()}. {known}"
        )
    labels = ", ".join(map(table.label, spare[:20]))
    warning = f"{table.source}: left out, as no measured signal or bound: {labels}. {known}"
    return [warning] if spare else []
