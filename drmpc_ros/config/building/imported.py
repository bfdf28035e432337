"""A model that the parameters only name: a robot's URDF, or a plugin."""

from pathlib import Path
from typing import TYPE_CHECKING

from drmpc_ros.config.keys.robot import OTHER_MODELS, ROBOT_ONLY, is_robot, with_groups
from drmpc_ros.config.reading.parsed import Parsed, same_value
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import checked_period

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem

_SUPPLIED = "B", "G", "offset", "states", "inputs", "measured", "algebraic", "guess"
_OPTIONS = "E", "delay_steps", "angles", "quaternions", "substeps", "integrator"


def build_imported(parsed: Parsed, base: Path | None) -> "NonlinearSystem | None":
    """Return the discrete-time system, or None if the model is of another kind.

    Raises every mistake so far if it has one, since few other keys can be judged without it.
    """
    given = with_groups(parsed.given)
    if not is_robot(given):
        for key in (key for key in ROBOT_ONLY if key in given):
            parsed.found.append(f"{key} is set, but only a robot from model.urdf can use it.")
        if "model.plugin" not in given:
            return None
    with parsed:
        parsed.require("period")
        period = checked_period(parsed["period"])
        _require_alone(parsed, "model.urdf" if is_robot(given) else "model.plugin")
        if is_robot(given):
            from drmpc_ros.config.building.robot import build_robot

            return _with_settings(parsed, build_robot(parsed, base)).discretised(period)
        from drmpc_ros.model.plugins import plugin_system

        system = _with_settings(parsed, plugin_system(parsed["model.plugin"]))
        is_rate = parsed["model.continuous"] and system.period is None
        return system.discretised(period) if is_rate else system
    parsed.raise_found()
    return None


def _require_alone(parsed: Parsed, source: str) -> None:
    others = [*OTHER_MODELS, *(f"model.{name}" for name in _SUPPLIED)]
    for key in parsed.given:
        is_other = key != source and not with_groups([key]).isdisjoint(others)
        if is_other and not same_value(key, parsed[key], None):
            raise InputError(
                f"{source} and {key} are both set, but {source} gives the whole model. "
                "Remove one of the two."
            )


def _with_settings(parsed: Parsed, system: "NonlinearSystem") -> "NonlinearSystem":
    """A key that is at its default leaves the system's own setting."""
    options = {name: parsed[f"model.{name}"] for name in _OPTIONS}
    changed = {x: options[x] for x in options if not same_value(f"model.{x}", options[x], None)}
    values = parsed.group("model.parameters")
    own = {name: values[name] for name in values if name in system.parameters}
    return system.with_options(**changed).with_parameters(own)
