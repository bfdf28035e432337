"""A two-wheeled base that lags and slips, with a lidar. It shares no code with the product."""

import math

import numpy as np

from support.transforms import matrix, placed

SPEED, ACCELERATION, TURN_ACCELERATION, PERIOD, RADIUS = 0.8, 1.5, 3.0, 0.1, 0.2
SETTINGS = {
    "period": PERIOD,
    "drive.kind": "differential",
    "drive.max_speed": SPEED,
    "drive.max_turn_rate": 1.5,
    "drive.max_acceleration": ACCELERATION,
    "drive.max_turn_acceleration": TURN_ACCELERATION,
    "drive.radius": RADIUS,
}


class Rover:
    """`pose` is x, y and yaw in the odometry's frame. `trail` and `commands` record the run."""

    def __init__(self, x=0.0, y=0.0, yaw=0.0):
        self.pose, self.speeds = np.array([x, y, yaw]), np.zeros(2)
        self.trail, self.commands = [self.pose], [(0.0, 0.0)]

    @property
    def frame(self):
        return matrix(*self.pose)

    def drive(self, speed, turn_rate, parts=10):
        for _ in range(parts):
            self.speeds += (
                (0.95 * np.array([speed, turn_rate]) - self.speeds) * PERIOD / parts / 0.08
            )
            (v, w), yaw = self.speeds, self.pose[2]
            rates = np.array([v * math.cos(yaw), v * math.sin(yaw), w])
            self.pose = self.pose + rates * PERIOD / parts
        self.trail.append(self.pose)
        self.commands.append((speed, turn_rate))

    def keeps_its_limits(self):
        changes = np.abs(np.diff(self.commands, axis=0)) / PERIOD
        return (changes <= np.array([ACCELERATION, TURN_ACCELERATION]) + 1e-6).all()

    def ranges(self, mount, angles, posts):
        """Return the distance along each beam to the nearest of the `posts`: x, y and radius."""
        sensor, posts = self.frame @ mount, np.array(posts, dtype=float)
        beams = np.column_stack([np.cos(angles), np.sin(angles)])
        centres = placed(np.linalg.inv(sensor), posts[:, :2])
        along = beams @ centres.T
        inside = posts[:, 2] ** 2 - (centres**2).sum(axis=1) + along**2
        hits = along - np.sqrt(np.abs(inside))
        return np.where((inside >= 0) & (hits > 0), hits, np.inf).min(axis=1)
