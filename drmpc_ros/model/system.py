"""The plant: x⁺ = Ax + Bu + Ew + offset, where u was commanded `delay_steps` periods ago."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import expm

from drmpc_ros.model.arrays import Array, matrix, numbers, show, vector
from drmpc_ros.model.errors import InputError, Mistakes, SizeError

MAX_DIMENSION = 50
MAX_DELAY = 50


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """A discrete-time linear system. Build one with `create`, which checks it.

    `angles` holds the indices of the states for which a whole turn makes no difference.
    """

    A: Array
    B: Array
    E: Array
    offset: Array
    delay_steps: int
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    angles: tuple[int, ...] = ()

    @classmethod
    def create(
        cls,
        A: Any,
        B: Any,
        E: Any = None,
        offset: Any = 0.0,
        delay_steps: int = 0,
        states: Sequence[str] = (),
        inputs: Sequence[str] = (),
        angles: Sequence[str] = (),
    ) -> "LinearSystem":
        """Return the system, with E the identity by default. Raises InputError."""
        A = numbers(A, "model.A")
        size = len(A) if A.ndim == 2 else math.isqrt(A.size)
        if size == 0 or A.size != size * size:
            raise InputError(f"model.A is {show(A)}, but should be square, one row per state.")
        _refuse_large("model.A", size)
        mistakes = Mistakes()
        with mistakes:
            B = matrix(B, "model.B", size, "model.A")
            _refuse_large("model.B", B.shape[1])
            inputs = _names(inputs, "model.inputs", "u", B.shape[1])
        with mistakes:
            E = matrix(np.eye(size) if E is None else E, "model.E", size, "model.A")
            _refuse_large("model.E", E.shape[1])
            if not E.any():
                raise InputError("model.E is all zeros. Leave it out to disturb every state.")
        with mistakes:
            offset = vector(offset, "model.offset", size, "state")
        with mistakes:
            states = _names(states, "model.states", "x", size)
            if unknown := [name for name in angles if name not in states]:
                raise InputError(
                    f"model.angles has {', '.join(unknown)}, but the states are "
                    f"{', '.join(states)}."
                )
        if delay_steps not in range(MAX_DELAY + 1):
            mistakes.found.append(
                f"model.delay_steps is {delay_steps}, but should be a whole number "
                f"from 0 to {MAX_DELAY}."
            )
        mistakes.raise_any()
        A = A.reshape(size, size)
        turning = tuple(index for index, name in enumerate(states) if name in angles)
        return cls(A, B, E, offset, int(delay_steps), tuple(states), tuple(inputs), turning)

    @property
    def n_states(self) -> int:
        return len(self.A)

    @property
    def n_inputs(self) -> int:
        return self.B.shape[1]

    @property
    def n_disturbances(self) -> int:
        return self.E.shape[1]

    def discretised(self, period: float) -> "LinearSystem":
        """Read the matrices as continuous-time, and hold u and w over each `period`."""
        n = self.n_states
        rates = np.column_stack([self.A, self.B, self.E, self.offset])
        with np.errstate(all="ignore"):
            step = expm(period * np.pad(rates, ((0, rates.shape[1] - n), (0, 0))))[:n]
        if not (np.abs(step) < 1e100).all():
            raise InputError(
                f"model.A, held over a period of {period} s, grows past 1e100. Check its signs "
                "and units, shorten the period, or unset model.continuous if it is discrete."
            )
        step.flags.writeable = False
        A, B, E, offset = np.split(step, [n, n + self.n_inputs, -1], axis=1)
        return replace(self, A=A, B=B, E=E, offset=offset.ravel())

    def step(self, state: Array, acting: Array, disturbance: Array) -> Array:
        """Return the next state, under the input that is `acting` now."""
        return self.A.dot(state) + self.B.dot(acting) + self.E.dot(disturbance) + self.offset


def _refuse_large(key: str, size: int) -> None:
    if size > MAX_DIMENSION:
        raise SizeError(
            f"{key} has {size} columns, past the limit of {MAX_DIMENSION}. Reduce the model."
        )


def _names(given: Sequence[str], key: str, letter: str, size: int) -> tuple[str, ...]:
    if not given:
        return tuple(f"{letter}{index + 1}" for index in range(size))
    if len(set(given)) != size or len(given) != size:
        needed = f"{size} different names" if size > 1 else "1 name"
        raise InputError(f"{key} is {list(given)}, but needs {needed}.")
    return tuple(given)
