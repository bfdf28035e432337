"""Logs of states and inputs in CSV files, and the timing rules that bags share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from drmpc_ros.data.columns import column_unit
from drmpc_ros.data.headings import bare_name
from drmpc_ros.data.missing import read_with_gaps
from drmpc_ros.data.tables import Table, read_table
from drmpc_ros.data.times import read_times, time_columns
from drmpc_ros.data.times.steps import JITTER, usual_step
from drmpc_ros.model.errors import InputError, SizeError

MAX_SIGNALS = 100


@dataclass(frozen=True)
class Source:
    """The topic that carried all of a log's states, or all of its inputs."""

    topic: str
    type: str
    fields: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Log:
    """Row k holds a state and the input applied from then on.

    `usable[k]` says that row k + 1 follows row k by one period, with nothing missing.
    `uncontrolled` holds signals that act on the plant but are no commands, and the controller will
    be told the first `measured` of them. `angles` indexes the states that are known to wrap. A CSV
    file gives each sample's line in `rows`. A bag gives its `seconds`, and `sources` for "state"
    and "command". `driven` is as `usable`, but also holds where only a state is missing. `units`
    has those that the file gives, by name.
    """

    states: np.ndarray
    inputs: np.ndarray
    usable: np.ndarray
    period: float
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    uncontrolled: np.ndarray | None = None
    uncontrolled_names: tuple[str, ...] = ()
    angles: tuple[int, ...] = ()
    rows: np.ndarray | None = None
    seconds: np.ndarray | None = None
    sources: dict[str, Source] = field(default_factory=dict)
    measured: int = 0
    driven: np.ndarray | None = None
    units: dict[str, str] = field(default_factory=dict)

    @property
    def others(self) -> np.ndarray:
        """The `uncontrolled` signals, as no columns if there are none."""
        return np.empty((len(self.states), 0)) if self.uncontrolled is None else self.uncontrolled


def read_log(
    path: Path,
    states: Sequence[str] = (),
    inputs: Sequence[str] = (),
    time: str | None = None,
    period: float | None = None,
    uncontrolled: Sequence[str] = (),
    measured: Sequence[str] = (),
    time_zone: str = "",
) -> Log:
    """Read a CSV log. Columns go by name or by number from 1, and others are ignored.

    The defaults are x1, x2, …, u1, u2, … and a column named like a time. Without such a column,
    `period` is required. With one, it may be a multiple of the time between rows. A missing
    value makes a gap. Raises an InputError that names the option to change.
    """
    table = read_table(path, "LOG", wanted=[*states, *inputs])
    return log_of_table(table, states, inputs, time, period, uncontrolled, measured, time_zone)


def log_of_table(
    table: Table,
    states: Sequence[str],
    inputs: Sequence[str],
    time: str | None,
    period: float | None,
    uncontrolled: Sequence[str],
    measured: Sequence[str],
    time_zone: str,
) -> Log:
    """Do what `read_log` does, for a file that has been read."""
    x = _columns(table, states, "--states", "x")
    u = _columns(table, inputs, "--inputs", "u")
    d = [table.find(name, "--measured") for name in measured]
    d += [table.find(name, "--uncontrolled") for name in uncontrolled]
    u = [column for column in u if column not in d]
    check_signals([table.label(column) for column in x + u + d], len(u))
    clock = time_columns(table, x + u + d) if time is None else [table.find(time, "--time")]
    values, warnings = read_with_gaps(table, x + u + d, readings=x + d)
    warnings += table.warnings
    stride = 1
    for column in np.array(x + u + d)[np.isnan(values).all(axis=0)][:1]:
        raise InputError(f"{table.source}, {table.label(column)} is empty. Choose another signal.")
    if clock:
        times = read_times(table, clock, period, time_zone, "--time-zone")
        logged = typical_step(times.seconds)
        if period and (ratio := period / logged) > 1.5 and abs(round(ratio) / ratio - 1) < 0.02:
            stride = round(ratio)
        step, usable = regular_steps(times.seconds, period and period / stride)
        period = period or step
        if times.doubt:
            warnings.append(f"{times.doubt} The rows were taken as {step:g} s apart: see --period.")
        elif stride > 1:
            warnings.append(
                f"The log's rows are {step:g} s apart, so each step spans {stride:,} of them, "
                "and takes the mean of their inputs."
            )
    elif period is None:
        raise InputError(
            f"{table.source} has no column named time. Name it with --time, "
            "or give the seconds between rows with --period."
        )
    else:
        usable = np.ones(len(values) - 1, dtype=bool)

    def names(columns: list[int], letter: str) -> tuple[str, ...]:
        return tuple(table.names[column] or f"{letter}{i + 1}" for i, column in enumerate(columns))

    state_values, acting, driven = _steps(values[:, : len(x)], values[:, len(x) :], usable, stride)
    known = np.isfinite(state_values).all(axis=1)
    return Log(
        states=state_values,
        inputs=acting[:, : len(u)],
        usable=driven & known[:-1] & known[1:],
        period=period,
        state_names=names(x, "x"),
        input_names=names(u, "u"),
        warnings=tuple(warnings),
        uncontrolled=acting[:, len(u) :],
        uncontrolled_names=names(d, "d"),
        # A bag that was exported to CSV keeps its field paths as names.
        angles=tuple(i for i, name in enumerate(names(x, "x")) if name.endswith(".yaw")),
        rows=table.rows[::stride],
        measured=len(measured),
        driven=driven,
        units={table.names[column]: column_unit(table, column, "") for column in x + u + d},
    )


