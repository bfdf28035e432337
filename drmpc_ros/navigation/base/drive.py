"""A wheeled base by its kind and its limits."""

import math
from dataclasses import dataclass, field

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.navigation.base.avoidance import Avoidance

DIFFERENTIAL = "differential"
OMNIDIRECTIONAL = "omnidirectional"
ACKERMANN = "ackermann"
KINDS = DIFFERENTIAL, OMNIDIRECTIONAL, ACKERMANN
ORIENTATIONS = "auto", "use", "ignore"
STATES = "x", "y", "yaw"
INPUTS = {
    DIFFERENTIAL: ("speed", "turn_rate"),
    OMNIDIRECTIONAL: ("vx", "vy", "turn_rate"),
    ACKERMANN: ("speed", "steering"),
}
UNITS = {
    "max_speed": "m/s",
    "max_turn_rate": "rad/s",
    "max_acceleration": "m/s²",
    "max_turn_acceleration": "rad/s²",
    "max_lateral_acceleration": "m/s²",
    "wheelbase": "m",
    "max_steering": "rad",
    "max_steering_rate": "rad/s",
    "rounding": "m",
}
_REQUIRED = {
    DIFFERENTIAL: ("max_speed", "max_turn_rate"),
    OMNIDIRECTIONAL: ("max_speed", "max_turn_rate"),
    ACKERMANN: ("max_speed", "wheelbase", "max_steering"),
}
_STEERED = "wheelbase", "max_steering", "max_steering_rate"
# tan(steering) must stay finite.
_MOST_STEERING = 1.5


@dataclass(frozen=True)
class Drive:
    """The `drive` keys of a base whose states are x, y and yaw. Raises InputError.

    A number that is infinite is not set. `min_speed` is at least −`max_speed`.
    `orientations` is `reference.orientations`.
    """

    kind: str
    max_speed: float = math.inf
    min_speed: float = -math.inf
    max_turn_rate: float = math.inf
    max_acceleration: float = math.inf
    max_turn_acceleration: float = math.inf
    # Half of g, which dry tyres hold with some to spare.
    max_lateral_acceleration: float = 5.0
    wheelbase: float = math.inf
    max_steering: float = math.inf
    max_steering_rate: float = math.inf
    rounding: float = math.inf
    avoidance: Avoidance = field(default_factory=Avoidance)
    orientations: str = "auto"

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(
                f"drive.kind is {self.kind!r:.60}, but should be differential, omnidirectional "
                "or ackermann."
            )
        if self.orientations not in ORIENTATIONS:
            raise InputError(
                f"reference.orientations is {self.orientations!r:.60}, but should be auto, use or "
                "ignore."
            )
        if mistakes := [found for key in UNITS if (found := self._mistake(key))]:
            raise InputError(*mistakes)
        if not self.min_speed <= 0:
            raise InputError(
                f"drive.min_speed is {self.min_speed:g}, but should be 0 m/s or less: a base must "
                "be able to stop. 0 forbids reversing."
            )
        object.__setattr__(self, "min_speed", max(self.min_speed, -self.max_speed))

    @property
    def is_car(self) -> bool:
        return self.kind == ACKERMANN

    @property
    def is_holonomic(self) -> bool:
        return self.kind == OMNIDIRECTIONAL

    @property
    def reverses(self) -> bool:
        return self.min_speed < 0

    @property
    def turning_radius(self) -> float:
        """That of the tightest circle: 0 for a base that turns on the spot."""
        return self.wheelbase / math.tan(self.max_steering) if self.is_car else 0.0

    @property
    def input_limits(self) -> tuple[Array, Array]:
        """The largest size of each input, and of its change in a second."""
        speeds = [(self.max_speed, self.max_acceleration)] * (2 if self.is_holonomic else 1)
        turning = self.max_turn_rate, self.max_turn_acceleration
        steering = self.max_steering, self.max_steering_rate
        most, rates = np.array([*speeds, steering if self.is_car else turning]).T
        return most, rates

    def _mistake(self, key: str) -> str:
        value = getattr(self, key)
        most = _MOST_STEERING if key == "max_steering" else 1e6
        if value == math.inf:
            needed = key in _REQUIRED[self.kind]
            return f"drive.{key} is missing, but {self.kind} needs it, in {UNITS[key]}." * needed
        if key in _STEERED and not self.is_car:
            return f"drive.{key} is set, but only ackermann steers. Remove it."
        if not 1e-6 <= value <= most:
            return f"drive.{key} is {value:g}, but should be from 1e-6 to {most:g} {UNITS[key]}."
        return ""
