"""The keys of the two actions: when a goal counts as failed, and what happens between goals."""

import math

from drmpc_ros.config.keys.key import Key, live
from drmpc_ros.config.keys.ranges import between, positive
from drmpc_ros.config.messages.actions import ActionSettings, CostmapSettings


def _limit(action: str, name: str, text: str) -> Key:
    default = getattr(ActionSettings, name)
    finite = None if default == math.inf else default
    return live(f"{action}.{name}", "number", text, finite, within=positive(infinity="no limit"))


def _plugins(kind: str) -> Key:
    """These keep Nav2's names, under which its RViz panel asks for them."""
    name = f"{kind}_plugins"
    default = ", ".join(getattr(ActionSettings, name))
    return Key(name, "names", f"What the {kind}_id of a follow_path goal may be", default)


KEYS = (
    Key("follow_path.serve", "flag", "false leaves the action to Nav2's controller server", True),
    Key("follow_path.silent", "flag", "Send no commands between goals, as Nav2 expects", False),
    _limit("follow_path", "patience", "Seconds for which the way may be blocked"),
    _limit("follow_path", "progress_distance", "Metres that count as progress"),
    _limit("follow_path", "progress_time", "Seconds allowed without progress"),
    _limit("follow_path", "max_offset", "Metres from the path at which the base is lost"),
    _plugins("controller"),
    _plugins("goal_checker"),
    _plugins("progress_checker"),
    Key(
        "costmap.size",
        "number",
        "The side of the local costmap that is published for Nav2, in m",
        CostmapSettings.size,
        within=between(1, 100, "m"),
    ),
    Key(
        "costmap.resolution",
        "number",
        "The side of its cells, in m",
        CostmapSettings.resolution,
        within=between(0.005, 1, "m"),
    ),
    _limit("follow_joint_trajectory", "path_tolerance", "A joint's error, where a goal sets none"),
    _limit("follow_joint_trajectory", "goal_tolerance", "The same at the trajectory's end"),
    _limit("follow_joint_trajectory", "goal_time", "Seconds past the end to get there"),
    _limit("follow_joint_trajectory", "stopped_velocity", "A joint's speed that counts as rest"),
)
