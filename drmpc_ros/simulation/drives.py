"""The simulated plants that have wheels."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.kinematics import commanded_twist
from drmpc_ros.navigation.base.look_ahead import LookAheadDrive, Steering
from drmpc_ros.simulation.dynamics import Plant


class DrivePlant(Plant):
    """A base or a car that loses the share `plant.slip` of its speeds.

    `twist` is the body's vx, vy and ω in the latest period. The rest is as for a `Plant`.
    """

    def __init__(
        self,
        config: Config,
        problem: Problem,
        noise: Iterable[Any],
        sensor_noise: Iterable[Any] | None,
    ) -> None:
        settings = config.plant
        assert problem.drive is not None
        references = () if settings.references is None else settings.references
        start = settings.initial_state + np.array([0.0, 0.0, settings.heading])
        super().__init__(problem, start, noise, references, settings.reference_steps, sensor_noise)
        self.drive = problem.drive
        self.twist = (0.0, 0.0, 0.0)
        slip = Parsed(config.values, False).get("plant.slip", 0.0)
        self._grip = np.full(problem.system.n_inputs, 1 - slip)
        if self.drive.is_car:
            self._grip[1] = 1.0  # Its steering does not slip: it turns less by going less.

    def step(self, command: Array) -> Array:
        mean = self._grip * self._acting(self._checked(command))
        self.twist = commanded_twist(self.drive, mean)
        disturbance = self._advance(mean)
        self.heading = math.remainder(self.state[2], math.tau)
        return disturbance


class Unicycle(Plant):
    """A differential drive, which rolls along arcs and slips by the disturbance.

    Its state is the point ahead. `twist` is the (v, ω) of the latest period. The other arguments
    are those of `Plant`.
    """

    def __init__(self, drive: LookAheadDrive, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.drive = drive
        self.twist = (0.0, 0.0)
        self._steering = Steering(drive, self._system.delay_steps)

    def step(self, command: Array) -> Array:
        """Steer as the node would for this velocity of the point, and `roll`."""
        self._steering.see(self.heading)
        return self.roll(*self._steering.twist(self._checked(command)))

    def roll(self, speed: float, turn_rate: float) -> Array:
        """Advance one period under a command to the wheels, and return the slip."""
        speed, turn_rate = self._acting(np.array([speed, turn_rate])).tolist()
        slip = self._advance(self.drive.velocity(speed, turn_rate, self.heading))
        self.twist = speed, turn_rate
        self.heading = math.remainder(self.heading + turn_rate * self.drive.period, math.tau)
        return slip
