"""The file of `reference.file`: a column for any of the states, by name, and perhaps the time."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drmpc_ros.data.bare_angles import settle_angle
from drmpc_ros.data.columns import column_unit, match_columns, meant, read_columns, spare_columns
from drmpc_ros.data.poses import position_columns, quaternion_columns, with_implied_header
from drmpc_ros.data.tables import Table, read_table
from drmpc_ros.data.times import read_rising_times, time_columns
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import headings
from drmpc_ros.model.system import System
from drmpc_ros.references.trajectory import Trajectory, require_length

# Two rows with one time make a step, which takes at most this many seconds.
_STEP_SECONDS = 0.01


@dataclass(frozen=True, eq=False)
class ReferenceFile:
    """A `trajectory`, or where the file has no times a path, whose `trajectory` is None.

    `states` has a row for each point, with NaN where a state is left open. `poses` has a path's
    rows of x, y and perhaps yaw, if the model has an x and a y.
    """

    trajectory: Trajectory | None
    states: np.ndarray
    poses: np.ndarray | None
    warnings: tuple[str, ...]


def read_reference(
    path: Path,
    system: System,
    state_units: Sequence[str] = (),
    time_zone: str = "",
    outputs: Sequence[str] = (),
) -> ReferenceFile:
    """Read a trajectory or a path. Raises an InputError that names `reference.file` and the cause.

    A state without a column is left open, and so is a missing value. With times, the weighted
    `outputs` may have columns too.
    """
    names = (*system.state_names, *outputs)
    planar = "x" in names and "y" in names
    table = read_table(path, "reference.file", wanted=names)
    require_length(len(table.lines), table.source)
    table = with_implied_header(table, planar)
    clock = time_columns(table, [i for i, name in enumerate(table.names) if name in names])
    units = dict(zip(names, state_units, strict=False)) | {names[i]: "rad" for i in system.angles}
    values, warnings = _values(table, system, names, clock, {"yaw": "rad"} | units, planar)
    states = np.column_stack(
        [values.get(name, np.full(len(table.lines), np.nan)) for name in names]
    )
    warnings += table.warnings
    times = None
    if clock:
        read = read_rising_times(table, clock, time_zone)
        times = read.seconds
        warnings += read.warnings
    if times is None or (len(times) > 1 and times[0] == times[-1]):
        _require_path(table, system.state_names, values)
        states = states[:, : system.n_states]
        return ReferenceFile(None, states, _poses(values) if planar else None, tuple(warnings))
    if (repeats := np.flatnonzero(np.diff(times) == 0) + 1).size:
        warnings.append(
            f"{table.source}, row {table.rows[repeats[0]]} repeats the time above it"
            + (f", as do {len(repeats) - 1:,} more. " if len(repeats) > 1 else ". ")
            + "Two rows with one time make a step, and of more the first is kept."
        )
        times, states = _without_repeats(times, states)
    trajectory = Trajectory.create(system, times, states, table.source, outputs)
    return ReferenceFile(trajectory, trajectory.states, None, tuple(warnings))


def read_trajectory(path: Path, system: System) -> Trajectory:
    """Read a file that must have times. Raises InputError."""
    if (trajectory := read_reference(path, system).trajectory) is None:
        raise InputError(f"reference.file: {path} has no column named time, so it is a path.")
    return trajectory


def _values(
    table: Table,
    system: System,
    named: Sequence[str],
    clock: list[int],
    units: dict[str, str],
    planar: bool,
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the values of each state that has any, and of a pose's yaw, with warnings."""
    names = list(named)
    # A path's heading counts even where it is no state.
    wanted = names + ["yaw"] * (planar and "yaw" not in names)
    columns = match_columns(table, wanted, clock)
    columns |= position_columns(table, set(names) - set(columns), [*clock, *columns.values()])
    used = [*clock, *columns.values()]
    quaternion = quaternion_columns(table, used)
    values, warnings = read_columns(table, columns, units)
    for name, column in columns.items():
        if np.isnan(values[name]).all():
            warnings.append(f"{table.source}, {table.label(column)} is empty, so {name} is open.")
        wraps = name == "yaw" or names.index(name) in system.angles
        if wraps and units[name] == "rad" and not column_unit(table, column, name):
            warnings += settle_angle(values, name, f"{table.source}, {table.label(column)}")
    if quaternion and "yaw" in wanted and "yaw" not in values:
        values["yaw"] = headings(table.numbers(quaternion, blanks=True))
    missing = [name for name in names if name not in values]
    if len(missing) == len(names) and not any(table.names):
        raise InputError(
            f"{table.source} has no header. Give it one such as time,{names[0]}, with the time "
            "in seconds."
        )
    spare = spare_columns(table, used + quaternion, system.input_names) if missing else []
    # Files of poses come with much else, such as a track's width and curvature.
    lenient = "x" in values and "y" in values
    for column in spare:
        close = meant(table.names[column], missing + ["time"] * (not clock))
        if close or not lenient:
            raise InputError(
                f"{table.source}, {table.label(column)} is not a state. "
                + (f"Did you mean {close}? " if close else "")
                + f"Name it after one of {', '.join(missing)}, or remove it."
            )
    if len(missing) == len(names):
        raise InputError(
            f"{table.source} has no column for a state. Name one after any of {', '.join(names)}."
        )
    if spare:
        warnings.append(
            f"{table.source}: left out, as no state: {', '.join(map(table.label, spare[:20]))}. "
            f"The file leaves {', '.join(missing)} open."
        )
    return values, warnings


def _require_path(table: Table, names: Sequence[str], values: dict[str, np.ndarray]) -> None:
    given = [name for name in names if name in values and name != "yaw"]
    if len(given) < 2:
        raise InputError(
            f"{table.source} has no column named time with rising times. Found: {table.found()}. "
            "Add one, in seconds. Without it the file is a path, which needs two coordinates."
        )
    for name in given:
        for row in table.rows[np.isnan(values[name])][:1]:
            raise InputError(
                f"{table.source}, row {row} has no {name}, but a file without times is a path, "
                "whose points must be whole. Fill it in, or put # before the row to skip it."
            )


def _poses(values: dict[str, np.ndarray]) -> np.ndarray | None:
    whole = [name for name in ("x", "y", "yaw") if np.isfinite(values.get(name, np.nan)).all()]
    return np.column_stack([values[name] for name in whole]) if whole[:2] == ["x", "y"] else None


def _without_repeats(times: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rising times. Three or more rows with one time come from a clock that is too coarse.

    The first of them was written as it ticked, so that is the one to keep.
    """
    stamps, first, counts = np.unique(times, return_index=True, return_counts=True)
    steps = np.flatnonzero(counts == 2)
    differs = ~np.isclose(states[first[steps]], states[first[steps] + 1], 0, 0, True).all(axis=1)
    steps = steps[differs]
    lead = np.minimum(np.diff(stamps, prepend=-np.inf)[steps] / 2, _STEP_SECONDS)
    times = times.copy()
    times[first[steps]] -= lead
    kept = np.union1d(first, first[steps] + 1)
    return times[kept], states[kept]