def check_signals(labels: Sequence[str], inputs: int = 1) -> None:
    """Raise an InputError if there are too many signals or no `inputs`, or one comes twice."""
    if not inputs:
        raise InputError(
            "--measured or --uncontrolled names every input. Name a command with --inputs."
        )
    if len(labels) > MAX_SIGNALS:
        raise SizeError(
            f"--states and --inputs have {len(labels)} signals, past the limit of {MAX_SIGNALS}. "
            "Choose fewer."
        )
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(
                f"The signals have {label} twice. Name it once, as a state or an input."
            )


def typical_step(seconds: np.ndarray) -> float:
    """Return the usual time between samples, whatever the jitter and the gaps."""
    steps = np.diff(seconds)
    if 2 * (steps > 0).sum() <= len(steps):
        raise InputError(
            f"The time rises in only {(steps > 0).sum()} of the log's {len(steps)} steps. "
            "Expected many samples, oldest first, each with its own time. Check --time."
        )
    return usual_step(seconds)


def regular_steps(seconds: np.ndarray, period: float | None) -> tuple[float, np.ndarray]:
    """Return the period, measured unless it is given, and which steps last that long."""
    typical = typical_step(seconds)
    if period is None:
        period = float(f"{typical:.4g}")
    elif abs(typical - period) > 0.05 * period:
        raise InputError(
            f"--period is {period:g}, but the log's samples are {typical:.4g} s apart. "
            "Leave out --period, or give a multiple of that."
        )
    return period, np.abs(np.diff(seconds) - period) <= JITTER * period


def _steps(
    states: np.ndarray, acting: np.ndarray, usable: np.ndarray, stride: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return every `stride`-th state, the mean of what acts until the next, and the whole steps."""
    starts = np.arange(0, len(states), min(stride, len(states)))
    means = np.add.reduceat(acting, starts) / np.diff([*starts, len(states)])[:, None]
    gaps = np.r_[0, np.cumsum(~usable)][starts]
    whole = (np.diff(gaps) == 0) & np.isfinite(means[:-1]).all(axis=1)
    return states[starts], means, whole


def _columns(table: Table, names: Sequence[str], option: str, letter: str) -> list[int]:
    if names:
        return [table.find(name, option) for name in names]
    pattern = re.compile(rf"{letter}_?(\d{{0,4}})")
    matches = [(pattern.fullmatch(bare_name(name)), i) for i, name in enumerate(table.names)]
    numbered = sorted((int(match[1] or 0), i) for match, i in matches if match)
    if not numbered:
        known = ", ".join(name or str(i + 1) for i, name in enumerate(table.names))
        raise InputError(
            f"{table.source} has no columns named {letter}1, {letter}2 and so on. "
            f"Choose with {option}, from: {known}."
        )
    return [column for _, column in numbered]
