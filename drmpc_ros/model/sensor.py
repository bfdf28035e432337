"""What is measured, where that is not the exact state: y = Cx + v, or y = h(x, u, d) + v."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array, numbers, show, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.nonlinear.stage import StageFunction
from drmpc_ros.model.nonlinear.stage import outputs as named_outputs
from drmpc_ros.model.quaternions import Quaternions, same_sign
from drmpc_ros.model.system import MAX_DIMENSION, System


@dataclass(frozen=True, eq=False)
class Sensor:
    """`states` has, for each entry of y, the state that it reads directly, or else None.

    If any entry is a term, then `terms` is h, and that entry's row of C is 0. The u of h is the
    input of the period that has just ended. `angles` and `quaternions` hold entries of y.
    """

    C: Array
    noise: Array
    states: tuple[int | None, ...]
    names: tuple[str, ...]
    terms: StageFunction | None = None
    angles: tuple[int, ...] = ()
    quaternions: Quaternions = ()

    @classmethod
    def create(
        cls,
        system: System,
        C: Any = None,
        noise: Any = 0.0,
        outputs: Sequence[str] = (),
        **definitions: Any,
    ) -> "Sensor":
        """Return the sensor of C, or of the states and terms `outputs`, or else of every state.

        The `definitions` are `parameters`, `terms` and `tables` beside the system's own.
        Raises InputError.
        """
        outputs = (outputs,) if isinstance(outputs, str) else tuple(outputs)
        if outputs and C is not None:
            raise InputError("sensor.outputs and sensor.C are both set. Remove one of the two.")
        C = _picking(system, outputs) if outputs else _matrix(system, C)
        each = "name in sensor.outputs" if outputs else "row of sensor.C"
        noise = vector(noise, "sensor.noise", len(C), each)
        if (noise < 0).any():
            raise InputError(f"sensor.noise is {show(noise)}, but should be 0 or more.")
        states = tuple(
            int(row.argmax()) if np.count_nonzero(row) == 1 and row.max() == 1 else None
            for row in C
        )
        names = outputs or tuple(
            f"y{row + 1}" if state is None or state in states[:row] else system.state_names[state]
            for row, state in enumerate(states)
        )
        terms = None
        angles = tuple(row for row, state in enumerate(states) if state in system.angles)
        if outputs and None in states:
            terms = named_outputs(system, outputs, "sensor.outputs", **definitions)
            angles = _turning(terms, system.angles)
        quaternions = tuple(
            tuple(map(states.index, four)) for four in system.quaternions if set(four) <= {*states}
        )
        return cls(C, noise, states, names, terms, angles, quaternions)

    @property
    def parameters(self) -> Mapping[str, float]:
        return {} if self.terms is None else self.terms.parameters

    def with_parameters(self, values: Mapping[str, float]) -> "Sensor":
        """Return the sensor with those of `values` that are its parameters. Raises InputError."""
        return replace(self, terms=self.terms and self.terms.with_parameters(values))

    def read(self, states: Array, *others: Array | None) -> Array:
        """Return y with no noise, for a state or rows of them.

        The `others` are u, d and the disturbance estimate, and are 0 by default.
        """
        if self.terms is None:
            return states.dot(self.C.T)
        return self.terms.evaluated(states, *others)[0]

    def linearised(self, state: Array, *others: Array | None) -> tuple[Array, Array, Array | None]:
        """Return `read`, ∂y/∂x, and ∂y/∂u if there are terms."""
        if self.terms is None:
            return self.C.dot(state), self.C, None
        reading, jacobian = self.terms.evaluated(state, *others)
        return reading, jacobian[:, : len(state)], jacobian[:, len(state) :]

    def aligned(self, measurement: Array, near: Array) -> Array:
        """Return the same reading, with its angles and quaternions as close to `near` as can be."""
        return same_sign(unwrapped(measurement, near, self.angles), near, self.quaternions)


def _matrix(system: System, given: Any) -> Array:
    n = system.n_states
    C = numbers(np.eye(n) if given is None else given, "sensor.C")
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
    return C


def _picking(system: System, outputs: tuple[str, ...]) -> Array:
    if len(outputs) > MAX_DIMENSION:
        raise SizeError(
            f"sensor.outputs has {len(outputs)} names, past the limit of {MAX_DIMENSION}."
        )
    for place, name in enumerate(outputs):
        if not isinstance(name, str):
            raise InputError(f"sensor.outputs has {name!r:.60}, which is not a name.")
        if name in outputs[:place]:
            raise InputError(
                f"sensor.outputs has {name:.60} twice. For a second sensor, name a term that "
                "equals it."
            )
    return np.array([[name == state for state in system.state_names] for name in outputs], float)


def _turning(terms: StageFunction, angles: Sequence[int]) -> tuple[int, ...]:
    """Return the outputs that a whole turn does not change: sums with an angle or an atan2."""
    import casadi as ca

    arguments = terms.function.sx_in()
    symbols = {arguments[0][index].element_hash() for index in angles}

    def turns(output: ca.SX) -> bool:
        parts = [output]
        seen = set()
        while parts:
            part = parts.pop()
            if part.is_op(ca.OP_ATAN2) or part.element_hash() in symbols:
                return True
            is_sum = any(map(part.is_op, (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG)))
            if is_sum and part.element_hash() not in seen:
                seen.add(part.element_hash())
                parts += map(part.dep, range(part.n_dep()))
        return False

    column = ca.vertsplit(ca.densify(terms.function(*arguments)))
    return tuple(row for row, output in enumerate(column) if turns(output))
