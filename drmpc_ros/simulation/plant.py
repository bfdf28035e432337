"""The simulated plant, shared by the offline simulator and the plant node."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, show
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.noise import make_noise


class Plant:
    """The configured model under noise, `steps` steps after `plant.initial_state`.

    `seed` replaces `plant.seed`, and `noise` replaces `plant.noise`. Raises InputError.
    """

    def __init__(
        self, config: Config, seed: int | None = None, noise: Iterator[Array] | None = None
    ) -> None:
        self._config, self._system = config, config.problem.system
        self.warnings: list[str] = []
        if noise is None:
            noise, self.warnings = make_noise(config, seed)
        self._noise = noise
        self._pipeline = deque([config.problem.limits.safe] * self._system.delay_steps)
        self.state: Array = np.array(config.plant.initial_state)
        self.steps = 0

    @property
    def reference(self) -> Array:
        """The scenario's set-point at this step."""
        plant = self._config.plant
        if plant.references is None:
            return self._config.reference
        return plant.references[self.steps // plant.reference_steps % len(plant.references)]

    def step(self, command: Array) -> Array:
        """Advance one period, and return the disturbance that acted.

        `command` acts `model.delay_steps` later, and `input.safe` acts until the first one does.
        It is not clipped, so that a broken limit shows. Raises InputError for a wrong size or
        when `noise` has run out.
        """
        command = np.array(command, dtype=float).ravel()
        if len(command) != self._system.n_inputs:
            raise InputError(
                f"The command is {show(command)}, but needs {self._system.n_inputs} entries, "
                "one per column of model.B."
            )
        drawn = next(self._noise, None)
        if drawn is None:
            raise InputError(f"The noise ended after {self.steps} steps. Give one row per step.")
        disturbance = np.asarray(drawn, dtype=float).reshape(self._system.n_disturbances)
        self._pipeline.append(command)
        self.state = self._system.step(self.state, self._pipeline.popleft(), disturbance)
        self.steps += 1
        return disturbance
