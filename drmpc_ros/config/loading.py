"""Load a configuration from a file and overrides."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from drmpc_ros.config.building import config_from_values
from drmpc_ros.config.goal_files import start_reference
from drmpc_ros.config.learners import make_learner
from drmpc_ros.config.locations import find_config, is_relative, shipped_configs
from drmpc_ros.config.reading.parameter_file import read_parameter_file
from drmpc_ros.config.reading.ros_spelling import portable_values, write_parameter_file
from drmpc_ros.config.reading.values import is_unset
from drmpc_ros.config.schema import find_key
from drmpc_ros.config.settings import Config
from drmpc_ros.model.errors import InputError, Mistakes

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
