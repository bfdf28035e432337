"""A reference that moves: states against time, joined by straight lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, counted, numbers
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.system import System

MAX_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`states` has one row for each of the rising `times`, with NaN where a state is left open.

    Its angles are unwrapped.
    """

    times: Array
    states: Array

    @classmethod
    def create(
        cls, system: System, times: Any, states: Any, key: str = "The trajectory"
    ) -> "Trajectory":
        """Return the trajectory. Raises an InputError that begins with `key`."""
        if hasattr(times, "__len__") and np.ndim(times[:1]):
            require_length(len(times), key)
        times = np.atleast_1d(numbers(times, f"{key}'s time"))
        n = system.n_states
        try:
            states = np.array(states, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{key} should hold only numbers, in rows of {n}.") from None
        if states.ndim < 2 and 1 in (n, len(times)) and states.size == len(times) * n:
            states = states.reshape(-1, n)
        if times.ndim > 1 or states.shape != (len(times), n):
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
        if (wild := np.argwhere(np.abs(states) >= 1e50)).size:
            point, state = wild[0]
            raise InputError(
                f"{key} is not finite: {system.state_names[state]} is {states[point, state]:g} at "
                f"point {point + 1}."
            )
        if np.isnan(states).all():
            raise InputError(f"{key} is empty: it leaves every state open, as NaN.")
        for index in system.angles:
            given = ~np.isnan(states[:, index])
            states[given, index] = np.unwrap(states[given, index])
        states.flags.writeable = False
        return cls(times, states)

    @property
    def given(self) -> Array:
        """Which states it sets, at any of its times."""
        return np.asarray(~np.isnan(self.states).all(axis=0))


def require_length(points: int, key: str) -> None:
    """Raise an InputError for a trajectory of no points, or of too many."""
    if not points:
        raise InputError(f"{key} is empty: it has no points.")
    if points > MAX_POINTS:
        raise SizeError(
            f"{key} is too long: it has {points:,} points, past the limit of {MAX_POINTS:,}. "
            "Thin it out, or send it in parts."
        )
