"""From flat parameters to a checked `Config`. No file is read here."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.learner import check_settings
from drmpc_ros.config.building.drive import build_drive
from drmpc_ros.config.building.problem import (
    build_problem,
    build_sensor,
    build_system,
    stand_in_system,
)
from drmpc_ros.config.building.topics import build_topics, checked_frames, plant_path
from drmpc_ros.config.locations import is_relative, resolve_path
from drmpc_ros.config.reading.defaults import dependent_defaults
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config, LearningSettings, PlantSettings
from drmpc_ros.model.arrays import HUGE, Array, numbers, show, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import LinearSystem

# Wall seconds per step under plant.clock_speed, which takes 20 /clock messages.
MIN_WALL_PERIOD = 0.005


def config_from_values(
    values: Mapping[str, object], base: Path | None = None, strict: bool = True
) -> Config:
    """Return the configuration in flat, dotted parameters, where None means unset.

    Relative paths start at `base_directory`, or else at `base`. An unknown key is a mistake if
    `strict`, and otherwise a warning. Raises one InputError that lists every mistake.
    """
    values = {**values, **dependent_defaults(values)}
    parsed = Parsed(values, strict)
    with parsed:
        if directory := parsed["base_directory"]:
            base = resolve_path(directory, "base_directory", base)
    drive = build_drive(parsed)
    system = build_system(parsed)
    learning = _learning(parsed, base)
    # An infinite timeout is allowed, and means never.
    timeouts = [
        _checked(parsed, key, lambda seconds: seconds > 0, "a positive number of seconds")
        for key in ("state.timeout", "solver.timeout")
    ]
    sensor = None if system is None else build_sensor(parsed, system)
    named: dict[str, Any] = {}
    if system is not None:
        position = _position(parsed, system.state_names)
        system, named = build_topics(parsed, system, sensor, position)
        named["position"] = position
        named["state_units"] = _units(parsed, "model.state_units", system.state_names)
        named["input_units"] = _units(parsed, "model.input_units", system.input_names)
    fixed_frame, command_frame = checked_frames(parsed)
    speed = _checked(parsed, "reference.speed", lambda x: 1e-9 < x < HUGE, "a positive speed")
    system = system or stand_in_system(parsed)
    plant = _plant(parsed, system, sensor, base)
    reference = _vector(parsed, "reference.state", system.n_states, "state")
    reference_file = _path(parsed, "reference.file", base)
    problem = build_problem(parsed, system, sensor, drive)
    parsed.raise_found()
    assert problem is not None
    state_timeout = timeouts[0] or 3 * problem.period
    if state_timeout < problem.period:
        parsed.warnings.append(
            f"state.timeout is {state_timeout:g} s, less than the period of {problem.period:g} s. "
            "Unless states come faster than that, input.safe will be sent between them."
        )
    config = Config(
        problem=problem,
        reference=reference,
        values=dict(values),
        base=base,
        warnings=tuple(parsed.warnings),
        learning=learning,
        plant=plant,
        state_timeout=state_timeout,
        solver_timeout=timeouts[1],
        autostart=parsed["autostart"],
        command_frame=command_frame,
        frame=parsed["visualization.frame_id"],
        reference_file=reference_file,
        reference_hold=parsed["reference.hold"],
        reference_speed=speed,
        fixed_frame=fixed_frame,
        drive=drive,
        **named,
    )
    if parsed["plant.path"] is None:
        return config
    return replace(config, plant=replace(plant, path=plant_path(config, parsed["plant.path"])))


# Each function below files its mistakes in `parsed` and goes on, so its result counts only if
# there were none.


def _learning(parsed: Parsed, base: Path | None) -> LearningSettings:
    with parsed:
        check_settings(parsed["ambiguity.bound"], parsed["ambiguity.delta"])
    return LearningSettings(
        _checked(parsed, "ambiguity.bound"),
        _checked(parsed, "ambiguity.delta"),
        _checked(parsed, "ambiguity.learn"),
        _checked(parsed, "disturbance.source", ("topic", "state").__contains__, "topic or state"),
        _path(parsed, "ambiguity.samples_file", base),
        _checked(parsed, "ambiguity.samples_columns") or (),
        _path(parsed, "ambiguity.state_file", base),
    )


def _plant(
    parsed: Parsed, system: LinearSystem, sensor: Sensor | None, base: Path | None
) -> PlantSettings:
    channels = system.n_disturbances, "column of model.E"
    std = _vector(parsed, "plant.noise.std", *channels)
    measured = len(sensor.C) if sensor else system.n_states
    sensor_noise = _vector(parsed, "plant.sensor_noise", measured, "measurement")
    for key, value in ("plant.noise.std", std), ("plant.sensor_noise", sensor_noise):
        if (value < 0).any():
            parsed.found.append(f"{key} is {show(value)}, but should be 0 or more.")
    if sensor is None and sensor_noise.any():
        parsed.warnings.append("plant.sensor_noise is not used: set sensor.noise to bound it.")
    period = _checked(parsed, "period")
    fastest = period / MIN_WALL_PERIOD if period and period > 0 else np.inf
    speeds = f"0 for no clock, or from 0.001 to {fastest:g} at this period"
    return PlantSettings(
        _vector(parsed, "plant.initial_state", system.n_states, "state"),
        _checked(parsed, "plant.seed", lambda seed: 0 <= seed < 2**63, "from 0 to 2^63 - 1"),
        _checked(parsed, "plant.lockstep"),
        _checked(parsed, "plant.wait_for_command"),
        _checked(parsed, "plant.clock_speed", lambda x: x == 0 or 1e-3 <= x <= fastest, speeds),
        _vector(parsed, "plant.noise.mean", *channels),
        std,
        _path(parsed, "plant.noise.file", base),
        _checked(parsed, "plant.noise.columns") or (),
        _references(parsed, system.n_states),
        _checked(parsed, "plant.reference_steps", lambda n: 0 < n < 2**63, "from 1 to 2^63 - 1"),
        sensor_noise,
        _checked(parsed, "plant.heading", lambda x: abs(x) < 1e3, "an angle in radians"),
    )


def _checked(
    parsed: Parsed, key: str, valid: Callable[[Any], bool] | None = None, expected: str = ""
) -> Any:
    with parsed:
        value = parsed[key]
        if value is None or valid is None or valid(value):
            return value
        raise InputError(f"{key} is {value!r:.80}, but should be {expected}.")
    return None


def _vector(parsed: Parsed, key: str, size: int, each: str) -> Array:
    with parsed:
        return vector(parsed[key], key, size, each)
    return np.zeros(size)


def _path(parsed: Parsed, key: str, base: Path | None) -> Path | None:
    with parsed:
        if text := parsed[key]:
            path = resolve_path(text, key, base)
            if base is None and is_relative(text):
                parsed.warnings.append(
                    f"{key} is the relative path {text}, taken as {path}. A node is not told "
                    "where its file is: set base_directory, or use a package:// path."
                )
            return path
    return None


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


def _position(parsed: Parsed, states: tuple[str, ...]) -> tuple[int, ...]:
    def valid(names: tuple[str, ...]) -> bool:
        return len(set(names) & set(states)) == len(names) in (2, 3)

    expected = f"2 or 3 different names out of {', '.join(states)}"
    names = _checked(parsed, "visualization.position", valid, expected)
    return tuple(map(states.index, names or ()))


def _units(parsed: Parsed, key: str, names: tuple[str, ...]) -> tuple[str, ...]:
    expected = f"one unit for each of {', '.join(names)}, or one for all"
    units = _checked(parsed, key, lambda units: len(units) in (1, len(names)), expected) or ("",)
    return units * (len(names) // len(units))
