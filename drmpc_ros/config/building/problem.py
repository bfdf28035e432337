"""The control problem that a set of parameters describes."""

from contextlib import suppress

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.schema import KEYS, REQUIRED, constraint_name
from drmpc_ros.model.arrays import show
from drmpc_ros.model.constraints import (
    Constraint,
    HalfSpace,
    InputLimits,
    Quadratic,
    TerminalSet,
    state_bounds,
)
from drmpc_ros.model.drive import DifferentialDrive
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Cost, Problem, checked_horizon, checked_period, checked_radius
from drmpc_ros.model.sensor import Sensor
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
            values.get("model.angles", ()),
        )
    with values:
        period = checked_period(values["period"])
        if system is not None and values["model.continuous"]:
            system = system.discretised(period)
    with values:
        delay = values["model.delay_steps"]
        checked_horizon(values["horizon"], delay if 0 <= delay <= MAX_DELAY else 0)
    return system


def stand_in_system(values: Parsed) -> LinearSystem:
    """Return a system to check the other keys against, when the user's own has a mistake."""
    with suppress(InputError):
        return LinearSystem.create(values["model.A"], values["model.B"], values["model.E"])
    values.withhold_arrays()
    return LinearSystem.create(1.0, 1.0)


def build_sensor(values: Parsed, system: LinearSystem) -> Sensor | None:
    """Return the sensor, or None if there is none or `values` now holds its mistake."""
    with values:
        if values["sensor.C"] is not None or np.any(values.get("sensor.noise", 0.0)):
            return Sensor.create(system, values["sensor.C"], values.get("sensor.noise", 0.0))
    return None


def build_problem(
    values: Parsed, system: LinearSystem, sensor: Sensor | None, drive: DifferentialDrive | None
) -> Problem | None:
    """Return the problem, or None if `values` holds any mistake."""
    with values:
        cost = Cost.create(
            system,
            values.usable("cost.Q", 1.0),
            values.usable("cost.R", 1.0),
            values.usable("cost.Qf", None),
            values.usable("cost.kind", "expected"),
        )
    with values:
        radius = checked_radius(values["disturbance.radius"], system)
    with values:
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
    with values:
        terminal = _terminal(values, system)
    constraints: list[Constraint] = []
    with values:
        low, high = values.usable("state.min", -np.inf), values.usable("state.max", np.inf)
        constraints += state_bounds(system, low, high, values.usable("state.alpha", 0.0))
    # ROS does not keep a file's order, and every route should give the same problem.
    for name in sorted(set(filter(None, map(constraint_name, values.given)))):
        with values:
            constraints.append(_constraint(values, system, name))
    if values.found:
        return None
    horizon, period, method = values["horizon"], values["period"], values["method"]
    if method == "tube" and terminal is not None:
        values.warnings.append("terminal is not used: the tube has no terminal set.")
    if method == "sdp" and values["tube.gain"] is not None:
        values.warnings.append("tube.gain is not used, since method is sdp.")
    with values:
        parts = constraints, limits, terminal, method, values["tube.gain"], sensor
        return Problem.create(system, cost, horizon, radius, period, *parts)
    return None


def _constraint(values: Parsed, system: LinearSystem, name: str) -> Constraint:
    a, b, G, g, gamma, alpha = (
        f"constraints.{name}.{part}" for part in ("a", "b", "G", "g", "gamma", "alpha")
    )
    linear = [key for key in (a, b) if key in values.given]
    quadratic = [key for key in (G, g, gamma) if key in values.given]
    if linear and quadratic:
        raise InputError(f"{linear[0]} and {quadratic[0]} are both set. {_FORMS}")
    with values:
        values.require(*((G, gamma) if quadratic else (a, b)), alpha, reason=_FORMS)
    level = values.usable(alpha, 0.0)
    if not quadratic:
        return HalfSpace.create(system, name, values.usable(a, 1.0), values.usable(b, 0.0), level)
    # Whether gamma leaves any room depends on both G and g.
    constant = -1.0 if values.in_error(G) or values.in_error(g) else values.usable(gamma, -1.0)
    return Quadratic.create(
        system, name, values.usable(G, 1.0), constant, level, values.usable(g, 0.0)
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
