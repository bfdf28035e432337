"""A `Surroundings` that is stepped by hand, with no controller."""

from dataclasses import replace

import numpy as np

from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.navigation.base.footprint import Footprint
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.local_path import LocalPlanner
from drmpc_ros.navigation.routing.pace import Pace

PERIOD = 0.05
BOX = [[0.25, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.25, -0.2]]
STRAIGHT = np.c_[np.linspace(0, 6, 121), np.zeros((121, 2))]


class Stepped(Surroundings):
    def __init__(self, **settings):
        self.settings = replace(Avoidance(Footprint.create(BOX)), **settings)
        super().__init__(self.settings)
        self.planner, self.seconds = LocalPlanner(self), 0.0

    def step(self, pose=(0, 0, 0), count=1, error=None, certified=True):
        for _ in range(count):
            self.advance(np.array(pose, float), self.settings, PERIOD, error, certified)
            self.seconds += PERIOD
        self.last_pose = np.array(pose, float)

    def ahead(self, path=STRAIGHT, speed=1.0):
        pace = Pace(speed, braking=1.0, reaction=0.2)
        return self.planner.plan(self.last_pose, path, pace, self.settings, self.seconds)

    @property
    def points(self):
        return self.picture().points


def forward_scan(ranges, **fields):
    """Return a scan of 181 beams over the half-plane ahead."""
    fields = {"range_min": 0.3, "range_max": 8.0, **fields}
    return Scan(np.broadcast_to(ranges, 181), -np.pi / 2, np.pi / 180, **fields)


def wall(start, end):
    return np.linspace(start, end, int(np.hypot(*np.subtract(end, start)) / 0.02) + 2)


def post(x, y, radius):
    angles = np.linspace(0, 2 * np.pi, 100)
    return np.c_[x + radius * np.cos(angles), y + radius * np.sin(angles)]


def gaps(poses, points):
    """Return the distance from BOX at each pose to the nearest point."""
    x, y = (points[None] - poses[:, None, :2]).transpose(2, 0, 1)
    cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
    ahead, left = np.abs(cos * x + sin * y) - 0.25, np.abs(cos * y - sin * x) - 0.2
    return np.hypot(ahead.clip(0), left.clip(0)).min(axis=1)
