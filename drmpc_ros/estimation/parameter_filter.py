"""Estimate a model's parameters, by a Kalman filter on the state filter's innovations.

    y = H z + noise        z = [change of the parameters; bias]

y is the innovation that the model as written would have left, and H is what the innovation shows
of each parameter. The bias is a slow disturbance, which would else be taken for a parameter. Both
y and H are whitened by the noise's colour. docs/theory/estimation.md has the reasons.
"""

import numpy as np

from drmpc_ros.estimation.excitation import Excitation
from drmpc_ros.estimation.noise_shape import LASTING, RECENT, NoiseShape
from drmpc_ros.model.algebra.quick import clipped, identity, solved
from drmpc_ros.model.arrays import Array

# A range is this many deviations wide.
RANGE = 4.0
# Steps over which a parameter is averaged, and over which a bias lasts.
MEMORY = 500
# The bias has this share of the effect that the parameters' prior deviations have.
BIAS = 0.1
# A parameter has changed if its recent innovations lean one way by this many of their deviations.
CHANGED = 0.8
# H holds only near the estimate, so this share of each correction stays in doubt.
CURVATURE = 0.2


class ParameterFilter:
    """The `changes` stay from `low` to `high`, and have these `prior` deviations.

    With `has_bias` the model may also miss something steady that no parameter stands for.
    """

    _latest: Array

    def __init__(self, low: Array, high: Array, has_bias: bool) -> None:
        self.low = low
        self.high = high
        self._has_bias = has_bias
        self._size = len(low)
        self._unbounded = ~np.isfinite(high - low)
        self.prior: Array = np.where(self._unbounded, 1.0, (high - low) / RANGE)
        self.start_from(np.zeros(self._size), self.prior)

    @property
    def covariance(self) -> Array:
        """That of the estimates' errors."""
        return self._covariance[: self._size, : self._size]

    def start_from(self, changes: Array, deviations: Array) -> None:
        """Forget all but these."""
        self.changes = clipped(changes, self.low, self.high)
        self._covariance = np.diag(np.minimum(deviations, self.prior) ** 2)
        self._begun = False

    def update(self, rows: Array, undisturbed: Array) -> None:
        """Take y and H side by side, and the H that the same motion has with no disturbance."""
        if not self._begun:
            self._begin(rows)
        error = rows[:, 0] - rows[:, 1:].dot(self.changes)
        steady = 1 - self._noise.colour
        white = self._noise.whitened(rows, self.changes)
        self._latest = np.concatenate([self._latest[1 - 2 * RECENT :], white[None]])
        innovations = self._latest.dot(np.append(1.0, -self.changes)) - steady[:, 0] * self._bias
        innovation = innovations[-1]
        # With this sample in it, an outlier lowers its own weight.
        noise = (innovations**2).sum(axis=0) / len(innovations)
        scale = np.sqrt(noise + 1e-12 * (rows[:, 1:] ** 2).dot(self.prior**2) + 1e-200)

        excited, is_steady = self._excitation.observe(
            error, self._noise.variance, rows[:, 1:], undisturbed, self.prior
        )
        excited |= self._unbounded
        mean_effect = self._excitation.mean_effect
        effect = np.where(is_steady, steady * mean_effect, white[:, 1:])
        H = np.concatenate([effect, steady * identity(len(rows))], axis=1) / scale[:, None]
        if (excited & is_steady).any():
            self._fade_bias()
            self._wander_bias(mean_effect * excited, scale)
        else:
            self._wander_bias(mean_effect * excited, scale / steady[:, 0])
        self._wander(H[:, : self._size] * excited, innovation / scale)
        self._correct(H, innovation / scale, excited)

    def _begin(self, rows: Array) -> None:
        self._begun = True
        self._noise = NoiseShape(rows.shape)
        self._excitation = Excitation(len(rows), self._size)
        self._bias = np.zeros(len(rows))
        self._latest = np.zeros((0, *rows.shape))
        self._lean = np.zeros(self._size)
        variances = self.covariance.diagonal(), self._bias_variances(rows[:, 1:])
        self._covariance = np.diag(np.concatenate(variances))

    def _bias_variances(self, effect: Array) -> Array:
        return self._has_bias * BIAS**2 * (effect**2).dot(self.prior**2)

    def _wander_bias(self, effect: Array, noise: Array) -> None:
        """Alone, the bias would follow the mean of LASTING innovations that have this `noise`."""
        size = self._size
        added = self._has_bias * (noise / LASTING) ** 2 + 2 / MEMORY * self._bias_variances(effect)
        self._covariance[size:, size:] += np.diag(added)

    def _fade_bias(self) -> None:
        """Nothing tells it from a parameter whose effect is steady, so the two could drift."""
        self._bias *= 1 - 1 / MEMORY
        self._covariance[self._size :] *= 1 - 1 / MEMORY
        self._covariance[:, self._size :] *= 1 - 1 / MEMORY

    def _wander(self, effect: Array, innovation: Array) -> None:
        """Let what is excited wander, and start again on a parameter that has changed."""
        weighted = solved(self._noise.correlation, effect)
        information = (weighted * effect).sum(axis=0) + 1e-300
        lean = innovation.dot(weighted) / np.sqrt(information)
        self._lean += (lean - self._lean) / RECENT
        has_room = np.where(self._lean > 0, self.changes < self.high, self.changes > self.low)
        changed = has_room & (np.abs(self._lean) > CHANGED)
        # Without a range, a first scale that is too small doubles until the estimate catches up.
        too_small = changed & self._unbounded & (information * self.prior**2 < 1)
        self.prior = np.where(too_small, 2 * self.prior, self.prior)
        variances = self.covariance.diagonal()
        growth = changed * np.minimum(1 / information, self.prior**2)
        growth += variances * (variances < self.prior**2) * effect.any(axis=0) / MEMORY
        self._covariance[: self._size, : self._size] += np.diag(growth)

    def _correct(self, H: Array, innovation: Array, excited: Array) -> None:
        """A parameter that is not excited keeps its estimate, though its error is accounted for."""
        size = self._size
        P = self._covariance
        shown = H.dot(P)
        gain = solved(shown.dot(H.T) + self._noise.correlation, shown).T
        gain[:size] *= excited[:, None]
        kept = identity(len(P)) - gain.dot(H)
        self._covariance = kept.dot(P).dot(kept.T) + gain.dot(self._noise.correlation).dot(gain.T)
        step = gain.dot(innovation)
        changes = clipped(self.changes + step[:size], self.low, self.high)
        self._covariance[:size, :size] += np.diag((CURVATURE * (changes - self.changes)) ** 2)
        self.changes = changes
        self._bias += step[size:]
