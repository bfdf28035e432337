"""What a launch file hands to a node."""

import logging
import os
from collections.abc import Sequence

from drmpc_ros.dependencies import missing_modules_explained

LAUNCHER_VARIABLE = "DRMPC_LAUNCHER_PID"


def node_parameters(
    config: str, node: str, namespace: str = "", overrides: Sequence[str] = (), pushed: str = ""
) -> dict[str, object]:
    """Return the checked parameters that `config` gives `node`. Raises InputError.

    `pushed` is the namespace of the enclosing launch group, where a relative `namespace` starts.
    The file goes through our loader and not through ROS's parser, so every file that the command
    line accepts works here too, and its relative paths start beside it.
    """
    with missing_modules_explained():
        from drmpc_ros.config.keys.robot import awaits_description
        from drmpc_ros.config.loading import load_config, portable_values
        from drmpc_ros.config.locations import find_config
        from drmpc_ros.config.reading.parameter_file import read_parameter_file
        from drmpc_ros.config.reading.parsed import Parsed
        from drmpc_ros.config.reading.ros_spelling import portable

        path = namespace if namespace.startswith("/") else f"{pushed}/{namespace}"
        name = "/".join(["", *filter(None, path.split("/")), node])
        file = find_config(config)
        values = read_parameter_file(file, name)[0] | dict(x.split("=", 1) for x in overrides)
        if awaits_description(values):  # Only the node can check more than their spelling.
            Parsed(values).raise_found()
            return portable(values, file.parent)
        loaded = load_config(config, overrides, name)
    for warning in loaded.warnings:
        logging.getLogger("launch.user").warning("%s", warning)
    return portable_values(loaded)


def node_environment() -> dict[str, str]:
    """Return the variable that makes a node stop safely once this process is gone."""
    return {LAUNCHER_VARIABLE: str(os.getpid())}
