"""The messages and frames that a set of parameters describes."""

from dataclasses import replace
from typing import Any

import numpy as np

from drmpc_ros.config.building.drive import is_true_drive
from drmpc_ros.config.keys.robot import POSE_TYPES
from drmpc_ros.config.keys.topics import ODOMETRY
from drmpc_ros.config.messages.frames import FrameSettings
from drmpc_ros.config.messages.settings import MessageSettings, full_type_name
from drmpc_ros.config.messages.trajectory_fields import (
    DRIVE_POSE_FIELDS,
    PATH,
    POINTS,
    POSE_FIELDS,
    point_fields,
)
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, numbers, show
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import is_world_frame, same_frame
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import System
from drmpc_ros.references.timing import paced


def build_topics(
    values: Parsed, system: System, sensor: Sensor | None, position: tuple[int, ...]
) -> tuple[System, dict[str, Any]]:
    """Return the system with each state read from `.yaw` as an angle, and the topics of `Config`.

    The result counts only if `values` holds no mistake.
    """
    names = system.state_names
    state = None
    command = None
    reference = None
    with values:
        state = _settings(values, "state", sensor.names if sensor else names)
    with values:
        command = _settings(values, "command", system.input_names)
    sources = _sources(state, sensor, len(names))
    angles = {*system.angles, *(at for at, path in enumerate(sources) if path.endswith(".yaw"))}
    with values:
        type_name = full_type_name(values["reference.type"], "reference")
        fields = values.get("reference.fields", ())
        array = POINTS.get(type_name)
        # A field that picks one point makes a set-point of it.
        if array and not any(field.startswith(f"{array}[") for field in fields):
            if type_name == PATH and is_true_drive(values):
                fields = fields or DRIVE_POSE_FIELDS
            fields = point_fields(type_name, fields, names, sources, position)
            reference = MessageSettings.create("reference", type_name, fields, names, True, array)
        elif type_name in POSE_TYPES and getattr(system, "links", None) and not fields:
            reference = MessageSettings(type_name, ())  # It is the pose of a robot's last link.
        else:
            weighted = [name for name in values.members("cost.weights") if name not in names]
            targets = weighted if len(fields) > len(names) else []
            reference = _settings(values, "reference", (*names, *targets))
    topics = {"state": state, "command": command, "reference_message": reference}
    return replace(system, angles=tuple(sorted(angles))), topics  # type: ignore[type-var]


def trajectory_fields(config: Config, type_name: str) -> tuple[str, ...]:
    """Return where each state is in a point of a Path or a JointTrajectory, or () if nowhere.

    An action takes such a message whatever `reference.type` is.
    """
    message = config.reference_message
    problem = config.problem
    if message.type == type_name and message.is_trajectory:
        return message.fields
    if (problem.drive or config.drive) and type_name != PATH:
        return ()
    if problem.drive is not None:
        return DRIVE_POSE_FIELDS
    names = problem.system.state_names
    sources = _sources(config.state, problem.sensor, len(names))
    try:
        return point_fields(type_name, (), names, sources, config.position)
    except InputError:
        return ()


def build_frames(values: Parsed) -> FrameSettings:
    """Return the settings for tf, which count only if `values` holds no mistake."""
    with values:
        base = values["frames.base"] or ""
        if base and full_type_name(values["state.type"], "state") != ODOMETRY:
            raise InputError(
                f"frames.base is set, so state.type should be {ODOMETRY}, which has the twist. "
                f"It is {values['state.type']}."
            )
        if base and same_frame(base, values["frames.fixed"]):
            raise InputError(
                f"frames.base and frames.fixed are both {base}. Set frames.base to the frame that "
                "moves with the robot, such as base_link."
            )
        return FrameSettings(values["frames.timeout"], values["frames.blend"], base)
    return FrameSettings()


def checked_frames(values: Parsed) -> tuple[str, str]:
    """Return `frames.fixed` and `command.frame_id`, each "" if it is unset."""
    fixed = values.usable("frames.fixed", "")
    frame = values.usable("command.frame_id", "")
    if "drive.kind" in values.given and frame and (is_world_frame(frame) or frame == fixed):
        values.found.append(
            f"command.frame_id is {frame}, but a differential drive is commanded in its own "
            "frame. Set it to that, such as base_link."
        )
    elif fixed and is_world_frame(frame) and not same_frame(frame, fixed):
        values.found.append(
            f"command.frame_id is {frame}, but a command can be converted only from frames.fixed, "
            f"{fixed}, to the robot's own frame. Set it to {fixed}, or to one such as base_link."
        )
    return fixed, frame


def plant_path(config: Config, rows: Array) -> tuple[Array, Array]:
    """Return the times and states of `plant.path`. Raises InputError."""
    message = config.reference_message
    names = config.problem.system.state_names
    if message.type != PATH or not message.is_trajectory:
        raise InputError(f"plant.path is set, so reference.type should be {PATH}.")
    if config.plant.references is not None:
        raise InputError("plant.path and plant.references are both set. Remove one of the two.")
    columns = [index for index, field in enumerate(message.fields) if field in POSE_FIELDS[:3]]
    rows = numbers(rows, "plant.path")
    if rows.size % len(columns) or rows.shape[1:] not in ((), (len(columns),)):
        raise InputError(
            f"plant.path is {show(rows)}, but each row should have "
            f"{', '.join(names[index] for index in columns)}."
        )
    rows = rows.reshape(-1, len(columns))
    times, kept = paced(rows, None, config.reference_speed, config.top_speed, "plant.path")
    states = np.full((len(kept), len(names)), np.nan)
    states[:, columns] = rows[kept]
    return times, states


def _sources(state: MessageSettings | None, sensor: Sensor | None, n_states: int) -> list[str]:
    """Return the field that each state is read from, or ""."""
    sources = [""] * n_states
    for row, path in state.paths.items() if state else ():
        if (index := sensor.states[row] if sensor else row) is not None:
            sources[index] = sources[index] or path.text
    return sources


def _settings(values: Parsed, key: str, names: tuple[str, ...]) -> MessageSettings:
    fields = values.get(f"{key}.fields", ())
    return MessageSettings.create(key, values[f"{key}.type"], fields, names, key == "reference")
