"""The control problem that a set of parameters describes."""

import numpy as np

from drmpc_ros.config.parsed import Parsed
from drmpc_ros.config.schema import KEYS, REQUIRED, constraint_name
from drmpc_ros.model.constraints import Constraint, HalfSpace, InputLimits, Quadratic, TerminalSet
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Cost, Problem, checked_horizon, checked_period, checked_radius
from drmpc_ros.model.system import MAX_DELAY, LinearSystem

_FORMS = "A constraint has a and b, or G and gamma, and always alpha."
_TERMINAL = "Give terminal.K, .G and .gamma together, or no terminal key to have them computed."


def build_system(values: Parsed) -> LinearSystem | None:
    """Return the discrete-time system, or None if `values` now holds the reason."""
    with values:
        values.require(
            *(n for n, key in KEYS.items() if key.absent == REQUIRED and "NAME" not in n)
        )
    system = None
    with values:
        system = LinearSystem.create(
            values["model.A"],
            values["model.B"],
            values["model.E"],
            values["model.offset"],
            values["model.delay_steps"],
            values.get("model.states", ()),
            values.get("model.inputs", ()),
        )
    with values:
        period = checked_period(values["period"])
        if system is not None and values["model.continuous"]:
            system = system.discretised(period)
    with values:
        delay = values["model.delay_steps"]
        checked_horizon(values["horizon"], delay if 0 <= delay <= MAX_DELAY else 0)
    return system


def build_problem(values: Parsed, system: LinearSystem) -> Problem | None:
    """Return the problem, or None if `values` holds any mistake."""
    with values:
        cost = Cost.create(system, *(values[f"cost.{x}"] for x in ("Q", "R", "Qf", "kind")))
    with values:
        radius = checked_radius(values["disturbance.radius"], system)
    with values:
        limits = InputLimits.create(
            system,
            values.get("input.min", -np.inf),
            values.get("input.max", np.inf),
            values.get("input.rate_max", np.inf),
            values["input.safe"],
        )
    with values:
        terminal = _terminal(values, system)
    constraints = []
    # ROS does not keep a file's order, and every route should give the same problem.
    for name in sorted(set(filter(None, map(constraint_name, values.given)))):
        with values:
            constraints.append(_constraint(values, system, name))
    if values.found:
        return None
    horizon, period = values["horizon"], values["period"]
    return Problem.create(system, cost, horizon, radius, period, constraints, limits, terminal)


def _constraint(values: Parsed, system: LinearSystem, name: str) -> Constraint:
    a, b, G, g, gamma, alpha = (
        f"constraints.{name}.{part}" for part in ("a", "b", "G", "g", "gamma", "alpha")
    )
    linear = [key for key in (a, b) if key in values.given]
    quadratic = [key for key in (G, g, gamma) if key in values.given]
    if linear and quadratic:
        raise InputError(f"{linear[0]} and {quadratic[0]} are both set. {_FORMS}")
    if not quadratic:
        values.require(a, b, alpha, reason=_FORMS)
        return HalfSpace.create(system, name, values[a], values[b], values[alpha])
    values.require(G, gamma, alpha, reason=_FORMS)
    return Quadratic.create(
        system, name, values[G], values[gamma], values[alpha], values.get(g, 0.0)
    )


def _terminal(values: Parsed, system: LinearSystem) -> TerminalSet | None:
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
