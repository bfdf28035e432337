"""A base in the plane that lags and slips, and a lidar that sees round posts."""

from dataclasses import dataclass

import numpy as np

# The wheels follow the command with this time constant, in s.
LAG = 0.1
# They give this share of the speed and of the turn rate, and this share of each is random.
GRIP = np.array([0.95, 0.95, 0.9])
SLIP = 0.05
POSE_NOISE = np.array([0.002, 0.002, 0.002])
RANGE_NOISE = 0.005
FIELD = np.radians(270)
RANGE = 10.0
POST = 0.075
_SUBSTEPS = 5


@dataclass(frozen=True)
class Robot:
    """A rectangle, or with no size a point. It cruises at `speed`."""

    sideways: bool
    period: float
    speed: float
    max_speed: float
    length: float = 0.0
    width: float = 0.0
    max_turn_rate: float = 2.0
    acceleration: float = 2.0
    turn_acceleration: float = 4.0


JACKAL = Robot(False, 0.05, 1.8, 1.8, 0.508, 0.43)
WALKER = Robot(True, 0.1, 1.0, 1.7, acceleration=3.0)


class Base:
    """`pose` is the true x, y and yaw."""

    def __init__(self, robot: Robot, pose: tuple[float, float, float], seed: int) -> None:
        self.robot = robot
        self.pose = np.array(pose, float)
        self._twist = np.zeros(3)
        self._random = np.random.default_rng(seed)

    def odometry(self) -> np.ndarray:
        return self.pose + self._random.normal(0, POSE_NOISE)

    def drive(self, command: np.ndarray) -> None:
        """Hold a command of (v, ω) or (vx, vy, ω) for a period."""
        wanted = command if self.robot.sideways else np.array([command[0], 0.0, command[1]])
        grip = GRIP + self._random.normal(0, SLIP, 3)
        step = self.robot.period / _SUBSTEPS
        for _ in range(_SUBSTEPS):
            self._twist += (wanted - self._twist) * (1 - np.exp(-step / LAG))
            ahead, left, turn = step * grip * self._twist
            cos = np.cos(self.pose[2] + turn / 2)
            sin = np.sin(self.pose[2] + turn / 2)
            self.pose += ahead * cos - left * sin, ahead * sin + left * cos, turn

    def ranges(self, posts: np.ndarray, beams: int = 720) -> np.ndarray:
        """Return the range at each of `angles(beams)`, or inf."""
        ahead, left = self._seen(posts)
        apart = np.hypot(ahead, left)
        bearing = np.arctan2(left, ahead)
        # Only the beams within each post's shadow need be tried.
        half = np.arcsin(np.minimum(POST / apart, 1.0))
        first, last = (angles(beams).searchsorted(bearing + side * half) for side in (-1, 1))
        post = np.repeat(np.arange(len(posts)), last - first)
        beam = np.arange(len(post)) + (last - (last - first).cumsum())[post]
        off = angles(beams)[beam] - bearing[post]
        inside = np.sqrt(np.maximum(POST**2 - (apart[post] * np.sin(off)) ** 2, 0))
        ranges = np.full(beams, np.inf)
        np.minimum.at(ranges, beam, apart[post] * np.cos(off) - inside)
        ranges += self._random.normal(0, RANGE_NOISE, beams)
        return np.where(ranges < RANGE, ranges, np.inf)

    def gap(self, posts: np.ndarray) -> float:
        """Return the distance to the nearest post, which is 0 or less at a touch."""
        ahead, left = np.abs(self._seen(posts))
        outside = np.maximum([ahead - self.robot.length / 2, left - self.robot.width / 2], 0)
        return float(np.hypot(*outside).min() - POST)

    def _seen(self, posts: np.ndarray) -> np.ndarray:
        (x, y) = (posts - self.pose[:2]).T
        cos = np.cos(self.pose[2])
        sin = np.sin(self.pose[2])
        return np.array([cos * x + sin * y, cos * y - sin * x])


def angles(beams: int) -> np.ndarray:
    return np.linspace(-FIELD / 2, FIELD / 2, beams)


def echoes(pose: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Return the points that a scan shows from `pose`."""
    met = np.isfinite(ranges)
    bearings = pose[2] + angles(len(ranges))[met]
    return pose[:2] + ranges[met, None] * np.c_[np.cos(bearings), np.sin(bearings)]
