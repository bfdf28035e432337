"""A reference that moves: states against time, joined by straight lines."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, counted, numbers
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System

MAX_POINTS = 100_000
# A float cannot tell the millimetres of a place that is further than this many metres.
_FAR = 1e12


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`states` has one row for each of the rising `times`, with NaN where a state is left open.

    Its angles are unwrapped, and no quaternion jumps from q to −q. `targets` has such a column for
    any weighted inputs and terms.
    """

    times: Array
    states: Array
    targets: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def create(
        cls,
        system: System,
        times: Any,
        states: Any,
        key: str = "The trajectory",
        outputs: Sequence[str] = (),
    ) -> "Trajectory":
        """Return the trajectory. Raises an InputError that begins with `key`.

        The `states` are rows, or columns by name. The `outputs` may be among those names, or follow
        the states in each row.
        """
        if hasattr(times, "__len__") and np.ndim(times[:1]):
            require_length(len(times), key)
        times = np.atleast_1d(numbers(times, f"{key}'s time"))
        names = [*system.state_names, *outputs]
        n = system.n_states
        try:
            if isinstance(states, Mapping):
                states = _by_name(states, names, len(times), key)
            states = np.array(states, dtype=float)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"{key} should hold only numbers, in rows of {n}.") from None
        if states.ndim < 2 and 1 in (n, len(times)) and states.size == len(times) * n:
            states = states.reshape(-1, n)
        if times.ndim > 1 or states.shape not in ((len(times), n), (len(times), len(names))):
            raise InputError(
                f"{key} has states of shape {states.shape}, but needs {counted(len(times), 'row')}"
                f" of {n}: one row per time, and one column per state."
            )
        if (back := np.flatnonzero(np.diff(times) <= 0)).size:
            at = back[0]
            raise InputError(
                f"{key} is out of order: point {at + 2} is at {times[at + 1]:g} s, which is not "
                f"after the {times[at]:g} s of the one before it."
            )
        if (huge := np.argwhere(np.abs(states) >= 1e50)).size:
            point, state = huge[0]
            raise InputError(
                f"{key} is not finite: {names[state]} is {states[point, state]:g} at "
                f"point {point + 1}."
            )
        if np.isnan(states).all():
            raise InputError(f"{key} is empty: it leaves every state open, as NaN.")
        for index in system.angles:
            given = ~np.isnan(states[:, index])
            states[given, index] = np.unwrap(states[given, index])
        for indices in system.quaternions:
            _keep_sign(states, list(indices))
        states.flags.writeable = False
        columns = zip(outputs, states.T[n:], strict=False)
        targets = {name: column for name, column in columns if not np.isnan(column).all()}
        return cls(times, states[:, :n], targets)

    @property
    def given(self) -> Array:
        """Which states it sets, at any of its times."""
        return np.asarray(~np.isnan(self.states).all(axis=0))


def _by_name(columns: Mapping[str, Any], names: list[str], count: int, key: str) -> Array:
    rows = np.full((count, len(names)), np.nan)
    for name, column in columns.items():
        if name not in names:
            raise InputError(
                f"{key} has {name!r:.60}, which is no state, and no input or term in cost.weights. "
                f"Choose from {', '.join(names):.400}."
            )
        if np.size(column) not in (1, count):
            raise InputError(f"{key} has {np.size(column)} values of {name}, but {count} times.")
        rows[:, names.index(name)] = column
    return rows


def _keep_sign(states: Array, indices: list[int]) -> None:
    given = np.flatnonzero(~np.isnan(states[:, indices]).any(axis=1))
    q = states[given[:, None], indices]
    flips = np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    states[given[1:, None], indices] = q[1:] * np.cumprod(flips)[:, None]


def position_states(problem: Problem) -> tuple[int, ...]:
    """Return the indices of the states x, y and maybe z, or none if the model has no position."""
    names = problem.system.state_names
    named = tuple(names.index(name) for name in "xyz" if name in names)
    return problem.goal.position or (named if {"x", "y"} <= set(names) else ())


def path_states(problem: Problem, poses: Any, key: str = "The path") -> Array:
    """Return rows of x, y or x, y, yaw as states, with NaN for open ones. Raises InputError."""
    if isinstance(poses, Sized) and len(poses) > MAX_POINTS:
        require_length(len(poses), key)
    system = problem.system
    position = position_states(problem)
    if not position:
        raise InputError(
            f"{key} needs states named x and y, but the model has {', '.join(system.state_names)}. "
            "Name them in visualization.position, or call set_trajectory with as_path."
        )
    try:
        rows = np.array(poses, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key} should hold only numbers, in rows of equal length.") from None
    if rows.size and (rows.ndim != 2 or rows.shape[1] not in (2, 3)):
        raise InputError(f"{key} has shape {rows.shape}, but needs rows of x, y or x, y, yaw.")
    if not rows.size and rows.ndim:
        return np.zeros((0, system.n_states))
    # A heading that is NaN is open.
    fine = (np.abs(rows) < _FAR) | (np.isnan(rows) & (np.arange(rows.shape[1]) == 2))
    if not fine.all():
        point, column = np.argwhere(~fine)[0]
        raise InputError(
            f"{key} is not finite: {('x', 'y', 'yaw')[column]} is {rows[point, column]:g} at "
            f"point {point + 1}."
        )
    states = np.full((len(rows), system.n_states), np.nan)
    states[:, position[:2]] = rows[:, :2]
    if rows.shape[1] == 3 and "yaw" in system.state_names:
        states[:, system.state_names.index("yaw")] = rows[:, 2]
    return states


def require_length(points: int, key: str) -> None:
    """Raise an InputError for a trajectory of no points, or of too many."""
    if not points:
        raise InputError(f"{key} is empty: it has no points.")
    if points > MAX_POINTS:
        raise SizeError(
            f"{key} is too long: it has {points:,} points, past the limit of {MAX_POINTS:,}. "
            "Thin it out, or send it in parts."
        )
