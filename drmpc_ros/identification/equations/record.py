"""A log in a model's own terms: what its sensor read, and the inputs and signals that acted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.config.goal_files import file_settings
from drmpc_ros.config.settings import Config
from drmpc_ros.data.bags import is_bag, read_bag
from drmpc_ros.data.columns import converted, match_columns
from drmpc_ros.data.logs import Log, log_of_table
from drmpc_ros.data.tables import Table, read_table
from drmpc_ros.data.times import time_columns
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem

# A log with steps of this many periods may count its time in another unit than the model.
_COARSE = 30
_OPTIONS = "--states", "--inputs", "--measured"


@dataclass(frozen=True)
class LogColumns:
    """Where a log has each output, input and signal, in the model's order, and how it is timed.

    Without an entry, a quantity is in the column of its own name.
    """

    states: Sequence[str] = ()
    inputs: Sequence[str] = ()
    measured: Sequence[str] = ()
    time: str | None = None
    period: float | None = None


def read_model_log(path: Path, config: Config, columns: LogColumns) -> Log:
    """Return a file's or a bag's log with the model's names and units. Raises InputError."""
    problem = config.problem
    system = problem.system
    settings = file_settings(config)
    # Equations for the next state hold at one period only, and rates at any.
    period = columns.period if getattr(system, "period", None) else problem.period
    given = [columns.states, columns.inputs, columns.measured]
    names = [problem.measured_names, system.input_names, system.signal_names]
    if is_bag(path):
        log = read_bag(path, given[0], given[1], period, measured=given[2])
    else:
        table = read_table(path, "LOG", wanted=[*names[0], *names[1]])
        if not columns.states:
            names[0] = logged_outputs(problem, _present(table, problem))
        given = [
            chosen or _by_name(table, own, option)
            for chosen, own, option in zip(given, names, _OPTIONS, strict=True)
        ]
        taken = match_columns(table, [name for group in names for name in group], ()).values()
        if columns.time is None and not time_columns(table, taken):
            period = period or problem.period
        zone = settings.time_zone
        log = log_of_table(table, given[0], given[1], columns.time, period, (), given[2], zone)
    units = dict(zip(system.state_names, config.state_units, strict=True))
    units |= dict(zip(system.input_names, config.input_units, strict=True))
    units |= dict(zip(system.signal_names, settings.measured_units, strict=False))
    units |= {system.state_names[index]: "rad" for index in system.angles}
    if log.period > _COARSE * problem.period:
        warning = (
            f"The log's steps are {log.period:g} s, but period is {problem.period:g}. The "
            "equations are taken as rates per second. If they are per minute or per hour, give "
            "the log's time in that unit, with no unit in its heading."
        )
        log = replace(log, warnings=(*log.warnings, warning))
    return _renamed(log, names, units)


def log_of_arrays(values: Mapping[str, Any], problem: Problem) -> Log:
    """Return the log that has a sample of each name in each period, or NaN. Raises InputError."""
    system = problem.system
    names = logged_outputs(problem, list(values)), system.input_names, system.signal_names
    if missing := [name for group in names for name in group if name not in values]:
        raise InputError(f"The log lacks {', '.join(missing)}. It has {', '.join(values):.200}.")
    try:
        table = np.column_stack([np.asarray(values[n], float) for group in names for n in group])
    except (TypeError, ValueError):
        table = np.empty((0, 0))
    if table.shape[1] != sum(map(len, names)) or np.isinf(table).any():
        raise InputError("The log should give each name one row of numbers, all equally long.")
    y, u, d = np.split(table, np.cumsum([len(names[0]), len(names[1])]), axis=1)
    driven = np.isfinite(np.hstack([u, d])).all(axis=1)[:-1]
    known = np.isfinite(y).all(axis=1)
    usable = driven & known[:-1] & known[1:]
    log = Log(y, u, usable, problem.period, *names[:2], measured=len(names[2]), driven=driven)
    return replace(log, uncontrolled=d, uncontrolled_names=names[2])


def logged_outputs(problem: Problem, present: Sequence[str]) -> tuple[str, ...]:
    """Return the sensor's outputs that are `present`, or else the states that are, or else all."""
    for names in problem.measured_names, problem.system.state_names:
        if found := tuple(name for name in names if name in present):
            return found
    return problem.measured_names


def _present(table: Table, problem: Problem) -> list[str]:
    names = {*problem.measured_names, *problem.system.state_names, *problem.system.input_names}
    return list(match_columns(table, sorted(names), ()))


def _by_name(table: Table, names: Sequence[str], option: str) -> list[str]:
    found = match_columns(table, names, ())
    if missing := [name for name in names if name not in found]:
        raise InputError(
            f"{table.source} has no column named {' or '.join(missing)}. Found: {table.found()}. "
            f"Give {option} the column of each of {', '.join(names)}."
        )
    return [table.names[found[name]] for name in names]


def _renamed(log: Log, names: Sequence[tuple[str, ...]], units: dict[str, str]) -> Log:
    logged = log.state_names, log.input_names, log.uncontrolled_names
    groups: list[Array] = [log.states.copy(), log.inputs.copy(), log.others.copy()]
    warnings = list(log.warnings)
    for option, own, headings, values in zip(_OPTIONS, names, logged, groups, strict=True):
        if len(own) != len(headings):
            raise InputError(
                f"{option} has {len(headings)} signals, but should have one for each of these, in "
                f"their order: {', '.join(own) or 'none'}."
            )
        for name, heading, column in zip(own, headings, values.T, strict=True):
            given = log.units.get(heading, "")
            # The model's own name may end in something like a unit, as T_c does.
            if heading.casefold() == name.casefold() and heading.endswith(given):
                given = ""
            where = f"The log's {heading}"
            column[:], found = converted(column, given, name, units, where)
            # With no unit in the model, the parameters come out in those of the log.
            warnings += found if any(units.values()) else []
    return replace(
        log,
        states=groups[0],
        inputs=groups[1],
        uncontrolled=groups[2],
        state_names=names[0],
        input_names=names[1],
        uncontrolled_names=names[2],
        warnings=tuple(warnings),
    )
