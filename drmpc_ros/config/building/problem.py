"""The control problem that a set of parameters describes."""

from typing import Any

import numpy as np

from drmpc_ros.config.building.checked import checked_vector
from drmpc_ros.config.building.definitions import Definitions
from drmpc_ros.config.building.drive import drive_limits
from drmpc_ros.config.building.estimation import build_actuators
from drmpc_ros.config.building.model import has_matrices
from drmpc_ros.config.keys.model import ADAPTIVE_KEYS
from drmpc_ros.config.reading.parsed import Parsed, same_value
from drmpc_ros.config.schema import constraint_name
from drmpc_ros.model.arrays import Array, scalar, show
from drmpc_ros.model.constraints import (
    Constraint,
    HalfSpace,
    InputLimits,
    Quadratic,
    TerminalSet,
    state_bounds,
)
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.goal import Goal
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.problem import Cost, Problem, checked_horizon, checked_radius
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import MAX_DELAY, System
from drmpc_ros.navigation.base.drive import Drive
from drmpc_ros.navigation.base.look_ahead import DifferentialDrive

_FORMS = "A constraint has a and b, or G and gamma, or an expression. On a state, it has alpha."
_NO_BOUND = "method: {} rests on it. Add it, or set method: adaptive, which needs no bound."
_FOR_TEXT = "model.parameters.", "model.terms.", "model.tables."
_GENERAL_COST = "cost.weights.", "cost.stage", "cost.terminal"
# The keys that a method does not read.
_UNUSED = {
    "sdp": ("tube.gain",),
    "tube": (),
    "adaptive": ("tube.gain", "ambiguity.bound", "ambiguity.delta"),
}
_TERMINAL = "Give terminal.K, .G and .gamma together, or no terminal key to have them computed."


def require_keys(values: Parsed) -> None:
    """Report each key that is missing and has no default, and a horizon that cannot work."""
    matrices = ("model.A", "model.B") if has_matrices(values) else ()
    is_general = any(key.startswith(_GENERAL_COST) for key in values.given)
    weights = () if is_general else ("cost.Q", "cost.R")
    with values:
        values.require("period", "horizon", *matrices, *weights)
    with values:
        if (method := values["method"]) in ("sdp", "tube"):
            for key in values.given:
                is_set = key.startswith((*ADAPTIVE_KEYS, "model.integrator"))
                if is_set and not same_value(key, values[key], None):
                    raise InputError(
                        f"{key} is set, which method: {method} cannot take. Set method: adaptive."
                    )
            values.require("disturbance.radius", reason=_NO_BOUND.format(method))
    with values:
        delay = values["model.delay_steps"]
        checked_horizon(values["horizon"], delay if 0 <= delay <= MAX_DELAY else 0)


def build_problem(
    values: Parsed,
    system: System,
    sensor: Sensor | None,
    drive: DifferentialDrive | Drive | None,
    goal: Goal,
    definitions: Definitions | None,
) -> Problem | None:
    """Return the problem, or None if `values` holds any mistake.

    There are no `definitions` if `system` only stands in for a model that has a mistake.
    """
    with values:
        cost = _cost(values, system, definitions)
    with values:
        if (radius := values["disturbance.radius"]) is not None:
            radius = checked_radius(radius, system)
    with values:
        limits = _limits(values, system, drive)
    with values:
        terminal = _terminal(values, system)
    constraints: list[Constraint] = []
    with values:
        low = values.usable("state.min", -np.inf)
        high = values.usable("state.max", np.inf)
        constraints += state_bounds(system, low, high, values.usable("state.alpha", 0.0))
    # ROS does not keep a file's order, and every route should give the same problem.
    for name in sorted(set(filter(None, map(constraint_name, values.given)))):
        with values:
            constraints.append(_constraint(values, system, name, definitions))
    actuators = build_actuators(values, system)
    if values.found:
        return None
    horizon = values["horizon"]
    period = values["period"]
    method = values["method"]
    if method != "sdp" and terminal is not None:
        values.warnings.append(f"terminal is not used: method: {method} has no terminal set.")
    has_text = system.scope or cost.objective or (sensor and sensor.terms)
    if not (has_text or any(isinstance(each, Expression) for each in constraints)):
        for key in (key for key in values.given if key.startswith(_FOR_TEXT)):
            values.warnings.append(f"{key} is not used: there is no equation and no expression.")
    for key in _UNUSED.get(method, ()):
        if not same_value(key, values[key], None):
            values.warnings.append(f"{key} is not used, since method is {method}.")
    with values:
        parts = constraints, limits, terminal, method, values["tube.gain"], sensor
        settings = values["solver.iterations"], actuators, values["adaptive.feedback"]
        base = drive if isinstance(drive, Drive) else None
        return Problem.create(system, cost, horizon, radius, period, *parts, base, goal, *settings)
    return None


