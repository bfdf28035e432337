"""Tell which parameters have an effect that stands out of the noise.

Feedback makes an effect out of the very disturbance that it answers, and that one would lead an
estimate astray: a force that only holds a cart against the wind looks like a huge mass. So an
effect counts only as far as the same motion has it too with no disturbance.
"""

import numpy as np

from drmpc_ros.estimation.noise_shape import LASTING, RECENT
from drmpc_ros.model.arrays import Array

# What excites a parameter, in deviations of the noise for one prior deviation of its own: the swing
# of its effect, the recent mean of that, or the lasting mean.
LEAST_SWING = 2.0
LEAST_RECENT = 1.0
LEAST_LASTING = 0.3
# This share of a steady error counts as noise, so that no faint effect is asked to explain it.
STEADY_SHARE = 0.2
# An effect is steady while its variance is below this share of its squared mean.
STEADY = 0.1


class Excitation:
    """Follows the means and the variances of each output's error and effects."""

    def __init__(self, outputs: int, parameters: int) -> None:
        self._real = slice(1, 1 + parameters)
        self._undisturbed = slice(1 + parameters, None)
        self._recent: Array = np.zeros((outputs, 1 + 2 * parameters))
        self._variance: Array = np.zeros(self._recent.shape)
        self._lasting: Array = np.zeros(self._recent.shape)
        self._count = 0

    @property
    def mean_effect(self) -> Array:
        return self._recent[:, self._real]

    def observe(
        self, error: Array, variance: Array, effect: Array, undisturbed: Array, prior: Array
    ) -> tuple[Array, Array]:
        """Return for each whether its effect stands out, and whether only its mean does.

        The noise has at most this `variance`. The rest of the `error` is the model's.
        """
        self._count += 1
        rate = 1 / min(self._count, RECENT)
        columns = np.column_stack([error, effect, undisturbed])
        self._recent += rate * (columns - self._recent)
        self._variance += rate * ((columns - self._recent) ** 2 - self._variance)
        self._lasting += (columns - self._lasting) / LASTING
        # At first the variance is not known, and the error itself stands in for it.
        share = STEADY_SHARE**2 + 2 / self._count**2
        noise = (
            np.minimum(self._variance[:, 0], variance) + share * self._recent[:, 0] ** 2 + 1e-200
        )
        squares = np.array(
            [
                self._shared(np.sqrt(self._variance)),
                *map(self._shared, (self._recent, self._lasting)),
            ]
        )
        swing, recent, lasting = (1 / noise).dot(squares) * prior**2
        swings = swing > LEAST_SWING**2
        shows = (recent > LEAST_RECENT**2) | (np.minimum(recent, lasting) > LEAST_LASTING**2)
        return swings | shows, ~swings & (swing < STEADY * recent)

    def _shared(self, columns: Array) -> Array:
        """Return the square of what the real effects and the undisturbed ones have in common."""
        real = columns[:, self._real]
        undisturbed = columns[:, self._undisturbed]
        return (real * undisturbed > 0) * np.minimum(real**2, undisturbed**2)
