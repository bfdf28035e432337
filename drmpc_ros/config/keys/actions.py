"""The keys of the two actions: when a goal counts as failed, and what happens between goals."""

import math

from drmpc_ros.config.keys.key import Key
from drmpc_ros.config.keys.ranges import positive
from drmpc_ros.config.messages.actions import ActionSettings


def _limit(action: str, name: str, text: str) -> Key:
    default = getattr(ActionSettings, name)
    finite = None if default == math.inf else default
    return Key(f"{action}.{name}", "number", text, finite, within=positive(infinity="no limit"))


KEYS = (
    Key("follow_path.serve", "flag", "false leaves the action to Nav2's controller server", True),
    Key("follow_path.silent", "flag", "Send no commands between goals, as Nav2 expects", False),
    _limit("follow_path", "patience", "Seconds for which the way may be blocked"),
    _limit("follow_path", "progress_distance", "Metres that count as progress"),
    _limit("follow_path", "progress_time", "Seconds allowed without progress"),
    _limit("follow_path", "max_offset", "Metres from the path at which the base is lost"),
    _limit("follow_joint_trajectory", "path_tolerance", "A joint's error, where a goal sets none"),
    _limit("follow_joint_trajectory", "goal_tolerance", "The same at the trajectory's end"),
    _limit("follow_joint_trajectory", "goal_time", "Seconds past the end to get there"),
    _limit("follow_joint_trajectory", "stopped_velocity", "A joint's speed that counts as rest"),
)
