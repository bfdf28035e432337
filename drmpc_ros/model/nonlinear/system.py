"""A plant given by its equations: x⁺ = f(x, u, d) + Ew, or with f as the rate of x."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, matrix, scalar
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.estimated import EstimatedParameter, estimated_parameters
from drmpc_ros.model.nonlinear.diagnosis import singularity
from drmpc_ros.model.nonlinear.equations import Equations
from drmpc_ros.model.nonlinear.integration import Integration, Stepper
from drmpc_ros.model.nonlinear.names import Names, parameter_values
from drmpc_ros.model.nonlinear.scope import Given, Scope
from drmpc_ros.model.nonlinear.tables import LookupTable
from drmpc_ros.model.quaternions import Quaternions, normalise, quaternion_states
from drmpc_ros.model.system import LinearSystem, System


@dataclass(frozen=True, eq=False)
class NonlinearSystem(System):
    """Build one with `create` or `from_equations`, which check it.

    With a `period`, the equations and `channels` w are rates. Otherwise they give the next state.
    Equations that are affine are stepped exactly, as the system `linear`. `ranges` has those of the
    parameters that are estimated.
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
    quaternions: Quaternions = ()
    integrator: str = "auto"
    ranges: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @classmethod
    def create(
        cls,
        function: Callable[..., Any] | Mapping[str, str],
        states: Sequence[str],
        inputs: Sequence[str],
        *,
        parameters: Mapping[str, float] | None = None,
        measured: Sequence[str] = (),
        loads: Sequence[str] = (),
        terms: Given | None = None,
        algebraic: Given | None = None,
        guess: Mapping[str, float] | None = None,
        tables: Iterable[LookupTable] = (),
        jacobian: Callable[..., Any] | None = None,
        **options: Any,
    ) -> "NonlinearSystem":
        """Return the system whose next state is `function(x, u)`. Raises InputError.

        The function is called once, with columns of CasADi symbols. After x and u it gets those of
        these that the model has: the `measured` signals d, a dict p of the `parameters`, the
        `loads`, which the controller then learns in place of an offset on each state, and the
        `algebraic` unknowns z. A `jacobian` takes the same, and gives ∂f/∂[x, u].

        Each of the `terms` and `algebraic` equations is a text, or a function that gets the
        arguments that it names. One function may stand under a tuple of names.
        The `options` are those of `with_options`.
        """
        values = parameter_values(parameters)
        names = Names(*map(tuple, (states, inputs, measured, values, loads)))
        scope = Scope.create(names, terms, algebraic, tables, guess)
        if isinstance(function, Mapping):
            texts = tuple((name, str(text)) for name, text in function.items())
            equations = Equations.from_text(texts, scope)
        else:
            equations = Equations.from_function(function, scope, jacobian)
        system = cls(equations, values, np.eye(len(states)), 0, *names[:3], ())
        return system.with_options(**options)

    @classmethod
    def from_equations(
        cls,
        equations: Mapping[str, str],
        states: Sequence[str],
        inputs: Sequence[str],
        *,
        parameters: Mapping[str, float] | None = None,
        terms: Given | None = None,
        measured: Sequence[str] = (),
        **options: Any,
    ) -> "NonlinearSystem":
        """Return the system with a text for each state, and all else as for `create`.

        Raises InputError, with the place of each mistake.
        """
        return cls.create(
            equations,
            states,
            inputs,
            parameters=parameters,
            terms=terms,
            measured=measured,
            **options,
        )

    def with_options(
        self,
        E: Any = None,
        delay_steps: int | None = None,
        angles: Sequence[str] = (),
        quaternions: Sequence[str] = (),
        substeps: int | None = None,
        integrator: str | None = None,
    ) -> "NonlinearSystem":
        """Return the system with those of these `model` keys that are given. Raises InputError."""
        states = self.state_names
        how = Integration.checked(
            self.substeps if substeps is None else substeps, integrator or self.integrator
        )
        E = matrix(self.channels if E is None else E, "model.E", len(states), "model.states")
        angles = angles or [states[index] for index in self.angles]
        # All but the equations obeys the rules of a linear system.
        like = LinearSystem.create(
            np.eye(len(states)),
            np.zeros((len(states), self.n_inputs)),
            E,
            delay_steps=self.delay_steps if delay_steps is None else delay_steps,
            states=states,
            angles=angles,
        )
        return replace(
            self,
            channels=E,
            delay_steps=like.delay_steps,
            angles=like.angles,
            quaternions=quaternion_states(quaternions, states, angles) or self.quaternions,
            substeps=how.substeps,
            integrator=how.integrator,
        )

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
        system = replace(self, parameters={**self.parameters, **parameter_values(values, key)})
        # A simulated plant estimates nothing, so it may lie outside the ranges.
        return system.estimating(self.ranges if key == "model" else {})

    def estimating(self, ranges: Mapping[str, Sequence[float]]) -> "NonlinearSystem":
        """Return the system with these parameters estimated, each within its (min, max)."""
        estimated_parameters(self.load_names, self.parameters, ranges)
        return replace(self, ranges=dict(ranges))

    @property
    def scope(self) -> Scope:  # type: ignore[override]
        return self.equations.scope

    @cached_property
    def load_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.scope.names.loads

    @cached_property
    def estimated(self) -> tuple[EstimatedParameter, ...]:  # type: ignore[override]
        return estimated_parameters(self.load_names, self.parameters, self.ranges)

    @cached_property
    def linear(self) -> LinearSystem | None:
        if self.ranges or self.quaternions or self.equations.affine is None:
            return None
        known = self.equations.affine(self.values).full()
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
        pairs = [
            *zip(map(left.format, self.state_names), self.equations.sides, strict=True),
            *(("0", f"{text}, for {name}") for name, text in self.scope.algebraic),
            *self.scope.terms,
            *((f"{table.name}(·)", table) for table in self.scope.tables),
            *((name, f"{value:.10g}") for name, value in self.parameters.items()),
        ]
        return [f"{name} = {' '.join(str(text).split())}" for name, text in pairs]

    def predict(
        self, state: Array, acting: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        if self.linear:
            return self.linear.predict(state, acting, signals, disturbance_estimate)
        held = acting, signals, *self._held(disturbance_estimate)
        following = self._stepper.following(state, held, self._integration)
        return self._finished(following, disturbance_estimate)

    def predicted(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        if self.linear:
            return self.linear.predicted(states, inputs, signals, disturbance_estimate)
        rows = self._rows(states, inputs, signals, disturbance_estimate)
        return self._finished(self._stepper.values(rows, self._integration), disturbance_estimate)

    def linearised(
        self, states: Array, inputs: Array, signals: Array, disturbance_estimate: Array
    ) -> tuple[Array, Array]:
        if self.linear:
            return self.linear.linearised(states, inputs, signals, disturbance_estimate)
        rows = self._rows(states, inputs, signals, disturbance_estimate)
        following, jacobians = self._stepper.advance(rows, self._integration)
        return self._finished(following, disturbance_estimate, jacobians), jacobians

    def scheme(self, states: Array, inputs: Array, signals: Array) -> Integration:
        """Return one integrator and number of steps that serves all of these rows."""
        rows = self._rows(states, inputs, signals, np.zeros(self.n_loads))
        return self._stepper.scheme(rows, self._integration)

    def singularity(self, state: Array, acting: Array, signals: Array) -> tuple[str, str] | None:
        """Return the key of a part that has no `value` or no `derivative` here, and that word."""
        held = self._held(np.zeros(self.n_loads))
        return singularity(self.equations, [state, acting, signals, *held])

    def _rows(self, states: Array, inputs: Array, signals: Array, estimate: Array) -> Array:
        return self._stepper.rows(len(states), states, inputs, signals, *self._held(estimate))

    def _held(self, estimate: Array) -> tuple[Array, Array]:
        """Return the parameters and the loads that a disturbance estimate stands for."""
        values = self.values
        if count := len(self._ranged):
            values = values + estimate[..., -count:] @ self._ranged
        return values, estimate[..., : len(self.load_names)]

    def _finished(self, following: Array, estimate: Array, jacobians: Array | None = None) -> Array:
        if not self.load_names:
            following = following + estimate[..., : self.n_states]
        if self.quaternions:
            normalise(following, self.quaternions, jacobians)
        return following

    @cached_property
    def _ranged(self) -> Array:
        """Has a row for each estimated parameter, with a 1 at its place among all."""
        return np.eye(len(self.parameters))[[name in self.ranges for name in self.parameters]]

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper.of(self.equations, self.period is not None)

    @cached_property
    def _integration(self) -> Integration:
        if self.period is None:
            return Integration(0.0, 1, "rk4")
        return Integration(self.period, self.substeps, self.integrator)
