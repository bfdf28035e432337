"""From flat parameters to a checked `Config`. No file is read here but a model's own."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from drmpc_ros.ambiguity.learner import check_settings
from drmpc_ros.config.building.actions import build_actions
from drmpc_ros.config.building.checked import checked, checked_path
from drmpc_ros.config.building.definitions import Definitions
from drmpc_ros.config.building.drive import build_drive, build_goal
from drmpc_ros.config.building.estimation import build_sensor, with_estimates
from drmpc_ros.config.building.imported import build_imported
from drmpc_ros.config.building.model import build_system, stand_in_system
from drmpc_ros.config.building.plant import build_plant, drive_path
from drmpc_ros.config.building.problem import build_problem, build_reference, require_keys
from drmpc_ros.config.building.topics import build_frames, build_topics, checked_frames, plant_path
from drmpc_ros.config.locations import resolve_path
from drmpc_ros.config.messages.settings import MessageSettings
from drmpc_ros.config.messages.trajectory_fields import PATH, POSE_FIELDS
from drmpc_ros.config.reading.defaults import dependent_defaults
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config, LearningSettings
from drmpc_ros.model.system import System
from drmpc_ros.navigation.base.drive import Drive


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
    imported = build_imported(parsed, base)
    require_keys(parsed)
    definitions = Definitions(parsed, base)
    if imported is not None:
        system: System | None = with_estimates(parsed, imported)
    else:
        system = build_system(parsed, drive if isinstance(drive, Drive) else None, definitions)
    learning = _learning(parsed, base)
    sensor = None if system is None else build_sensor(parsed, system, definitions)
    named: dict[str, Any] = {}
    if system is not None:
        position = _position(parsed, system.state_names)
        system, named = build_topics(parsed, system, sensor, position)
        named["position"] = position
        named["state_units"] = _units(parsed, "model.state_units", system.state_names)
        named["input_units"] = _units(parsed, "model.input_units", system.input_names)
    fixed_frame, command_frame = checked_frames(parsed)
    named["frames"] = build_frames(parsed)
    goal = build_goal(
        parsed, _along_paths(named.get("reference_message")) or named.get("position", ())
    )
    stand_in = system is None
    system = system or stand_in_system(parsed)
    plant = build_plant(parsed, system, sensor, base)
    reference = build_reference(parsed, system)
    reference_file = checked_path(parsed, "reference.file", base)
    forecast_file = checked_path(parsed, "forecast.file", base)
    problem = build_problem(parsed, system, sensor, drive, goal, None if stand_in else definitions)
    actions = build_actions(parsed)
    parsed.raise_found()
    assert problem is not None
    state_timeout = parsed["state.timeout"] or 3 * problem.period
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
        actions=actions,
        state_timeout=state_timeout,
        solver_timeout=parsed["solver.timeout"],
        autostart=parsed["autostart"],
        command_frame=command_frame,
        frame=parsed["visualization.frame_id"],
        reference_file=reference_file,
        reference_hold=parsed["reference.hold"],
        reference_speed=goal.speed,
        fixed_frame=fixed_frame,
        drive=None if isinstance(drive, Drive) else drive,
        forecast_file=forecast_file,
        **named,
    )
    if parsed["plant.path"] is None:
        return config
    path = (drive_path if problem.drive else plant_path)(config, parsed["plant.path"])
    return replace(config, plant=replace(plant, path=path))


# Each function below files its mistakes in `parsed` and goes on, so its result counts only if
# there were none.


def _learning(parsed: Parsed, base: Path | None) -> LearningSettings:
    with parsed:
        check_settings(parsed["ambiguity.bound"], parsed["ambiguity.delta"])
    source = checked(parsed, "disturbance.source")
    return LearningSettings(
        checked(parsed, "ambiguity.bound"),
        checked(parsed, "ambiguity.delta"),
        checked(parsed, "ambiguity.learn"),
        "state" if checked(parsed, "method") == "adaptive" else source,
        checked_path(parsed, "ambiguity.samples_file", base),
        checked(parsed, "ambiguity.samples_columns") or (),
        checked_path(parsed, "ambiguity.state_file", base),
    )


def _position(parsed: Parsed, states: tuple[str, ...]) -> tuple[int, ...]:
    def valid(names: tuple[str, ...]) -> bool:
        return len(set(names) & set(states)) == len(names) in (2, 3)

    expected = f"2 or 3 different names out of {', '.join(states)}"
    names = checked(parsed, "visualization.position", valid, expected)
    return tuple(map(states.index, names or ()))


def _along_paths(message: MessageSettings | None) -> tuple[int, ...]:
    """Return the states that a Path gives as x, y and z."""
    fields = message.fields if message and message.type == PATH else ()
    return tuple(fields.index(field) for field in POSE_FIELDS[:3] if field in fields)


def _units(parsed: Parsed, key: str, names: tuple[str, ...]) -> tuple[str, ...]:
    expected = f"one unit for each of {', '.join(names)}, or one for all"
    units = checked(parsed, key, lambda units: len(units) in (1, len(names)), expected) or ("",)
    return units * (len(names) // len(units))
