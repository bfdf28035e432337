"""The settings of the two actions."""

import math

from drmpc_ros.config.building.checked import checked
from drmpc_ros.config.keys.actions import KEYS
from drmpc_ros.config.messages.actions import ActionSettings
from drmpc_ros.config.reading.parsed import Parsed


def build_actions(parsed: Parsed) -> ActionSettings:
    """Return the `follow_path` and `follow_joint_trajectory` keys. Mistakes go into `parsed`."""
    limits = {
        key.name.partition(".")[2]: checked(parsed, key.name) or math.inf
        for key in KEYS
        if key.kind == "number"
    }
    serve, silent = (bool(checked(parsed, f"follow_path.{name}")) for name in ("serve", "silent"))
    return ActionSettings(serve, silent, **limits)
