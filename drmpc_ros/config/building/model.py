"""The model and the sensor that a set of parameters describes."""

from contextlib import suppress
from typing import Any

import numpy as np

from drmpc_ros.config.building.definitions import Definitions
from drmpc_ros.config.building.drive import drive_system, is_true_drive
from drmpc_ros.config.building.estimation import with_estimates
from drmpc_ros.config.keys.robot import is_robot, with_groups
from drmpc_ros.config.reading.parsed import Parsed, same_value
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import checked_period
from drmpc_ros.model.system import LinearSystem, System
from drmpc_ros.navigation.base.drive import Drive

_MATRICES = "model.A", "model.B", "model.G"
_FOR_EQUATIONS = "model.algebraic", "model.guess", "model.quaternions", "model.integrator"


def build_system(values: Parsed, drive: Drive | None, definitions: Definitions) -> System | None:
    """Return the discrete-time system, or None if `values` now holds the reason."""
    system = None
    if is_true_drive(values):
        for key in (key for key in ("model.measured", "model.G") if key in values.given):
            values.found.append(f"{key} is set, but a drive has no measured signals. Remove it.")
        with values:
            return drive_system(values, drive)
        return None
    with values:
        system = (
            _of_equations(values, definitions) if has_equations(values) else _of_matrices(values)
        )
    with values:
        period = checked_period(values["period"])
        if system is not None and values["model.continuous"]:
            system = system.discretised(period)
    return None if system is None else with_estimates(values, system)


def has_equations(values: Parsed) -> bool:
    """Whether the model is given by equations."""
    return any(name.startswith("model.equations.") for name in values.given)


def has_matrices(values: Parsed) -> bool:
    """Whether the model needs `model.A` and `model.B`."""
    is_imported = "model.plugin" in values.given or is_robot(with_groups(values.given))
    return not (has_equations(values) or is_true_drive(values) or is_imported)


def stand_in_system(values: Parsed) -> System:
    """Return a system to check the other keys against, when the user's own has a mistake."""
    with suppress(InputError):
        if has_matrices(values):
            return LinearSystem.create(values["model.A"], values["model.B"], values["model.E"])
        n = len(values.get("model.states", ()))
        m = len(values.get("model.inputs", ()))
        return LinearSystem.create(np.eye(n), np.ones((n, m)), values["model.E"])
    values.withhold_arrays()
    return LinearSystem.create(1.0, 1.0)


def _of_matrices(values: Parsed) -> Any:
    for key in values.given:
        if key.startswith(_FOR_EQUATIONS) and not same_value(key, values[key], None):
            raise InputError(f"{key} is set, but only model.equations can use it. Remove it.")
    return LinearSystem.create(
        values["model.A"],
        values["model.B"],
        offset=values["model.offset"],
        G=values["model.G"],
        **_either_form(values),
    )


def _of_equations(values: Parsed, definitions: Definitions) -> Any:
    twice = [key for key in _MATRICES if key in values.given]
    if twice := twice + ["model.offset"] * bool(np.any(values["model.offset"])):
        raise InputError(
            f"model.equations and {twice[0]} are both set, but the equations are the whole model. "
            "Remove one of the two."
        )
    values.require("model.states", "model.inputs", reason="Equations refer to them by name.")

    from drmpc_ros.model.nonlinear.system import NonlinearSystem  # Only this waits for CasADi.

    return NonlinearSystem.from_equations(
        values.group("model.equations"),
        algebraic=values.group("model.algebraic"),
        guess=values.group("model.guess"),
        quaternions=values.get("model.quaternions", ()),
        integrator=values["model.integrator"],
        substeps=values["model.substeps"],
        **definitions(),
        **_either_form(values),
    )


def _either_form(values: Parsed) -> dict[str, Any]:
    names = {
        key: values.get(f"model.{key}", ()) for key in ("states", "inputs", "angles", "measured")
    }
    return {"E": values["model.E"], "delay_steps": values["model.delay_steps"], **names}
