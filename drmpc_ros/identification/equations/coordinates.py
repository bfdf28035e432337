"""The unknowns of a fit as one vector z without units: the parameters, then log σ of each noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drmpc_ros.identification.equations.predictor import Candidates
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.estimated import EstimatedParameter

# Of a noise's deviation over its signal's. Below the least, rounding would spoil the filter.
_LEAST_NOISE = np.log(1e-5)
_MOST_NOISE = np.log(10.0)
_FIRST_NOISE = np.log(0.1)
# In one iteration, a logarithm moves by at most this.
_LONGEST_STEP = 1.5
_WIDEST = 1e3


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A parameter whose range keeps its sign is `size` exp(z), and any other `size` z.

    `noise_sizes` has a typical size of each of the `states`, and then of each output.
    """

    size: Array
    logarithmic: np.ndarray
    noise_sizes: Array
    states: int
    start: Array
    low: Array
    high: Array

    @classmethod
    def create(
        cls, parameters: Sequence[EstimatedParameter], states: Array, outputs: Array
    ) -> "Coordinates":
        """Return coordinates for these parameters, and for signals of these sizes."""
        start, low, high = np.array([each[1:] for each in parameters]).T
        logarithmic = (low > 0) | (high < 0)
        width = np.where(np.isfinite(high - low) & (high > low), high - low, 1.0)
        size = np.where(logarithmic, start, np.where(start != 0, np.abs(start), width))
        points = np.array([start, low, high]) / size
        points[:, logarithmic] = np.log(points[:, logarithmic])
        noise_sizes = np.append(states, outputs)
        noise = np.ones(len(noise_sizes))
        return cls(
            size,
            logarithmic,
            noise_sizes,
            len(states),
            start=np.append(points[0], _FIRST_NOISE * noise),
            low=np.append(points[1:].min(axis=0), _LEAST_NOISE * noise),
            high=np.append(points[1:].max(axis=0), _MOST_NOISE * noise),
        )

    @property
    def is_noise(self) -> np.ndarray:
        """Which entries of z belong to a noise."""
        return np.arange(len(self.start)) >= len(self.size)

    @property
    def spread(self) -> Array:
        """How far each entry may lie from its start, with no log to go by."""
        return np.clip(self.high - self.low, 1e-12, _WIDEST)

    def values(self, z: Array) -> Array:
        """Return the parameters at z, or at each row of it."""
        own = z[..., : len(self.size)]
        return self.size * np.where(self.logarithmic, np.exp(own * self.logarithmic), own)

    def slopes(self, z: Array) -> Array:
        """Return the derivative of each parameter by its own entry of z."""
        return np.where(self.logarithmic, self.values(z), self.size)

    def candidates(self, points: Array) -> Candidates:
        """Return what the filter takes, for each row of `points`."""
        variances = (self.noise_sizes * np.exp(points[:, len(self.size) :])) ** 2
        return Candidates(self.values(points), *np.split(variances, [self.states], axis=1))

    def reach(self, z: Array) -> tuple[Array, Array]:
        """Return the least and the greatest step from z. They differ, as a solver needs."""
        is_logarithm = np.append(self.logarithmic, np.ones(len(self.noise_sizes), bool))
        longest = np.where(is_logarithm, _LONGEST_STEP, np.inf)
        least = np.maximum(self.low - z, -longest)
        return least, np.maximum(np.minimum(self.high - z, longest), least + 1e-14)
