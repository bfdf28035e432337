"""The simulated plant of a true drive, whose wheels may lag and slip."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.kinematics import commanded_twist
from drmpc_ros.simulation.plant import Plant


class DrivePlant(Plant):
    """Its speeds and steering reach their commands as 1 − e^(−t / `lag`), less the share `slip`.

    `twist` is the body's vx, vy and ω in the latest period. The rest is as for a `Plant`.
    """

    def __init__(self, config: Config, noise: Iterable[Any], sensor_noise: Iterable[Any] | None):
        problem, settings, values = config.problem, config.plant, Parsed(config.values, False)
        assert problem.drive is not None
        references = () if settings.references is None else settings.references
        start = settings.initial_state + np.array([0.0, 0.0, settings.heading])
        super().__init__(problem, start, noise, references, settings.reference_steps, sensor_noise)
        self.drive, self.twist = problem.drive, (0.0, 0.0, 0.0)
        self.lag, self.slip = values.get("plant.lag", 0.0), values.get("plant.slip", 0.0)
        self._wheels = np.zeros(problem.system.n_inputs)

    def step(self, command: Array) -> Array:
        acting = self._acting(self._checked(command))
        left = math.exp(-self._period / self.lag) if self.lag else 0.0
        gap, self._wheels = self._wheels - acting, acting + left * (self._wheels - acting)
        # The mean over the period. A car's steering does not slip: it turns less by going less.
        mean = acting + gap * (1 - left) * self.lag / self._period
        mean[: 1 if self.drive.is_car else None] *= 1 - self.slip
        self.twist, disturbance = commanded_twist(self.drive, mean), self._advance(mean)
        self.heading = math.remainder(self.state[2], math.tau)
        return disturbance
