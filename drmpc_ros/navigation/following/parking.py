"""Whether a base is at its goal."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.following.motion_limits import MotionLimits

# Shares of a tolerance: the error to end with, and the most at which the last turn may begin.
TARGET_SHARE = 0.25
_ACCEPTED = 0.8
# A car that has missed its goal this often stays where it is.
_TRIES = 4


class Parking:
    """`misses` are the errors of position and of heading, as shares of their tolerances."""

    def __init__(self) -> None:
        self.arrived = False
        self.given_up = False
        self.misses = np.zeros(2)
        self._mean = np.zeros(2)
        self._tries = 0
        self._seconds = 0.0

    def ends_driving(self, limits: MotionLimits) -> bool:
        """Return whether a base at the end of its route is near enough, or has tried enough."""
        is_car = limits.drive.is_car
        near = bool(self.misses.max() <= 1 if is_car else self.misses[0] <= _ACCEPTED)
        self._tries += not near
        self.given_up = is_car and self._tries > _TRIES
        return near or self.given_up

    def ends_turning(self, limits: MotionLimits, stalled: bool) -> bool:
        """Return whether the base is as near as turning on the spot brings it."""
        drive = limits.drive
        self._seconds = 0.0
        self._mean = self.misses
        left = max(self.misses[1], self.misses[0] / 2 if drive.is_holonomic else 0.0)
        return drive.is_car or left <= TARGET_SHARE or (stalled and self.misses[1] <= 1)

    def stays(self, limits: MotionLimits, speed: float) -> bool:
        """Return whether a parked base may stay. Its error is averaged against the pose's noise."""
        period = limits.period
        settling = limits.travel.settling
        moves = abs(speed) * settling > TARGET_SHARE * limits.goal.tolerance
        self._seconds = 0.0 if moves and not self.arrived else self._seconds + period
        self._mean = self._mean + min(4 * period / settling, 1.0) * (self.misses - self._mean)
        if self._seconds < settling:
            return True
        if self._mean.max() > 1:
            self.arrived = False
            return self.given_up
        self.arrived = self.arrived or bool(self.misses.max() <= 1)
        self.given_up = False
        self._tries = 0
        return True


def misses(pose: list[float], goal: list[float], limits: MotionLimits) -> Array:
    """Return the errors of position and of heading, as shares of their tolerances."""
    turn = 0.0 if math.isnan(pose[2] - goal[2]) else math.remainder(pose[2] - goal[2], math.tau)
    distance = math.dist(pose[:2], goal[:2])
    allowed = limits.goal
    return np.array([distance / allowed.tolerance, abs(turn) / allowed.yaw_tolerance])
