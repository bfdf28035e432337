"""What a launch file hands to a node."""

import logging
from collections.abc import Sequence

from drmpc_ros.config.loading import load_config, portable_values


def node_parameters(
    config: str, node: str, namespace: str = "", overrides: Sequence[str] = ()
) -> dict[str, object]:
    """Return the checked parameters that `config` gives `node`. Raises InputError.

    The file goes through our loader and not through ROS's parser, so every file that the command
    line accepts works here too, and its relative paths start beside it.
    """
    name = "/".join(["", *filter(None, namespace.split("/")), node])
    loaded = load_config(config, overrides, name)
    for warning in loaded.warnings:
        logging.getLogger("launch.user").warning("%s", warning)
    return portable_values(loaded)
