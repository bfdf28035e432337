"""A differential drive, seen at a point ahead of its axle, where it is an integrator.

Over a period h at constant speed v and turn rate ω, the axle runs along a chord of length
c = v h sinc(φ), at the angle φ = ωh/2 to its heading. A point d ahead then moves c along that
chord and 2d sin φ across it. This can be solved for any move, so turning adds no disturbance.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError


@dataclass(frozen=True)
class LookAheadDrive:
    """The `drive` keys, and the period for which a command is held. Raises InputError."""

    look_ahead: float
    max_speed: float
    max_turn_rate: float
    period: float

    def __post_init__(self) -> None:
        units = {"look_ahead": "m", "max_speed": "m/s", "max_turn_rate": "rad/s"}
        if mistakes := [
            f"drive.{key} is {getattr(self, key):g}, but should be from 1e-6 to 1e6 {unit}."
            for key, unit in units.items()
            if not 1e-6 <= getattr(self, key) <= 1e6
        ]:
            raise InputError(*mistakes)

    @cached_property
    def speed(self) -> float:
        """How fast the point can go in every direction: near min(max_speed, d·max_turn_rate)."""
        # Past a quarter turn in a period, the point's move no longer tells which way to turn.
        turn = min(self.max_turn_rate * self.period, math.pi / 2)
        return min(self.max_speed, 2 * self.look_ahead * math.sin(turn / 2) / self.period)

    def arm(self, heading: float) -> Array:
        """Return the vector from the middle of the axle to the point."""
        return np.array([self.look_ahead * math.cos(heading), self.look_ahead * math.sin(heading)])

    def twist(self, velocity: Iterable[float], heading: float) -> tuple[float, float]:
        """Return the (v, ω) that moves the point by `velocity` times a period.

        Both are within their limits. Up to `speed`, that takes no clipping.
        """
        x, y = (self.period * float(each) for each in velocity)
        cos = math.cos(heading)
        sin = math.sin(heading)
        ahead = cos * x + sin * y
        left = cos * y - sin * x
        angle = math.atan2(left, abs(2 * self.look_ahead + ahead))
        chord = ahead * math.cos(angle) + left * math.sin(angle)
        return (
            _clipped(chord / _sinc(angle) / self.period, self.max_speed),
            _clipped(2 * angle / self.period, self.max_turn_rate),
        )

    def velocity(self, speed: float, turn_rate: float, heading: float) -> Array:
        """Return the point's mean velocity over a period on this arc: the inverse of `twist`."""
        turn = turn_rate * self.period
        chord = speed * self.period * _sinc(turn / 2)
        middle = heading + turn / 2
        axle = chord * np.array([math.cos(middle), math.sin(middle)])
        return (axle + self.arm(heading + turn) - self.arm(heading)) / self.period


class Steering:
    """Turns the point's velocities into twists, for the heading at which each will act.

    That is the latest one that was seen, and what the commands since or still on their way add.
    """

    def __init__(self, drive: LookAheadDrive, delay_steps: int) -> None:
        self._drive = drive
        self.heading = 0.0
        self._turns: deque[float] = deque(maxlen=delay_steps)

    def see(self, heading: float) -> None:
        self.heading = heading + sum(self._turns)

    def twist(self, velocity: Iterable[float]) -> tuple[float, float]:
        """Return this period's (v, ω)."""
        speed, turn_rate = self._drive.twist(velocity, self.heading)
        self._turns.append(turn_rate * self._drive.period)
        self.heading += turn_rate * self._drive.period
        return speed, turn_rate


def _sinc(angle: float) -> float:
    return math.sin(angle) / angle if angle else 1.0


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


DifferentialDrive = LookAheadDrive
