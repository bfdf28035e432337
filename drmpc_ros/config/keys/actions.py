"""The keys of the two actions: when a goal counts as failed, and what happens between goals."""

from drmpc_ros.config.keys.key import Key

_PATH, _JOINTS = "follow_path", "follow_joint_trajectory"

KEYS = (
    Key(f"{_PATH}.silent", "flag", "Send no commands between goals, as Nav2 expects", False),
    Key(f"{_PATH}.patience", "number", "Seconds for which the way may be blocked", 5.0),
    Key(f"{_PATH}.progress_distance", "number", "Metres that count as progress", 0.1),
    Key(f"{_PATH}.progress_time", "number", "Seconds allowed without progress", 10.0),
    Key(f"{_PATH}.max_offset", "number", "Metres from the path at which the base is lost", 5.0),
    Key(f"{_JOINTS}.path_tolerance", "number", "A joint's error on the way, if a goal sets none"),
    Key(f"{_JOINTS}.goal_tolerance", "number", "The same at the end", 0.01),
    Key(f"{_JOINTS}.goal_time", "number", "Seconds past the end to get there", 5.0),
)
