"""What the parameters' filter must know of the noise: its colour, its size, and what exceeds it."""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array

# Steps over which the noise's size is averaged, and its colour.
RECENT = 10
COLOUR_MEMORY = 200
# The most correlation from step to step that the noise may have. At 1 it would hide any mean.
MOST_COLOUR = 0.9
# In deviations of the noise, for one prior deviation of a parameter: the least effect that excites
# it, and the least swing of that effect which is more than feedback's answer to the noise.
LEAST_EFFECT = 0.3
LEAST_SWING = 2.0


class NoiseColour:
    """Takes out of each output's rows the correlation ρ that its error has from step to step.

    The mean product of successive signs is (2/π) asin ρ, and no one sample can sway that.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._last_rows: Array = np.zeros(shape)
        self._last_error: Array = np.zeros(shape[0])
        self._agreement: Array = np.zeros(shape[0])
        self._count = 0

    def whitened(self, rows: Array, error: Array) -> Array:
        """Return rows − ρ · the last rows, and learn ρ from this `error`."""
        colour = clipped(np.sin(np.pi / 2 * self._agreement), -MOST_COLOUR, MOST_COLOUR)
        white = rows - colour[:, None] * self._last_rows
        self._count += 1
        rate = 1 / min(self._count + 2 * RECENT, COLOUR_MEMORY)
        self._agreement += rate * (np.sign(error * self._last_error) - self._agreement)
        self._last_rows = rows
        self._last_error = error
        return white


class Excitation:
    """`noise` has the recent mean square of each output's innovations."""

    def __init__(self, outputs: int, parameters: int) -> None:
        self._square: Array = np.zeros(outputs)
        self.noise = self._square
        # Of the innovation, and then of each parameter's effect.
        self._mean: Array = np.zeros((outputs, 1 + parameters))
        self._variance: Array = np.zeros((outputs, 1 + parameters))
        self._count = 0

    def exciting(self, innovation: Array, effect: Array, prior: Array) -> Array:
        """Return the part of the effect that stands out of the noise: all, its mean, or none.

        Feedback makes the rest out of that very noise, so it would lead the estimate astray.
        """
        self._count += 1
        rate = 1 / min(self._count, RECENT)
        # With this sample in it, an outlier lowers its own weight.
        self._square += rate * (innovation**2 - self._square)
        rounding = 1e-12 * (effect**2).dot(prior**2) + 1e-200
        self.noise = self._square + rounding

        columns = np.column_stack([innovation, effect])
        self._mean += rate * (columns - self._mean)
        self._variance += rate * ((columns - self._mean) ** 2 - self._variance)
        mean = self._mean[:, 1:]
        scatter = self._variance[:, 0] + self.noise / self._count**2
        swings = prior**2 * (1 / scatter).dot(self._variance[:, 1:]) > LEAST_SWING**2
        shows = prior**2 * (1 / scatter).dot(mean**2) > LEAST_EFFECT**2
        return np.where(swings, effect, shows * mean)
