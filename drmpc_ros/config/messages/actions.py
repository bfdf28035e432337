"""When an action's goal counts as failed, and what happens between goals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ActionSettings:
    """The `follow_path` keys, and then those of `follow_joint_trajectory`. inf means no limit."""

    silent: bool
    patience: float
    progress_distance: float
    progress_time: float
    max_offset: float
    path_tolerance: float
    goal_tolerance: float
    goal_time: float
