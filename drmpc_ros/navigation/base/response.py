"""How a base answers its commands, as far as that has been learned."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.actuator import Actuators
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.drive import Drive
from drmpc_ros.navigation.base.kinematics import Slip, commanded_twist
from drmpc_ros.references.controller_state import ControllerState

# Until a base has shown otherwise, it may lag by this many seconds.
WORST_LAG = 0.5
# The factor on the bound of a car's steering lag, while none has been learned.
_DOUBTED = 2


@dataclass(frozen=True)
class Lag:
    """A time constant as `learned`, and the `most` that it may be, in seconds."""

    learned: float
    most: float

    @property
    def unknown(self) -> float:
        return self.most - self.learned

    def outputs(self, commands: Array, first: float, period: float) -> Array:
        """Return the actuator's output at the start of each period, and after the last.

        A quantity x whose rate is that output o is committed to x + τo, which moves exactly as
        commanded.
        """
        if not self.learned:
            return np.append(first, commands)
        retention = math.exp(-period / self.learned)
        outputs = [first]
        for command in commands.tolist():
            outputs.append(command + retention * (outputs[-1] - command))
        return np.array(outputs)


@dataclass(frozen=True, eq=False)
class WheelResponse:
    """`output` is the command that the actuators have reached. `sent` is newest first."""

    drive: Drive
    slip: Slip
    gain: Array
    travel: Lag
    turn: Lag
    output: Array
    sent: Array

    @classmethod
    def of(cls, current: ControllerState) -> "WheelResponse":
        problem = current.problem
        assert problem.drive is not None
        actuators = current.actuators
        if actuators is None:
            actuators = Actuators.ideal(current.sent[-1])
        lags = actuators.lag(problem.period).tolist()
        bounds = [0.0] * len(lags) if current.lag_bound is None else current.lag_bound.tolist()
        # The same wheels move a base in every way, so one input shows the lag of all. Only a car's
        # steering is an actuator of its own.
        wheels = min(*bounds[: 1 if problem.drive.is_car else None], WORST_LAG)
        steering = wheels
        if problem.drive.is_car:
            # The small corrections on a straight can give a bound that is too low, but no lag.
            steering = min(bounds[-1] * (1 if lags[-1] else _DOUBTED), WORST_LAG)
        travel = max(lags[:-1])
        return cls(
            problem.drive,
            Slip(*current.disturbance_estimate.tolist()),
            actuators.gain,
            Lag(travel, max(travel, wheels)),
            Lag(lags[-1], max(lags[-1], steering)),
            actuators.output,
            current.sent,
        )

    @property
    def speed(self) -> float:
        """The signed speed that is commanded, or that the wheels still have if that is more."""
        rows = self.sent[0].tolist(), self.output.tolist()
        return max((math.copysign(math.hypot(*row[:-1]), row[0]) for row in rows), key=abs)

    @property
    def stopping_time(self) -> float:
        """The most seconds that it takes to come to rest."""
        return self.travel.most + abs(self.speed) / self.drive.max_acceleration

    @property
    def lags(self) -> Array:
        return np.array([self.travel.learned, self.turn.learned])

    def twist(self, command: Array) -> tuple[float, float, float]:
        """Return the body's vx, vy and ω under a command that is held."""
        return self.slip.twist(self.drive.kind, *commanded_twist(self.drive, self.gain * command))
