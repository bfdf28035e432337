"""The plant: x⁺ = f(x, u, d) + Ew, where u was commanded `delay_steps` periods ago."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import expm

from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import ONE, Array, matrix, numbers, show, vector
from drmpc_ros.model.errors import InputError, Mistakes, SizeError
from drmpc_ros.model.estimated import EstimatedParameter
from drmpc_ros.model.quaternions import Quaternions, normalise, same_sign

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.scope import Scope

MAX_DIMENSION = 50
MAX_DELAY = 50


class System(ABC):
    """A model in discrete time: a step, and its Jacobians.

    `angles` holds the indices of the states for which a whole turn makes no difference. The
    `signals` d are measured. The `disturbance_estimate` is the steady part of what the model
    misses, which the controller learns. It has an offset on each next state, unless the model has
    loads of its own, and then the change of each thing that is `estimated`, loads first.
    Only a system that was discretised has a `period`.
    """

    E: Array
    delay_steps: int
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    signal_names: tuple[str, ...]
    angles: tuple[int, ...]
    period: float | None
    parameters: Mapping[str, float]
    quaternions: Quaternions = ()
    load_names: tuple[str, ...] = ()
    estimated: tuple[EstimatedParameter, ...] = ()
    scope: "Scope | None" = None

    @property
    def n_states(self) -> int:
        return len(self.state_names)

    @property
    def n_inputs(self) -> int:
        return len(self.input_names)

    @property
    def n_signals(self) -> int:
        return len(self.signal_names)

    @property
    def n_disturbances(self) -> int:
        return self.E.shape[1]

    @property
    def n_loads(self) -> int:
        """The size of the disturbance estimate."""
        return (0 if self.load_names else self.n_states) + len(self.estimated)

    @cached_property
    def values(self) -> Array:
        """The `parameters` in their order."""
        return np.array(list(self.parameters.values()))

    @property
    @abstractmethod
    def linear(self) -> "LinearSystem | None":
        """The same model as matrices, if it is affine."""

    @abstractmethod
    def identity(self) -> dict[str, Array]:
        """Return by key what tells this model from another."""

    @abstractmethod
    def predict(
        self, state: Array, acting: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        """Return the next state with no disturbance, under the input that is `acting` now."""

    @abstractmethod
    def linearised(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> tuple[Array, Array]:
        """Return `predict` and its Jacobian [∂/∂x, ∂/∂u] for each row of the first three."""

    @abstractmethod
    def predicted(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        """Return `predict` for each row of the first three."""

    def aligned(self, values: Array, near: Array) -> Array:
        """Return the same state, with its angles and quaternions as close to `near` as can be."""
        values = unwrapped(values, near, self.angles)
        return same_sign(values, near, self.quaternions) if self.quaternions else values

    def normalised(self, states: Array) -> Array:
        """Return a state, or rows of them, with each quaternion at unit length."""
        if self.quaternions:
            states = np.array(states, dtype=float)
            normalise(states, self.quaternions)
        return states

    def step(
        self, state: Array, acting: Array, disturbance: Array, signals: Array | None = None
    ) -> Array:
        """Return the next state. The `signals` are 0 by default."""
        signals = np.zeros(self.n_signals) if signals is None else signals
        calm = self.predict(state, acting, signals, np.zeros(self.n_loads))
        return self.normalised(calm + self.E.dot(disturbance))


@dataclass(frozen=True, eq=False)
class LinearSystem(System):
    """x⁺ = Ax + Bu + Gd + Ew + offset. Build one with `create`, which checks it."""

    A: Array
    B: Array
    E: Array
    offset: Array
    delay_steps: int
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    angles: tuple[int, ...] = ()
    signal_names: tuple[str, ...] = ()
    G: Array | None = None
    period: float | None = None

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
        measured: Sequence[str] = (),
        G: Any = None,
    ) -> "LinearSystem":
        """Return the system, with E the identity by default. Raises InputError.

        `measured` names the signals d, one for each column of G.
        """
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
        with mistakes:
            if G is not None:
                G = matrix(G, "model.G", size, "model.A")
                _refuse_large("model.G", G.shape[1])
                measured = _names(measured, "model.measured", "d", G.shape[1])
            elif measured:
                raise InputError(
                    "model.G is missing, but model.measured needs it: one row per state, and one "
                    "column per signal."
                )
        if delay_steps not in range(MAX_DELAY + 1):
            mistakes.found.append(
                f"model.delay_steps is {delay_steps}, but should be a whole number "
                f"from 0 to {MAX_DELAY}."
            )
        mistakes.raise_any()
        A = A.reshape(size, size)
        turning = tuple(index for index, name in enumerate(states) if name in angles)
        names = tuple(states), tuple(inputs), turning, tuple(measured)
        return cls(A, B, E, offset, int(delay_steps), *names, G)

    @property
    def linear(self) -> "LinearSystem":
        return self

    @property
    def parameters(self) -> Mapping[str, float]:  # type: ignore[override]
        return {}

    @cached_property
    def known(self) -> Array:
        """[A B G offset], which takes [x; u; d; 1] to the next state."""
        return np.column_stack([self.A, self.B, *([] if self.G is None else [self.G]), self.offset])

    def identity(self) -> dict[str, Array]:
        keys = "A", "B", "E", "offset", "delay_steps", *["G"] * (self.G is not None)
        return {f"model.{key}": np.asarray(getattr(self, key)) for key in keys}

    def discretised(self, period: float) -> "LinearSystem":
        """Read the matrices as continuous-time, and hold u, d and w over each `period`."""
        n = self.n_states
        rates = np.hstack([self.known, self.E])
        with np.errstate(all="ignore"):
            step = expm(period * np.pad(rates, ((0, rates.shape[1] - n), (0, 0))))[:n]
        if not (np.abs(step) < 1e100).all():
            raise InputError(
                f"model.A, held over a period of {period} s, grows past 1e100. Check its signs "
                "and units, shorten the period, or unset model.continuous if it is discrete."
            )
        step.flags.writeable = False
        A, B, G, offset, E = np.split(step, np.cumsum([n, self.n_inputs, self.n_signals, 1]), 1)
        signals = G if G.size else None
        return replace(self, A=A, B=B, E=E, offset=offset.ravel(), G=signals, period=period)

    def predict(
        self, state: Array, acting: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        return self.known.dot(np.concatenate([state, acting, signals, ONE])) + disturbance_estimate

    def predicted(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        points = np.column_stack([states, inputs, signals, np.ones(len(states))])
        return points @ self.known.T + disturbance_estimate

    def linearised(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> tuple[Array, Array]:
        following = self.predicted(states, inputs, signals, disturbance_estimate)
        jacobian = self.known[:, : self.n_states + self.n_inputs]
        return following, jacobian[None].repeat(len(states), axis=0)

    def step(
        self, state: Array, acting: Array, disturbance: Array, signals: Array | None = None
    ) -> Array:
        moved = self.A.dot(state) + self.B.dot(acting) + self.E.dot(disturbance) + self.offset
        return moved if signals is None or self.G is None else moved + self.G.dot(signals)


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
