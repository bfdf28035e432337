"""Which of the three methods can take a problem."""

from collections.abc import Sequence
from typing import Any

from drmpc_ros.model.constraints import Constraint, HalfSpace, Quadratic
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import LinearSystem, System


def chosen_method(
    method: str | None,
    system: System,
    radius: Any,
    constraints: Sequence[Constraint],
    sensor: Sensor | None,
    adaptive_keys: Sequence[str],
) -> str:
    """Return `method`, or without one the SDP where that will do. Raises InputError.

    `adaptive_keys` are those that are set, and that only the adaptive method takes.
    """
    obstacle = _only_adaptive(system, radius, constraints, adaptive_keys)
    if method is None:
        method = "adaptive" if obstacle else "sdp"
    if method not in ("sdp", "tube", "adaptive"):
        raise InputError(f"method is {method!r:.60}, but should be adaptive, tube or sdp.")
    if method != "adaptive" and obstacle:
        raise InputError(f"{obstacle}, which method: {method} cannot take. Set method: adaptive.")
    quadratics = [each.name for each in constraints if isinstance(each, Quadratic)]
    if method == "tube" and quadratics:
        raise InputError(
            f"constraints.{quadratics[0]} is quadratic, but the tube takes only half-spaces. "
            "Set method: sdp or adaptive, or replace it with half-spaces that lie inside it."
        )
    if method == "sdp" and sensor is not None:
        raise InputError(
            "sensor is set, but the SDP needs the whole state, measured exactly. "
            "Set method: tube or adaptive, which have an observer."
        )
    return method


def _only_adaptive(
    system: System, radius: Any, constraints: Sequence[Constraint], keys: Sequence[str]
) -> str:
    """Return what the methods that rest on a bound cannot take, if there is anything."""
    if keys:
        return f"{keys[0]} is set"
    if not isinstance(system, LinearSystem):
        return "The model is given by equations"
    if system.n_signals:
        return "model.measured names signals for a forecast"
    for each in constraints:
        if not isinstance(each, HalfSpace | Quadratic):
            return f"constraints.{each.name} is an expression"
    return "disturbance.radius is missing, so the disturbance has no bound" * (radius is None)
