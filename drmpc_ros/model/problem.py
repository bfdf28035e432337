"""One control problem, in the user's own states, inputs and units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from drmpc_ros.model.actuator import ActuatorSettings
from drmpc_ros.model.arrays import Array, matrix, scalar, show, vector
from drmpc_ros.model.constraints import Constraint, InputLimits, TerminalSet
from drmpc_ros.model.cost import COST_KINDS as COST_KINDS
from drmpc_ros.model.cost import Cost as Cost
from drmpc_ros.model.errors import InputError, Mistakes, SizeError
from drmpc_ros.model.goal import Goal
from drmpc_ros.model.methods import chosen_method
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import LinearSystem, System

FEEDBACKS = ("optimised", "cost")
MAX_HORIZON = 200
MAX_ITERATIONS = 1000


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant, a cost and constraints, and the method that controls them.

    The sdp and the tube need ‖w / radius‖ ≤ 1. For adaptive, a `radius` is only a first guess.
    `terminal` is for the sdp, and `gain` for the tube. Without a `sensor`, the whole state is
    measured. `drive` is carried for `navigation`, and nothing below that reads it.
    Each of the `constraints` uses a state, and the hard `input_constraints` use none. `iterations`
    is the most that the solver may take in a step, if the period is not to decide that.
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
    input_constraints: tuple[Expression, ...] = ()
    iterations: int | None = None
    actuators: ActuatorSettings | None = None
    feedback: str = "optimised"

    @classmethod
    def create(
        cls,
        system: System,
        cost: Cost,
        horizon: int,
        radius: Any = None,
        period: float | None = None,
        constraints: Sequence[Constraint] = (),
        limits: InputLimits | None = None,
        terminal: TerminalSet | None = None,
        method: str | None = None,
        gain: Any = None,
        sensor: Sensor | None = None,
        drive: Any = None,
        goal: Goal | None = None,
        iterations: int | None = None,
        actuators: ActuatorSettings | None = None,
        feedback: str | None = None,
    ) -> "Problem":
        """Return the problem. A `terminal` or a `gain` that is not given is computed.

        The `method` is sdp for matrices with a radius, and else adaptive. The `period` is that of
        a discretised system, and else 1. Raises InputError.
        """
        mistakes = Mistakes()
        settings = {
            "solver.iterations": iterations is not None,
            "input.gain, input.lag or input.learn": actuators is not None,
            "sensor.outputs": sensor is not None and sensor.terms,
            "adaptive.feedback": feedback is not None,
        }
        if cost.input_targets is not None:
            given = zip(system.input_names, np.isfinite(cost.input_targets), strict=True)
            settings |= {f"reference.values.{name}": is_set for name, is_set in given}
        keys = cost.adaptive_keys + [key for key, is_set in settings.items() if is_set]
        with mistakes:
            method = chosen_method(method, system, radius, constraints, sensor, keys)
        with mistakes:
            horizon = checked_horizon(horizon, system.delay_steps)
        with mistakes:
            radius = None if radius is None else checked_radius(radius, system)
        with mistakes:
            seconds = _period_of(system, period)
        if iterations is not None and iterations not in range(1, MAX_ITERATIONS + 1):
            mistakes.found.append(
                f"solver.iterations is {iterations!r:.60}, but should be a whole number "
                f"from 1 to {MAX_ITERATIONS:,}."
            )
        if feedback not in (None, *FEEDBACKS):
            mistakes.found.append(
                f"adaptive.feedback is {feedback!r:.60}, but should be optimised or cost."
            )
        names = [constraint.name for constraint in constraints]
        if twice := [name for name in names if names.count(name) > 1]:
            mistakes.found.append(f"constraints are named {twice}, but each needs its own name.")
        with mistakes:
            if gain is not None:
                gain = matrix(
                    gain, "tube.gain", system.n_inputs, "the input vector", system.n_states
                )
        mistakes.raise_any()
        assert method is not None
        limits = limits or InputLimits.create(system)
        cost = replace(cost, kind="expected") if method != "sdp" else cost
        return cls(
            system,
            cost,
            horizon,
            radius,
            seconds,
            tuple(each for each in constraints if each.has_states),
            limits,
            terminal,
            method,
            gain,
            sensor,
            drive,
            goal or Goal(),
            tuple(x for x in constraints if isinstance(x, Expression) and not x.has_states),
            None if iterations is None else int(iterations),
            actuators,
            feedback or "optimised",
        )

    @property
    def reference_names(self) -> tuple[str, ...]:
        """What a reference may name: the states, and then the inputs and terms with a weight."""
        return (*self.system.state_names, *self.cost.output_names)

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

        problem = replace(
            self,
            system=changed(self.system),
            cost=replace(self.cost, objective=changed(self.cost.objective)),
            constraints=tuple(map(changed, self.constraints)),
            input_constraints=tuple(map(changed, self.input_constraints)),
            sensor=changed(self.sensor),
        )
        if unused:
            raise InputError(f"model.parameters.{min(unused)} is in no equation or expression.")
        return problem

    def plant_data(self) -> dict[str, Array]:
        """Return by key what describes the plant. What was learned holds for these alone."""
        data = {"period": np.asarray(self.period), **self.system.identity()}
        if self.method != "adaptive":
            data["disturbance.radius"] = self.support
        if self.sensor is not None:
            data |= {"sensor.C": self.sensor.C, "sensor.noise": self.sensor.noise}
        return data


def _period_of(system: System, period: Any) -> float:
    seconds = checked_period((system.period or 1.0) if period is None else period)
    if system.period is not None and not math.isclose(seconds, system.period):
        raise InputError(
            f"period is {seconds:g}, but the system was discretised for {system.period:g}. "
            "Leave the period out, or make the two the same."
        )
    return seconds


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
