"""Three bases that lag and slip. A point of the plane is the complex number x + iy."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

POSE_NOISE = 0.003
SLIP_NOISE = 0.03
_SUBSTEP = 0.025


@dataclass(frozen=True)
class Body:
    """A rectangle from `rear` behind the axle to `front` ahead, with its period and drive keys.

    It takes a curve of `easy_radius` with room to correct.
    """

    name: str
    front: float
    rear: float
    half_width: float
    easy_radius: float
    period: float
    drive: dict

    @property
    def corners(self) -> np.ndarray:
        ends = np.array([self.front, -self.rear, -self.rear, self.front])
        return ends + 1j * self.half_width * np.array([1, 1, -1, -1])

    def gaps(self, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the least distance to each point from the body at any of the `poses`."""
        x, y, yaw = np.atleast_2d(poses).T[:, :, None]
        local = (points - (x + 1j * y)) * np.exp(-1j * yaw)
        ahead = np.maximum(np.maximum(local.real - self.front, -self.rear - local.real), 0)
        aside = np.maximum(np.abs(local.imag) - self.half_width, 0)
        return np.hypot(ahead, aside).min(axis=0)


_WHEELS = {
    "kind": "differential",
    "max_speed": 0.8,
    "max_turn_rate": 1.5,
    "max_acceleration": 1.5,
    "max_turn_acceleration": 3.0,
}
_STEERED = {
    "kind": "ackermann",
    "max_speed": 1.5,
    "max_acceleration": 3.0,
    "wheelbase": 0.33,
    "max_steering": 0.42,
    "max_steering_rate": 3.2,
}
SMALL = Body("Small base", 0.25, 0.25, 0.2, 0.6, 0.1, _WHEELS)
LONG = Body("Long base", 0.6, 0.2, 0.25, 0.9, 0.1, _WHEELS)
CAR = Body("Car", 0.42, 0.08, 0.15, 1.3, 0.05, _STEERED)
BODIES = SMALL, LONG, CAR


class Vehicle:
    """Both actuators follow `gain` times their commands, with the time constant `lag`."""

    def __init__(
        self, body: Body, pose: np.ndarray, lag: float, gain: float, random: np.random.Generator
    ) -> None:
        self.body = body
        self.pose = np.array(pose, float)
        self._lag = lag
        self._gain = gain
        self._random = random
        self._speed = 0.0
        self._turning = 0.0

    def odometry(self) -> np.ndarray:
        return self.pose + self._random.normal(0, POSE_NOISE, 3)

    def drive(self, command: np.ndarray) -> None:
        """Hold a speed, and a turn rate or a steering angle, for a period."""
        x, y, yaw = self.pose.tolist()
        place = complex(x, y)
        speed, turning = command.tolist()
        rolls, turns = (self._gain + self._random.normal(0, SLIP_NOISE, 2)).tolist()
        share = 1 - math.exp(-_SUBSTEP / max(self._lag, 1e-9))
        wheelbase = self.body.drive.get("wheelbase")
        for _ in range(round(self.body.period / _SUBSTEP)):
            self._speed += share * (speed - self._speed)
            self._turning += share * (turning - self._turning)
            rate = self._speed * math.tan(self._turning) / wheelbase if wheelbase else self._turning
            turn = turns * rate * _SUBSTEP
            place += cmath.rect(rolls * self._speed * _SUBSTEP, yaw + turn / 2)
            yaw += turn
        self.pose = np.array([place.real, place.imag, math.remainder(yaw, math.tau)])
