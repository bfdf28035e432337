"""How a base's error toward an obstacle grows with its speed: variance = c₀ + c₁ speed²."""

import math

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import LearnedMargin
from drmpc_ros.ambiguity.adaptive.variance_law import fitted_law
from drmpc_ros.ambiguity.adaptive.window import Window
from drmpc_ros.model.arrays import Array

# The law is fitted again after so many samples.
_REFIT = 50


class SpeedLaw:
    """Feeds the `learner` its errors, each with the deviation that the law gives at its speed."""

    def __init__(self, learner: LearnedMargin) -> None:
        self._learner = learner
        self._samples = Window(2)
        self._growth = 0.0
        self._fastest = 0.0

    def deviation(self, speed: Array | float) -> Array:
        """Return it relative to that at rest. It stays level past the speeds that were seen."""
        return np.sqrt(1 + self._growth * np.minimum(speed, self._fastest) ** 2)

    def learn(self, error: float, speed: float) -> None:
        self._samples.extend(np.array([[error, speed]]))
        self._fastest = max(self._fastest, speed)
        self._learner.learn([error], self.deviation(speed))
        if self._samples.written % _REFIT:
            return
        errors, speeds = self._samples.in_order().T
        constant, slope = fitted_law(speeds[:, None] ** 2, errors**2)
        growth = slope / constant if slope else 0.0
        if not math.isclose(growth, self._growth):
            self._growth = growth
            self._learner.forget()
            self._learner.learn(errors, self.deviation(speeds))
