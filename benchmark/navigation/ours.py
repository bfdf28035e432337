"""Our controller as a driver, through its public names."""

import math

import numpy as np

from benchmark.navigation.simulator import Robot, echoes
from benchmark.navigation.trials import TOO_NEAR, People
from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values


class Ours:
    """Given the robot's size and limits, and nothing else but a fixed `margin`, if there is one."""

    def __init__(self, robot: Robot, margin: float | None = None, blind: bool = False) -> None:
        x = robot.length / 2
        y = robot.width / 2
        values = {
            "period": robot.period,
            "drive.kind": "omnidirectional" if robot.sideways else "differential",
            "drive.max_speed": robot.max_speed,
            "drive.max_turn_rate": robot.max_turn_rate,
            "drive.max_acceleration": robot.acceleration,
            "drive.max_turn_acceleration": robot.turn_acceleration,
            "drive.footprint": [[x, y], [-x, y], [-x, -y], [x, -y]] if x else None,
            "reference.speed": robot.speed,
            "goal.yaw_tolerance": math.inf,
            "obstacles.distance": None if x else TOO_NEAR,
            "obstacles.margin": margin,
        }
        self.controller = make_controller(config_from_values(values))
        self._blind = blind

    def follow(self, path: np.ndarray) -> None:
        self.controller.set_path(path)

    def command(
        self, pose: np.ndarray, ranges: np.ndarray | None, people: People | None
    ) -> np.ndarray:
        if ranges is not None and not self._blind:
            self.controller.set_obstacles(echoes(pose, ranges), source="lidar")
        if people is not None and not self._blind:
            self.controller.set_tracks(people)
        self.step = self.controller.step(pose)
        return self.step.command
