"""The simulated plant that a set of parameters describes."""

from pathlib import Path

import numpy as np

from drmpc_ros.config.building.checked import checked, checked_path, checked_vector
from drmpc_ros.config.building.model import has_equations
from drmpc_ros.config.building.obstacles import build_world
from drmpc_ros.config.messages.trajectory_fields import PATH
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config, PlantSettings
from drmpc_ros.model.actuator import ActuatorSettings
from drmpc_ros.model.arrays import Array, numbers, scalar, show, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import System

# Wall seconds per step under plant.clock_speed, which takes 20 /clock messages.
MIN_WALL_PERIOD = 0.005


def build_plant(
    parsed: Parsed, system: System, sensor: Sensor | None, base: Path | None
) -> PlantSettings:
    """Return the `plant` keys. The result counts only if `parsed` holds no mistake."""
    channels = system.n_disturbances, "column of model.E"
    std = checked_vector(parsed, "plant.noise.std", *channels)
    measured = len(sensor.C) if sensor else system.n_states
    sensor_noise = checked_vector(parsed, "plant.sensor_noise", measured, "measurement")
    if sensor is None and sensor_noise.any() and checked(parsed, "method") != "adaptive":
        parsed.warnings.append("plant.sensor_noise is not used: set sensor.noise to bound it.")
    _warn_of_overruled(parsed)
    with parsed:
        true_actuators(parsed, system)
    period = checked(parsed, "period")
    fastest = period / MIN_WALL_PERIOD if period and period > 0 else np.inf
    speeds = f"0 for no clock, or from 0.001 to {fastest:g} at this period"
    return PlantSettings(
        checked_vector(parsed, "plant.initial_state", system.n_states, "state"),
        checked(parsed, "plant.seed"),
        checked(parsed, "plant.lockstep"),
        checked(parsed, "plant.wait_for_command"),
        checked(parsed, "plant.clock_speed", lambda x: x == 0 or 1e-3 <= x <= fastest, speeds),
        checked_vector(parsed, "plant.noise.mean", *channels),
        std,
        checked_path(parsed, "plant.noise.file", base),
        checked(parsed, "plant.noise.columns") or (),
        _references(parsed, system.n_states),
        checked(parsed, "plant.reference_steps"),
        sensor_noise,
        checked(parsed, "plant.heading"),
        degrees_of_freedom=checked(parsed, "plant.noise.degrees_of_freedom") or np.inf,
        parameters=_parameters(parsed, system, sensor),
        signals_file=checked_path(parsed, "plant.signals_file", base),
        world=build_world(parsed),
    )


def true_actuators(parsed: Parsed, system: System) -> ActuatorSettings:
    """Return the plant's gains and lags, which are as stated unless set. Raises InputError."""
    found = []
    for name in ("gain", "lag"):
        key = f"input.{name}" if parsed[f"plant.{name}"] is None else f"plant.{name}"
        found.append(vector(parsed[key], key, system.n_inputs, "input"))
    gain, lag = found
    return ActuatorSettings(gain, lag, learn=False)


def drive_path(config: Config, rows: Array) -> tuple[Array, Array]:
    """Return `plant.path` as the states of a drive, whose times only number them."""
    if config.reference_message.type != PATH or config.plant.references is not None:
        raise InputError(
            f"plant.path is set, so reference.type should be {PATH}, with no plant.references."
        )
    rows = numbers(rows, "plant.path")
    if rows.ndim < 2 and rows.size % 2 == 0:
        rows = rows.reshape(-1, 2)
    if rows.shape[1:] not in ((2,), (3,)):
        raise InputError(f"plant.path is {show(rows)}, but each row should be x, y or x, y, yaw.")
    states = np.full((len(rows), 3), np.nan)
    states[:, : rows.shape[1]] = rows
    return np.arange(float(len(rows))), states


def _warn_of_overruled(parsed: Parsed) -> None:
    for key in ("plant.path", "plant.references"):
        if key in parsed.given and "reference.file" in parsed.given:
            parsed.warnings.append(
                f"{key} and reference.file are both set. With the simulated plant, {key} takes "
                "the file's place. Unset it to follow the file."
            )


def _parameters(parsed: Parsed, system: System, sensor: Sensor | None) -> dict[str, float]:
    with parsed:
        true = parsed.group("plant.parameters")
        known = {**system.parameters, **(sensor.parameters if sensor else {})}
        # A model with a mistake has a stand-in, which knows no parameters.
        if has_equations(parsed):
            known |= parsed.group("model.parameters")
        for name, value in true.items():
            if name not in known:
                raise InputError(
                    f"plant.parameters.{name} is set, but model.equations has no such parameter. "
                    f"model.parameters has {', '.join(known) or 'none'}."
                )
            scalar(value, f"plant.parameters.{name}")
        return true
    return {}


def _references(parsed: Parsed, size: int) -> Array | None:
    with parsed:
        if parsed["plant.references"] is not None:
            rows = numbers(parsed["plant.references"], "plant.references")
            if not rows.size or rows.size % size or rows.shape[1:] not in ((), (size,)):
                raise InputError(
                    f"plant.references is {show(rows)}, but each row should be a set-point "
                    f"of {size} entries, one per state."
                )
            return rows.reshape(-1, size)
    return None