def build_reference(values: Parsed, system: System) -> Array:
    """Return the set-point: `reference.state`, with the states that `reference.values` names."""
    reference = np.array(checked_vector(values, "reference.state", system.n_states, "state"))
    for index, name in enumerate(system.state_names):
        with values:
            if (key := f"reference.values.{name}") in values.given:
                reference[index] = scalar(values[key], key)
    return system.normalised(reference)


def _cost(values: Parsed, system: System, definitions: Definitions | None) -> Cost:
    general: dict[str, Any] = {}
    if definitions is not None:
        with values:
            targets = values.group("reference.values")
            general = {
                "weights": values.group("cost.weights"),
                "targets": {x: targets[x] for x in targets if x not in system.state_names},
                "stage": values["cost.stage"],
                "terminal": values["cost.terminal"],
                **definitions(),
            }
    # Where the other keys cannot be judged yet, Q and R are, by the same rule as with them.
    if not general and any(key.startswith(_GENERAL_COST) for key in values.given):
        general = {"weights": {system.state_names[0]: 0.0}}
    Q, R = (1.0 if values.in_error(key) else values[key] for key in ("cost.Q", "cost.R"))
    return Cost.create(
        system,
        Q,
        R,
        values.usable("cost.Qf", None),
        values.usable("cost.kind", "expected"),
        values.usable("cost.R_change", None),
        **general,
    )


def _limits(values: Parsed, system: System, drive: DifferentialDrive | Drive | None) -> InputLimits:
    if isinstance(drive, Drive):
        return drive_limits(values, drive, system)
    limits = InputLimits.create(
        system,
        values.usable("input.min", -np.inf),
        values.usable("input.max", np.inf),
        values.usable("input.rate_max", np.inf),
        values.usable("input.safe", None),
        values.usable("input.safe_after", np.inf),
        drive.speed if drive and system.n_inputs == 2 else np.inf,
    )
    if drive and limits.safe.any():
        raise InputError(
            f"input.safe is {show(limits.safe)}, but a drive should stop when control is lost. "
            "Remove it, and keep 0 between input.min and input.max."
        )
    return limits


def _constraint(
    values: Parsed, system: System, name: str, definitions: Definitions | None
) -> Constraint:
    parts = "a", "b", "G", "g", "gamma", "expression", "alpha"
    a, b, G, g, gamma, text, alpha = (f"constraints.{name}.{part}" for part in parts)
    forms = [
        [key for key in form if key in values.given] for form in ((a, b), (G, g, gamma), (text,))
    ]
    _, quadratic, written = forms
    if len(used := [form[0] for form in forms if form]) > 1:
        raise InputError(f"{used[0]} and {used[1]} are both set. {_FORMS}")
    with values:
        if not written:
            values.require(*((G, gamma) if quadratic else (a, b)), alpha, reason=_FORMS)
    level = values.usable(alpha, 0.0)
    if written:
        if definitions is None:
            raise InputError()  # Its names cannot be judged until the model's mistake is mended.
        stated = level if alpha in values.given else None
        return Expression.create(system, name, values[text], stated, **definitions())
    if not quadratic:
        return HalfSpace.create(system, name, values.usable(a, 1.0), values.usable(b, 0.0), level)
    # Whether gamma leaves any room depends on both G and g.
    constant = -1.0 if values.in_error(G) or values.in_error(g) else values.usable(gamma, -1.0)
    return Quadratic.create(
        system, name, values.usable(G, 1.0), constant, level, values.usable(g, 0.0)
    )


def _terminal(values: Parsed, system: System) -> TerminalSet | None:
    if not any(name.startswith("terminal.") for name in values.given):
        return None
    values.require("terminal.K", "terminal.G", "terminal.gamma", reason=_TERMINAL)
    return TerminalSet.create(
        system,
        values["terminal.K"],
        values["terminal.G"],
        values["terminal.gamma"],
        values.get("terminal.k", 0.0),
        values.get("terminal.g", 0.0),
    )
