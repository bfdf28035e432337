"""One control problem, in the user's own states, inputs and units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, matrix, scalar, show, vector, weight
from drmpc_ros.model.constraints import Constraint, HalfSpace, InputLimits, Quadratic, TerminalSet
from drmpc_ros.model.errors import InputError, Mistakes, SizeError
from drmpc_ros.model.goal import Goal
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import LinearSystem, System

COST_KINDS = ("worst_case", "expected")
METHODS = ("sdp", "tube", "adaptive")
MAX_HORIZON = 200


@dataclass(frozen=True, eq=False)
class Cost:
    """Quadratic weights. Without `Qf`, the Riccati equation gives it.

    `R_change` weighs the input's change from one step to the next, in the adaptive method.
    """

    Q: Array
    R: Array
    Qf: Array | None
    kind: str
    R_change: Array | None = None

    @classmethod
    def create(
        cls,
        system: System,
        Q: Any,
        R: Any,
        Qf: Any = None,
        kind: str = "worst_case",
        R_change: Any = None,
    ) -> "Cost":
        """Return the cost, with Q, Qf ⪰ 0 and R ≻ 0. Raises InputError."""
        mistakes = Mistakes()
        with mistakes:
            Q = weight(Q, "cost.Q", system.n_states, "state")
        with mistakes:
            R = weight(R, "cost.R", system.n_inputs, "input", definite=True)
        with mistakes:
            Qf = None if Qf is None else weight(Qf, "cost.Qf", system.n_states, "state")
        with mistakes:
            if R_change is not None:
                R_change = weight(R_change, "cost.R_change", system.n_inputs, "input")
        if kind not in COST_KINDS:
            mistakes.found.append(f"cost.kind is {kind!r}, but should be worst_case or expected.")
        mistakes.raise_any()
        return cls(Q, R, Qf, kind, R_change)


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant, a cost and constraints, and the method that controls them.

    The sdp and the tube need ‖w / radius‖ ≤ 1. For adaptive, a `radius` is only a first guess.
    `terminal` is for the sdp, and `gain` for the tube. Without a `sensor`, the whole state is
    measured. `drive` is carried for `navigation`, and nothing below that reads it.
    """

    system: System
    cost: Cost
    horizon: int
    radius: Array | None
    period: float
    constraints: tuple[Constraint, ...]
    limits: InputLimits
    terminal: TerminalSet | None
    method: str = "sdp"
    gain: Array | None = None
    sensor: Sensor | None = None
    drive: Any = None
    goal: Goal = field(default_factory=Goal)

    @classmethod
    def create(
        cls,
        system: System,
        cost: Cost,
        horizon: int,
        radius: Any = None,
        period: float = 1.0,
        constraints: Sequence[Constraint] = (),
        limits: InputLimits | None = None,
        terminal: TerminalSet | None = None,
        method: str | None = None,
        gain: Any = None,
        sensor: Sensor | None = None,
        drive: Any = None,
        goal: Goal | None = None,
    ) -> "Problem":
        """Return the problem. A `terminal` or a `gain` that is not given is computed.

        The `method` is sdp for matrices with a radius, and else adaptive. Raises InputError.
        """
        mistakes = Mistakes()
        if method is None:
            method = "adaptive" if _only_adaptive(system, cost, radius, constraints) else "sdp"
        with mistakes:
            horizon = checked_horizon(horizon, system.delay_steps)
        with mistakes:
            radius = None if radius is None else checked_radius(radius, system)
        with mistakes:
            period = checked_period(period)
        names = [constraint.name for constraint in constraints]
        if twice := [name for name in names if names.count(name) > 1]:
            mistakes.found.append(f"constraints are named {twice}, but each needs its own name.")
        with mistakes:
            if method in METHODS[:2] and (
                what := _only_adaptive(system, cost, radius, constraints)
            ):
                raise InputError(
                    f"{what}, which method: {method} cannot take. Set method: adaptive."
                )
            _require_method(method, constraints, sensor)
        with mistakes:
            if gain is not None:
                gain = matrix(
                    gain, "tube.gain", system.n_inputs, "the input vector", system.n_states
                )
        mistakes.raise_any()
        limits = limits or InputLimits.create(system)
        cost = replace(cost, kind="expected") if method != "sdp" else cost
        parts = tuple(constraints), limits, terminal, method, gain, sensor, drive, goal or Goal()
        return cls(system, cost, horizon, radius, period, *parts)

    @property
    def measured_names(self) -> tuple[str, ...]:
        """The name of each number that the controller is given in a period."""
        return self.system.state_names if self.sensor is None else self.sensor.names

    @property
    def support(self) -> Array:
        """The semi-axes of the ellipsoid that holds every w."""
        if self.radius is None:
            raise InputError("disturbance.radius is missing, but a bound on w is needed here.")
        return self.radius

    @property
    def disturbance_scale(self) -> Array:
        """A unit for each entry of w. It promises nothing about its size."""
        return np.ones(self.system.n_disturbances) if self.radius is None else self.radius

    @property
    def linear(self) -> LinearSystem:
        """The model as matrices."""
        if (linear := self.system.linear) is None:
            raise InputError("The model is nonlinear, but matrices are needed here.")
        return linear

    def with_parameters(self, values: Mapping[str, float]) -> "Problem":
        """Return the problem with these values in its equations and its expressions.

        Raises InputError.
        """
        unused = set(values)

        def changed(part: Any) -> Any:
            own = {name: values[name] for name in getattr(part, "parameters", ()) if name in values}
            unused.difference_update(own)
            return part.with_parameters(own) if own else part

        system, *constraints = map(changed, (self.system, *self.constraints))
        if unused:
            raise InputError(f"model.parameters.{min(unused)} is in no equation or expression.")
        return replace(self, system=system, constraints=tuple(constraints))

    def plant_data(self) -> dict[str, Array]:
        """Return by key what describes the plant. What was learned holds for these alone."""
        data = {"period": np.asarray(self.period), **self.system.identity()}
        if self.method != "adaptive":
            data["disturbance.radius"] = self.support
        if self.sensor is not None:
            data |= {"sensor.C": self.sensor.C, "sensor.noise": self.sensor.noise}
        return data


