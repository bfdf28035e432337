"""Estimate a model's parameters, by a Kalman filter on the state filter's innovations.

    y = H z + noise        z = [change of the parameters; bias]

y is the innovation that the model as written would have left, and H is what the innovation shows
of each parameter. The bias is a slow disturbance, which would else be taken for a parameter. Both
y and H are whitened by the noise's colour. docs/theory/estimation.md has the reasons.
"""

from collections.abc import Mapping

import numpy as np

from drmpc_ros.estimation.excitation import RECENT, Excitation, NoiseColour
from drmpc_ros.estimation.observation import FilterResponse, Observation
from drmpc_ros.model.algebra.quick import clipped, identity, solved
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import System

# A range is this many deviations wide.
RANGE = 4.0
# Steps over which a parameter is averaged, and over which a bias lasts.
MEMORY = 500
# The bias has this share of the effect that the parameters' prior deviations have.
BIAS = 0.1
# A parameter has changed if its recent innovations lean one way by this many of their deviations.
CHANGED = 0.8
# Slopes are differences over this share of a prior deviation.
_DIFFERENCE = 1e-5


class ParameterFilter:
    """`changes` has each of the `estimated` less its start, and `prior` their first deviations."""

    def __init__(self, system: System, sensor: Sensor | None) -> None:
        self._system = system
        self._sensor = sensor
        estimated = self.estimated = system.estimated
        self._size = len(estimated)
        self._has_bias = system.n_loads > self._size
        self._start, self._low, self._high = np.reshape([e[1:] for e in estimated], (-1, 3)).T
        self._unbounded = ~np.isfinite(self._high - self._low)
        self.prior: Array = np.where(self._unbounded, 1.0, (self._high - self._low) / RANGE)
        self._effect: Array | None = None
        self.start_from(np.zeros(self._size), self.prior)

    @property
    def deviations(self) -> Array:
        """Those of the estimates' errors."""
        return np.sqrt(self._covariance.diagonal()[: self._size])

    @property
    def prediction_covariance(self) -> Array | None:
        """What the errors of the estimates add to the covariance of one step."""
        if self._effect is None:
            return None
        return self._effect.dot(self._covariance[: self._size, : self._size]).dot(self._effect.T)

    def by_name(self) -> dict[str, float]:
        return self._named(clipped(self._start + self.changes, self._low, self._high))

    def deviations_by_name(self) -> dict[str, float]:
        return self._named(self.deviations)

    def restore(self, known: Mapping[str, tuple[float, float]]) -> None:
        """Start from the value and the deviation that are `known` of some, by name."""
        pairs = [known.get(each.name, (each.start, np.inf)) for each in self.estimated]
        values, deviations = np.reshape(pairs, (-1, 2)).T
        self.start_from(values - self._start, deviations)

    def start_from(self, changes: Array, deviations: Array) -> None:
        """Forget all but these."""
        self.changes = self._within_range(changes)
        self._covariance = np.diag(np.minimum(deviations, self.prior) ** 2)
        self._colour: NoiseColour | None = None
        self.begin()

    def begin(self) -> None:
        """The next period does not follow the last."""
        self._response = FilterResponse()

    def observe(self, seen: Observation) -> Array:
        """Go one period on. Return the slopes of `_outcome` in the parameters."""
        size = len(seen.predicted)
        effect = self._slopes(seen)
        self._effect = effect[:size]
        added = effect.dot(seen.disturbance_estimate[-self._size :])
        if self._has_bias:
            added[:size] += seen.disturbance_estimate[:size]
        columns = np.column_stack([added, effect])
        rows = self._response.shown(columns, seen.correction)
        if seen.innovation is not None:
            rows[:, 0] += seen.innovation
            self._take(rows)
        return effect

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip([each.name for each in self.estimated], values.tolist(), strict=True))

    def _within_range(self, changes: Array) -> Array:
        return clipped(changes, self._low - self._start, self._high - self._start)

    def _outcome(self, seen: Observation, disturbance_estimate: Array) -> Array:
        """Return the next state, and after it the reading if the sensor has parameters too."""
        held = seen.acting, seen.signals, disturbance_estimate
        following = self._system.predict(seen.state, *held)
        if seen.correction is None or seen.correction.D is None:
            return following
        assert self._sensor is not None
        return np.append(following, self._sensor.read(seen.predicted, *held))

    def _slopes(self, seen: Observation) -> Array:
        """Each difference is taken toward the inside of its range."""
        sizes = _DIFFERENCE * self.prior
        steps = np.where(self._start + self.changes + sizes > self._high, -sizes, sizes)
        used = self._outcome(seen, seen.disturbance_estimate)
        slopes = np.zeros((len(used), self._size))
        for index in np.flatnonzero(steps).tolist():
            moved = seen.disturbance_estimate.copy()
            moved[index - self._size] += steps[index]
            slopes[:, index] = (self._outcome(seen, moved) - used) / steps[index]
        return np.where(np.abs(slopes) < 1e100, slopes, 0.0)

    def _take(self, rows: Array) -> None:
        """Take y and H, side by side."""
        if self._colour is None:
            self._colour = NoiseColour(rows.shape)
            self._excitation = Excitation(len(rows), self._size)
            self._bias = np.zeros(len(rows))
            self._lean = np.zeros(self._size)
            variances = self.deviations**2, self._bias_variances(rows[:, 1:])
            self._covariance = np.diag(np.concatenate(variances))
        white = self._colour.whitened(rows, rows[:, 0] - rows[:, 1:].dot(self.changes))
        self._bias *= 1 - 1 / MEMORY
        innovation = white[:, 0] - white[:, 1:].dot(self.changes) - self._bias
        effect = self._excitation.exciting(innovation, white[:, 1:], self.prior)
        noise = self._excitation.noise
        self._predict(effect, innovation, noise)
        self._correct(effect, innovation, noise)

    def _bias_variances(self, effect: Array) -> Array:
        return self._has_bias * BIAS**2 * (effect**2).dot(self.prior**2)

    def _predict(self, effect: Array, innovation: Array, noise: Array) -> None:
        """Let the bias and what is excited wander. Start again on a parameter that has changed."""
        information = (1 / noise).dot(effect**2) + 1e-300
        lean = (innovation / noise).dot(effect) / np.sqrt(information)
        self._lean += (lean - self._lean) / RECENT
        values = self._start + self.changes
        has_room = np.where(self._lean > 0, values < self._high, values > self._low)
        changed = has_room & (np.abs(self._lean) > CHANGED)
        # Without a range, a first scale that is too small doubles until the estimate catches up.
        too_small = changed & self._unbounded & (information * self.prior**2 < 1)
        self.prior = np.where(too_small, 2 * self.prior, self.prior)
        variances = self._covariance.diagonal()[: self._size]
        growth = changed * np.minimum(1 / information, self.prior**2)
        growth += variances * (variances < self.prior**2) / MEMORY
        growth *= effect.any(axis=0)
        fading = np.ones(len(self._covariance))
        fading[self._size :] -= 1 / MEMORY
        added = np.concatenate([growth, 2 / MEMORY * self._bias_variances(effect)])
        self._covariance = fading[:, None] * self._covariance * fading + np.diag(added)

    def _correct(self, effect: Array, innovation: Array, noise: Array) -> None:
        """A parameter that has no effect keeps its estimate, though its error is accounted for."""
        P = self._covariance
        H = np.concatenate([effect, identity(len(effect))], axis=1)
        shown = H.dot(P)
        gain = solved(shown.dot(H.T) + np.diag(noise), shown).T
        gain[: self._size] *= effect.any(axis=0)[:, None]
        kept = identity(len(P)) - gain.dot(H)
        self._covariance = kept.dot(P).dot(kept.T) + (gain * noise).dot(gain.T)
        step = gain.dot(innovation)
        self.changes = self._within_range(self.changes + step[: self._size])
        self._bias += step[self._size :]
