"""What is measured, where that is not the exact state: y = Cx + v, with each |v_j| bounded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, numbers, show, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.system import MAX_DIMENSION, System


@dataclass(frozen=True, eq=False)
class Sensor:
    """`states` has, for each entry of y, the state that it reads directly, or else None."""

    C: Array
    noise: Array
    states: tuple[int | None, ...]
    names: tuple[str, ...]

    @classmethod
    def create(cls, system: System, C: Any = None, noise: Any = 0.0) -> "Sensor":
        """Return the sensor, with C the identity by default. Raises InputError."""
        n = system.n_states
        C = numbers(np.eye(n) if C is None else C, "sensor.C")
        if not C.size or C.size % n or C.shape[1:] not in ((), (n,)):
            hint = " It may be transposed." if C.ndim == 2 and len(C) == n else ""
            raise InputError(
                f"sensor.C has shape {C.shape}, but needs {n} columns, one per state, "
                f"and one row per measurement.{hint}"
            )
        C = C.reshape(-1, n)
        if len(C) > MAX_DIMENSION:
            raise SizeError(f"sensor.C has {len(C)} rows, past the limit of {MAX_DIMENSION}.")
        if not (used := C.any(axis=1)).all():
            raise InputError(f"sensor.C is all zeros in row {used.argmin() + 1}. Remove that row.")
        noise = vector(noise, "sensor.noise", len(C), "row of sensor.C")
        if (noise < 0).any():
            raise InputError(f"sensor.noise is {show(noise)}, but should be 0 or more.")
        states = tuple(
            int(row.argmax()) if np.count_nonzero(row) == 1 and row.max() == 1 else None
            for row in C
        )
        names = tuple(
            f"y{row + 1}" if state is None or state in states[:row] else system.state_names[state]
            for row, state in enumerate(states)
        )
        return cls(C, noise, states, names)
