"""When an action's goal counts as failed, and what happens between goals."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class CostmapSettings:
    """The side of the local costmap, and that of its cells, in metres."""

    size: float = 5.0
    resolution: float = 0.05


@dataclass(frozen=True)
class ActionSettings:
    """The keys of `follow_path` and of `follow_joint_trajectory`. inf means no limit."""

    serve: bool = True
    silent: bool = False
    patience: float = 5.0
    progress_distance: float = 0.1
    progress_time: float = 10.0
    max_offset: float = 5.0
    path_tolerance: float = math.inf
    # As far as MoveIt lets the next trajectory start from where the arm is.
    goal_tolerance: float = 0.01
    goal_time: float = 5.0
    # That of joint_trajectory_controller.
    stopped_velocity: float = 0.01
    # The names in Nav2's own parameter file, and the defaults of its controller server.
    controller_plugins: tuple[str, ...] = ("FollowPath",)
    goal_checker_plugins: tuple[str, ...] = ("general_goal_checker", "goal_checker")
    progress_checker_plugins: tuple[str, ...] = ("progress_checker",)
    costmap: CostmapSettings = CostmapSettings()
