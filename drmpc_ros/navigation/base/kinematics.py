"""How a base moves under its command, with the slip that the controller learns.

Its disturbance estimates are shares of the command in the body's frame, so all vanish at rest. An
offset in the fixed frame would turn wrong with the base, and push one that is parked.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.system import System
from drmpc_ros.navigation.base.drive import (
    ACKERMANN,
    DIFFERENTIAL,
    INPUTS,
    OMNIDIRECTIONAL,
    STATES,
    Drive,
)

# These units make an estimate of 1 a large one: rad/m, m, and m/s².
_VEER = 0.1
_SKID = 0.2
_GRIP = 20.0
# The largest size of an estimate.
_MOST = 0.8
# An unknown lag would pass for a gain, so the gains are left to the actuators' learner, which fits
# both together. Only a car's understeer is no property of its actuator.
_NONE = (0.0, 0.0)
_GAINS = {
    DIFFERENTIAL: {"gain": _NONE, "turn": _NONE},
    OMNIDIRECTIONAL: {"gain": _NONE, "turn": _NONE, "side": _NONE},
    ACKERMANN: {"gain": _NONE, "turn": (-0.2, 0.2)},
}
# In m/s: what a noisy pose shows of a base that stands.
_NOISY = 0.3


class Slip(NamedTuple):
    """The disturbance estimates. The first two add to the gains of the speed and of the turn rate.

    By `veer` the base turns as it rolls, and by `crab` it goes sideways. `side` adds to the gain of
    vy, or else is the skid of a turn: by the turn rate, or for a car by the lateral acceleration.
    """

    gain: Any = 0.0
    turn: Any = 0.0
    veer: Any = 0.0
    crab: Any = 0.0
    side: Any = 0.0

    def twist(self, kind: str, speed: Any, across: Any, turn_rate: Any) -> tuple[Any, Any, Any]:
        """Return the body's vx, vy and ω, for those that were commanded."""
        if kind == OMNIDIRECTIONAL:
            sideways = (1 + self.side) * across
        elif kind == ACKERMANN:
            sideways = self.side * speed * speed * turn_rate / _GRIP
        else:
            sideways = self.side * _SKID * turn_rate
        turning = (1 + self.turn) * turn_rate + self.veer * _VEER * speed
        return (1 + self.gain) * speed, sideways + self.crab * speed, turning

    def turn_rate_for(self, speed: Any, turn_rate: Any) -> Any:
        """Return the turn rate to ask for at this speed, for the one that is wanted."""
        return (turn_rate - self.veer * _VEER * speed) / (1 + self.turn)


def commanded_twist(drive: Drive, command: Array) -> tuple[float, float, float]:
    """Return the vx, vy and ω of a base that does exactly as it is told."""
    speed = float(command[0])
    last = float(command[-1])
    if drive.is_car:
        return speed, 0.0, speed * float(np.tan(last)) / drive.wheelbase
    return speed, float(command[1]) if drive.is_holonomic else 0.0, last


def is_commanded(drive: Drive, speed: float, velocity: Array) -> bool:
    """Whether a measured `speed` is no more than the commanded `velocity` and noise explain."""
    return bool(speed <= np.linalg.norm(velocity) + 0.05 * drive.max_speed + _NOISY)


def drive_model(drive: Drive, period: float, delay_steps: int = 0) -> System:
    """Return the base as a system in x, y and yaw. Raises InputError."""
    return _model(drive.kind, drive.wheelbase, period, delay_steps)


@lru_cache(maxsize=8)
def _model(kind: str, wheelbase: float, period: float, delay_steps: int) -> System:
    # CasADi takes a while to load, and the linear models do without it.
    import casadi

    from drmpc_ros.model.nonlinear.system import NonlinearSystem

    def rates(x: Any, u: Any, disturbance_estimate: Any) -> list[Any]:
        turn_rate = u[0] * casadi.tan(u[1]) / wheelbase if kind == ACKERMANN else u[-1]
        ahead, left, turning = Slip(*casadi.vertsplit(disturbance_estimate)).twist(
            kind, u[0], u[1], turn_rate
        )
        cos = casadi.cos(x[2])
        sin = casadi.sin(x[2])
        return [cos * ahead - sin * left, sin * ahead + cos * left, turning]

    system = NonlinearSystem.create(
        rates, STATES, INPUTS[kind], loads=Slip._fields, angles=["yaw"], delay_steps=delay_steps
    )
    ranges = dict.fromkeys(Slip._fields, (-_MOST, _MOST)) | _GAINS[kind]
    return system.estimating(ranges).discretised(period)
