"""The noise that the parameters' filter works against: its colour, and its covariance."""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, identity
from drmpc_ros.model.arrays import Array

# Steps over which what is recent is averaged, and what lasts.
RECENT = 10
LASTING = 100
# The most correlation from step to step that the noise may have. At 1 it would hide any mean.
MOST_COLOUR = 0.9
# This share of each output's noise is taken to be its own, however alike the outputs are.
OWN_SHARE = 0.1
_MEDIAN_TO_DEVIATION = 1.48


class NoiseShape:
    """Each output has a `variance` and a `colour` ρ, and the outputs have this `correlation`.

    All are those of the latest errors under the present estimate. Otherwise an error of an earlier
    estimate would pass for colour, and feedback would turn the wrong colour into a bias.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.colour: Array = np.zeros((shape[0], 1))
        self.correlation = identity(shape[0])
        self.variance: Array = np.full(shape[0], np.inf)
        self._rows = [np.zeros(shape)]
        self._due = RECENT

    def whitened(self, rows: Array, changes: Array) -> Array:
        """Take y and H side by side, and return them less ρ times the last ones."""
        white = rows - self.colour * self._rows[-1]
        self._rows.append(rows)
        self._due -= 1
        if not self._due:
            self._rows = self._rows[-LASTING:]
            self._due = RECENT
            self._fit(np.array(self._rows[1:]).dot(np.append(1.0, -changes)))
        return white

    def _fit(self, errors: Array) -> None:
        """The mean product of two signs is (2/π) asin of the correlation. No outlier sways it."""
        errors = errors - np.median(errors, axis=0)
        signs = np.sign(errors)
        agreement = (signs[1:] * signs[:-1]).sum(axis=0) / (len(signs) + 2)
        colour = clipped(np.sin(np.pi / 2 * agreement), -MOST_COLOUR, MOST_COLOUR)
        self.colour = colour[:, None]
        white = errors[1:] - colour * errors[:-1]
        self.variance = (_MEDIAN_TO_DEVIATION * np.median(np.abs(white), axis=0)) ** 2 / (
            1 - colour**2
        )
        # Without the sine this falls a little short, but it is always positive definite.
        signs = np.sign(white)
        self.correlation = (1 - OWN_SHARE) * signs.T.dot(signs) / (len(signs) + len(colour))
        np.fill_diagonal(self.correlation, 1.0)
