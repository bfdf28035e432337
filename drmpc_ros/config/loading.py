"""Load a configuration, and the learner that it starts with."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.store import read_state
from drmpc_ros.config.building import config_from_values
from drmpc_ros.config.locations import find_config, is_relative, shipped_configs
from drmpc_ros.config.reading.parameter_file import read_parameter_file
from drmpc_ros.config.reading.ros_spelling import portable_values, write_parameter_file
from drmpc_ros.config.reading.values import is_unset
from drmpc_ros.config.samples import read_samples
from drmpc_ros.config.schema import find_key
from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.data.trajectories import read_trajectory
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.planning.kalman import sample_radius

__all__ = [
    "Config",
    "config_from_values",
    "load_config",
    "make_learner",
    "portable_values",
    "shipped_configs",
    "start_reference",
    "write_parameter_file",
]


def load_config(name_or_path: str | Path, overrides: Sequence[str] = (), node: str = "") -> Config:
    """Return the configuration in a parameter file, or the shipped one of that name.

    Each override is `KEY=VALUE`. An empty value unsets the key, or a whole group such as
    `terminal`. With `node`, only that node's sections count. Raises InputError.
    """
    path = find_config(name_or_path)
    values, warnings = read_parameter_file(path, node)
    mistakes = Mistakes()
    for override in overrides:
        with mistakes:
            _apply(override, values, path.parent)
    try:
        config = config_from_values(values, path.parent)
    except InputError as error:
        raise type(error)(*mistakes.found, *error.mistakes) from None
    mistakes.raise_any()
    return replace(config, warnings=(*warnings, *config.warnings))


def make_learner(config: Config) -> tuple[Learner, list[str]]:
    """Return the learner at start, and warnings about its samples. Raises InputError.

    It resumes from `ambiguity.state_file` if that exists, which already counts the samples of
    `ambiguity.samples_file`. Otherwise it loads those, and each must lie in the support.
    """
    settings, radius = config.learning, sample_radius(config.problem)
    learner = Learner(radius, settings.bound, settings.delta, settings.learn)
    if settings.state_file and read_state(settings.state_file, config.problem, learner):
        return learner, []
    if settings.samples_file is None:
        return learner, []
    if config.problem.sensor is not None:
        raise InputError(
            "ambiguity.samples_file holds disturbances, but with a sensor it is the innovations "
            "that are learned. Remove it, and keep an ambiguity.state_file instead."
        )
    samples = read_samples(
        settings.samples_file,
        "ambiguity.samples_file",
        len(radius),
        settings.samples_columns,
        "ambiguity.samples_columns",
    )
    if outside := samples.outside(radius):
        raise InputError(outside)
    learner.load(samples.values)
    return learner, samples.warnings()


def start_reference(logic: ControlLogic, config: Config) -> None:
    """Apply `reference.hold` and `reference.file`. Raises InputError."""
    if config.reference_hold:
        logic.hold()
    if config.reference_file is not None:
        trajectory = read_trajectory(config.reference_file, config.problem.system)
        logic.set_trajectory(trajectory.times, trajectory.states)


def _apply(override: str, values: dict[str, object], base: Path) -> None:
    name, equals, text = (part.strip() for part in override.partition("="))
    name = name.removesuffix(":")  # ROS writes KEY:=VALUE.
    if not (name and equals):
        raise InputError(f"--set has {override!r:.80}, but should be KEY=VALUE, as in horizon=10.")
    key = find_key(name)
    if is_unset(text):
        group = [own for own in values if f"{own}.".startswith(f"{name}.")]
        for own in group:
            del values[own]
        if not (key or group or name in ("terminal", "constraints", "input")):
            values[name] = "?"  # To be reported as unknown, with a suggestion.
        return
    if key and key.kind == "path" and is_relative(text):
        # A path typed in a shell starts there, unless the file is only beside the configuration.
        beside = os.path.lexists(base / text) and not os.path.lexists(text)
        text = text if beside else str(Path(text).absolute())
    values[name] = text