def _only_adaptive(
    system: System, cost: Cost, radius: Any, constraints: Sequence[Constraint]
) -> str:
    """Return what the methods that rest on a bound cannot take, if there is anything."""
    if not isinstance(system, LinearSystem):
        return "The model is given by equations"
    if system.n_signals:
        return "model.measured names signals for a forecast"
    for each in constraints:
        if not isinstance(each, HalfSpace | Quadratic):
            return f"constraints.{each.name} is an expression"
    if cost.R_change is not None:
        return "cost.R_change is set"
    return "disturbance.radius is missing, so the disturbance has no bound" * (radius is None)


def _require_method(method: str, constraints: Sequence[Constraint], sensor: Sensor | None) -> None:
    if method not in METHODS:
        raise InputError(f"method is {method!r:.60}, but should be adaptive, tube or sdp.")
    curved = [each.name for each in constraints if isinstance(each, Quadratic)]
    if method == "tube" and curved:
        raise InputError(
            f"constraints.{curved[0]} is quadratic, but the tube takes only half-spaces. "
            "Set method: sdp or adaptive, or replace it with half-spaces that lie inside it."
        )
    if method == "sdp" and sensor is not None:
        raise InputError(
            "sensor is set, but the SDP needs the whole state, measured exactly. "
            "Set method: tube or adaptive, which have an observer."
        )


def checked_horizon(horizon: int, delay_steps: int) -> int:
    """Return a horizon in which a command can reach a constrained state."""
    if horizon > MAX_HORIZON:
        raise SizeError(
            f"horizon is {horizon}, past the limit of {MAX_HORIZON}. "
            "Use a longer period to look as far ahead."
        )
    if horizon not in range(delay_steps + 2, MAX_HORIZON + 1):
        reason = f", since model.delay_steps is {delay_steps}" if delay_steps else ""
        raise InputError(
            f"horizon is {horizon}, but should be a whole number "
            f"of at least {delay_steps + 2}{reason}."
        )
    return int(horizon)


def checked_radius(radius: Any, system: System) -> Array:
    """Return one positive semi-axis per disturbance channel."""
    axes = vector(radius, "disturbance.radius", system.n_disturbances, "column of model.E")
    if (axes <= 0).any():
        raise InputError(
            f"disturbance.radius is {show(radius)}, but should be positive. "
            "To remove a channel, remove its column from model.E."
        )
    return axes


def checked_period(period: Any) -> float:
    """Return a period in seconds that a ROS timer can keep."""
    seconds = scalar(period, "period")
    if not 1e-4 <= seconds <= 1e6:
        raise InputError(f"period is {seconds:g}, but should lie between 1e-4 and 1e6 seconds.")
    return seconds
