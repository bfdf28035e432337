"""Learn a Kalman filter's process covariance from its innovations, by maximum likelihood.

The covariance is Σ θ_i q_i q_i', for given directions q_i. Each innovation ν moves log θ_i up the
slope of its log-likelihood. With its covariance S, g = C'S⁻¹ν and M = C'S⁻¹C, that slope is

    g'd_i + (g'D_i g − tr(M D_i)) / 2

where d_i and D_i are the derivatives of the predicted state and covariance in log θ_i. The first
term sees innovations that are correlated in time, and so tells noise on a hidden speed from noise
on the position that is measured. A step is the slope over the spread that the filter expects of
it, so a variance that is far too small to matter yet still grows. No choice of units alters it.
"""

import numpy as np

from drmpc_ros.model.arrays import Array

# The usual size of a step in log θ.
RATE = 0.1
# A variance with a smaller share of the innovations moves more slowly, or it would wander.
FAINT = 0.003
# A variance that the innovations do not ask for falls at this rate, and its state is left in peace.
LEAK = 0.001
# As shares of the first guess. Without the lower one, a long calm would leave the filter deaf.
LEAST, MOST = 0.02, 1e24


class ProcessNoise:
    """`directions` has a row q_i for each of the `variances` θ_i."""

    def __init__(self, directions: Array, variances: Array) -> None:
        self._shapes = directions[:, :, None] * directions[:, None, :]
        self._least = LEAST * variances
        self._most = MOST * variances
        self.variances = variances
        self.restart()

    def restart(self) -> None:
        """The filter starts again from an estimate that owes nothing to θ."""
        self._d = np.zeros(self._shapes.shape[:2])
        self._D = np.zeros(self._shapes.shape)

    def widen(self, factors: Array | float) -> None:
        self.variances = np.minimum(np.maximum(self.variances * factors, self._least), self._most)

    def predict(self, A: Array) -> Array:
        """Follow a prediction with the Jacobian A, and return the covariance that it adds."""
        parts = self.variances[:, None, None] * self._shapes
        self._d = self._d.dot(A.T)
        self._D = A @ self._D @ A.T + parts
        return parts.sum(axis=0)

    def correct(self, g: Array, M: Array, kept: Array) -> tuple[Array, Array]:
        """Follow a correction that `kept` I − LC of the error. Return each slope and its spread."""
        d = self._d
        Dg = self._D.dot(g)
        shares = self._D.reshape(len(d), -1).dot(M.ravel())
        slopes = (d + Dg / 2).dot(g) - shares / 2
        spreads = np.sqrt(np.abs(np.einsum("ij,ij->i", d.dot(M), d)) + shares**2 / 2)
        self._d = (d + Dg).dot(kept.T)
        self._D = kept @ self._D @ kept.T
        return slopes, spreads

    def learn(self, slopes: Array, spreads: Array) -> None:
        """One step changes a variance by at most a factor e."""
        steps = RATE * slopes / (spreads + FAINT) - LEAK
        self.widen(np.exp(np.minimum(np.maximum(steps, -1.0), 1.0)))
