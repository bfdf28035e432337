"""A plant given by its equations: x⁺ = f(x, u, d) + Ew, or with f as the rate of x."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, matrix, scalar
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.equations import Equations, Names, parameter_values
from drmpc_ros.model.nonlinear.integration import MAX_SUBSTEPS, Stepper
from drmpc_ros.model.system import LinearSystem, System


@dataclass(frozen=True, eq=False)
class NonlinearSystem(System):
    """Build one with `create` or `from_equations`, which check it.

    With a `period`, the equations and `channels` w are rates. Otherwise they give the next state.
    Equations that are affine are stepped exactly, as the system `linear`.
    """

    equations: Equations
    parameters: Mapping[str, float]
    channels: Array
    delay_steps: int
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    signal_names: tuple[str, ...]
    angles: tuple[int, ...]
    substeps: int = 1
    period: float | None = None

    @classmethod
    def create(
        cls,
        function: Callable[..., Any],
        states: Sequence[str],
        inputs: Sequence[str],
        *,
        parameters: Mapping[str, float] | None = None,
        measured: Sequence[str] = (),
        loads: Sequence[str] = (),
        **options: Any,
    ) -> "NonlinearSystem":
        """Return the system whose next state is `function(x, u)`. Raises InputError.

        The function is called once, with columns of CasADi symbols. After x and u it gets those of
        these that the model has: the `measured` signals d, a dict p of the `parameters`, and
        the `loads`, which the controller then learns in place of an offset on each state.
        The `options` are `E`, `delay_steps` and `angles`, as for a LinearSystem, and `substeps`.
        """
        values = parameter_values(parameters)
        names = Names(*map(tuple, (states, inputs, measured, values, loads)))
        return cls._checked(Equations.from_function(function, names), values, **options)

    @classmethod
    def from_equations(
        cls,
        equations: Mapping[str, str],
        states: Sequence[str],
        inputs: Sequence[str],
        *,
        parameters: Mapping[str, float] | None = None,
        terms: Mapping[str, str] | None = None,
        measured: Sequence[str] = (),
        **options: Any,
    ) -> "NonlinearSystem":
        """Return the system with a text for each state, and `options` as for `create`.

        Raises InputError, with the place of each mistake.
        """
        values = parameter_values(parameters)
        names = Names(*map(tuple, (states, inputs, measured, values)))
        texts = [tuple((k, str(v)) for k, v in each.items()) for each in (equations, terms or {})]
        return cls._checked(Equations.from_text(*texts, names), values, **options)

    @classmethod
    def _checked(
        cls,
        equations: Equations,
        parameters: Mapping[str, float],
        E: Any = None,
        delay_steps: int = 0,
        angles: Sequence[str] = (),
        substeps: int = 1,
    ) -> "NonlinearSystem":
        if substeps not in range(1, MAX_SUBSTEPS + 1):
            raise InputError(
                f"model.substeps is {substeps}, but should be a whole number "
                f"from 1 to {MAX_SUBSTEPS}."
            )
        states, inputs, signals = equations.names[:3]
        A, B = np.eye(len(states)), np.zeros((len(states), len(inputs)))
        E = matrix(A if E is None else E, "model.E", len(states), "model.states")
        # All but the equations obeys the rules of a linear system.
        like = LinearSystem.create(A, B, E, 0.0, delay_steps, states, inputs, angles)
        shared = like.delay_steps, states, inputs, signals, like.angles
        return cls(equations, parameters, E, *shared, int(substeps))

    def discretised(self, period: float) -> "NonlinearSystem":
        """Read the equations as rates, and hold u, d and w over each `period`."""
        if not (period := scalar(period, "period")) > 0:
            raise InputError(f"period is {period:g}, but should be positive.")
        return replace(self, period=period)

    def with_parameters(self, values: Mapping[str, float], key: str = "model") -> "NonlinearSystem":
        """Return the system with other values for some parameters. Raises InputError."""
        if unknown := [name for name in values if name not in self.parameters]:
            raise InputError(
                f"{key}.parameters.{unknown[0]} is not a parameter of the model, which has "
                f"{', '.join(self.parameters) or 'none'}."
            )
        return replace(self, parameters={**self.parameters, **parameter_values(values, key)})

    @cached_property
    def linear(self) -> LinearSystem | None:
        if self.equations.affine is None:
            return None
        known = self.equations.affine(self._values).full()
        if not np.isfinite(known).all():
            state = self.state_names[np.isfinite(known).all(axis=1).argmin()]
            raise InputError(f"model.equations.{state} is not finite with these model.parameters.")
        ends = np.cumsum([self.n_states, self.n_inputs, self.n_signals])
        A, B, G, offset = np.split(known, ends, axis=1)
        names = self.state_names, self.input_names, self.angles, self.signal_names
        parts = self.channels, offset.ravel(), self.delay_steps, *names, G if G.size else None
        system = LinearSystem(A, B, *parts)
        return system if self.period is None else system.discretised(self.period)

    @cached_property
    def E(self) -> Array:  # type: ignore[override]
        return self.linear.E if self.linear else self.channels * (self.period or 1.0)

    @property
    def n_loads(self) -> int:
        return self._own_loads or self.n_states

    def identity(self) -> dict[str, Array]:
        """Return by key what tells this model from another. The parameters' values do not."""
        return {
            "model.equations": self.equations.fingerprint,
            "model.continuous": np.asarray(int(self.period is not None)),
            "model.E": self.channels,
            "model.delay_steps": np.asarray(self.delay_steps),
        }

    def describe(self) -> list[str]:
        """Return the model as it was read: a line for each equation, term and parameter."""
        left = "next {}" if self.period is None else "d{}/dt"
        sides = zip(map(left.format, self.state_names), self.equations.sides, strict=True)
        values = ((name, f"{value:.10g}") for name, value in self.parameters.items())
        pairs = *sides, *self.equations.terms, *values
        return [f"{name} = {' '.join(text.split())}" for name, text in pairs]

    def predict(
        self, state: Array, acting: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        if self.linear:
            return self.linear.predict(state, acting, signals, disturbance_estimate)
        own = self._own_loads
        held = acting, signals, self._values, disturbance_estimate[:own]
        following = self._stepper.following(state, held, *self._timing)
        return following if own else following + disturbance_estimate

    def linearised(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> tuple[Array, Array]:
        if self.linear:
            return self.linear.linearised(states, inputs, signals, disturbance_estimate)
        stepper = self._stepper
        rows = stepper.rows(
            len(states), states, inputs, signals, self._values, disturbance_estimate
        )
        following, jacobians = stepper.advance(stepper.by_input, rows, *self._timing)
        return following if self._own_loads else following + disturbance_estimate, jacobians

    def load_effect(self, state: Array, acting: Array, signals: Array) -> Array | None:
        if not self._own_loads:
            return None
        stepper = self._stepper
        rows = stepper.rows(1, state, acting, signals, self._values, None)
        return stepper.advance(stepper.by_load, rows, *self._timing)[1][0, :, self.n_states :]

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper.of(self.equations, self.period is not None)

    @cached_property
    def _values(self) -> Array:
        return np.array(list(self.parameters.values()))

    @cached_property
    def _own_loads(self) -> int:
        return len(self.equations.names.loads)

    @cached_property
    def _timing(self) -> tuple[float, int]:
        return (0.0, 1) if self.period is None else (self.period, self.substeps)
