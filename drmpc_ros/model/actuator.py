"""What stands between a command c and the model's input u: a first-order lag, and a gain.

The lag's output o is in the command's units, and obeys τ do/dt = c − o. Over one period T

    o⁺ = r o + (1 − r) c                          r = exp(−T / τ)
    u  = gain · (m o + (1 − m) c) + offset        m = (1 − r) τ / T

so the model gets the output's mean over the period. With τ = 0 both r and m are 0. A command
arrives here `model.delay_steps` after it was sent, and the input limits bound c.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from drmpc_ros.model.arrays import Array, show, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.system import System

# In periods. A longer lag is all but an integrator, and belongs in the model.
MAX_LAG = 1e4


@dataclass(frozen=True, eq=False)
class ActuatorSettings:
    """What is known at the start of each input's `gain` and `lag`, and whether to `learn` them."""

    gain: Array
    lag: Array
    learn: bool

    @classmethod
    def create(
        cls, system: System, gain: Any = 1.0, lag: Any = 0.0, learn: bool = True
    ) -> "ActuatorSettings":
        """Return the settings, with each lag in seconds. Raises InputError."""
        gain = vector(gain, "input.gain", system.n_inputs, "input")
        lag = vector(lag, "input.lag", system.n_inputs, "input")
        if (gain <= 0).any():
            raise InputError(
                f"input.gain is {show(gain)}, but should be positive. Put a sign in the model."
            )
        if (lag < 0).any():
            raise InputError(f"input.lag is {show(lag)}, but should be 0 or more seconds.")
        return cls(gain, lag, bool(learn))

    def at_rest(self, command: Array, period: float) -> "Actuators":
        """Return these actuators after they have held `command` for long. Raises InputError."""
        if (self.lag > MAX_LAG * period).any():
            raise InputError(
                f"input.lag is {show(self.lag)}, but should be at most {MAX_LAG * period:g} s at "
                "this period. Give so slow an actuator a state in the model."
            )
        return Actuators(self.gain, retention_of(self.lag, period), command, np.zeros(len(command)))


class ActuatorMatrices(NamedTuple):
    """z⁺ = A z + B c and u = C z + D c + offset, where z holds the outputs that lag."""

    A: Array
    B: Array
    C: Array
    D: Array
    offset: Array


@dataclass(frozen=True, eq=False)
class Actuators:
    """Each array has an entry for each input. `output` is o at the start of this period.

    The `offset` is not 0 where a learned gain turns about another command than 0.
    """

    gain: Array
    retention: Array
    output: Array
    offset: Array

    @classmethod
    def ideal(cls, command: Array) -> "Actuators":
        """Return actuators that pass each command on as it is, and now give this one."""
        return cls(np.ones(len(command)), np.zeros(len(command)), command, np.zeros(len(command)))

    @cached_property
    def coefficients(self) -> list[float]:
        """All but the output, to compare by."""
        return np.concatenate([self.gain, self.retention, self.offset]).tolist()

    @cached_property
    def lagging(self) -> Array:
        """The indices of the inputs that have a lag, and so need a state."""
        return np.flatnonzero(self.retention)

    @cached_property
    def is_ideal(self) -> bool:
        """Whether u = c."""
        return not (self.retention.any() or self.offset.any() or (self.gain != 1).any())

    @cached_property
    def mean_retention(self) -> Array:
        """The m of the formula."""
        return mean_retention(self.retention)

    @cached_property
    def matrices(self) -> ActuatorMatrices:
        """The same equations for a planner's stages, whose first z is `output[lagging]`."""
        lagging = self.lagging
        return ActuatorMatrices(
            A=np.diag(self.retention[lagging]),
            B=np.diag(1 - self.retention)[lagging],
            C=np.diag(self.gain * self.mean_retention)[:, lagging],
            D=np.diag(self.gain * (1 - self.mean_retention)),
            offset=self.offset,
        )

    def acting(self, command: Array) -> Array:
        """Return the u that the model gets in this period."""
        if self.is_ideal:
            return command
        return self.gain * (command + self.mean_retention * (self.output - command)) + self.offset

    def after(self, command: Array) -> "Actuators":
        """Return the actuators one period on."""
        if self.is_ideal:
            return self.giving(command)
        return self.giving(command + self.retention * (self.output - command))

    def giving(self, output: Array) -> "Actuators":
        """Return them with this `output`. They share what is cached, which no output enters."""
        following = object.__new__(Actuators)
        vars(following).update(vars(self), output=output)
        return following

    def steady_command(self, acting: Array) -> Array:
        """Return the command that, if it is held, gives the model this input."""
        return (acting - self.offset) / self.gain

    def lag(self, period: float) -> Array:
        """Return each τ in seconds."""
        with np.errstate(divide="ignore"):
            return -period / np.log(self.retention)


def retention_of(lag: Array, period: float) -> Array:
    """Return r for each lag in seconds."""
    with np.errstate(divide="ignore"):
        return np.exp(-period / np.asarray(lag, dtype=float))


def mean_retention(retention: Array) -> Array:
    """Return m for each r: the share of the gap o − c that is left, on average over the period."""
    with np.errstate(divide="ignore"):
        return (retention - 1) / np.log(retention)
