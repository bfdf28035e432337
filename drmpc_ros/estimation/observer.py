"""Estimate the state from a sensor, and keep a bound on the error of that estimate.

The tube's margins cover the error that the steady filter has after a long run. A start or a
missing measurement adds a further error δ, which obeys

    δ⁺ = (I − L_t C)Aδ + (L − L_t)ν

for the gain L_t that was used, and an innovation ν within its steady bound. An ellipsoid that
holds δ is carried along until it has died out.

The first estimates of what is not measured are differences of noisy readings, and a controller
that believed them would thrash its input. So until the filter is steady, `state` comes from the
steady gain, and follows the quick estimate only as far as that is sure.
"""

from operator import gt

import numpy as np

from drmpc_ros.estimation.estimator import Estimator, Finding, rounded_up
from drmpc_ros.estimation.steady_filter import NEGLIGIBLE, sample_radius, steady_filter
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem

# The first guess is taken to be wrong by at most this many times a step's disturbance or the
# steady error, whichever is larger.
FIRST_ERROR = 1e4
# As shares of the steady error: a δ that plans can allow for, and one that does not spoil samples.
BOUNDED, SETTLED = 2.0, 0.2
# The quick estimate is sure to within this many of its own deviations.
SURE = 1.5
_FIRST = Doubt(
    Cause.UNCERTAIN_ESTIMATE, "the first estimate is uncertain, and its error is not yet bounded"
)
_LATER = Doubt(Cause.UNCERTAIN_ESTIMATE, "the estimate's error is not yet bounded again")


class Observer(Estimator):
    """After a restart the gain is the Kalman filter's from a wide prior, until it is steady."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.sensor is not None
        self._sensor = problem.sensor
        steady = steady_filter(problem)
        self._filter = steady
        self._error = steady.error
        self._bound = steady.innovation
        self._radius = sample_radius(problem)
        self._gain = steady.scale[:, None] * steady.L
        self._limits = (self._bound / self._radius).tolist()
        self._no_sample = np.zeros(len(self._bound))
        # The filter's covariance while it is far from steady, and the shape of δ's ellipsoid.
        self._covariance: Array | None = None
        self._quick: Array = np.zeros(len(steady.A))
        self._shape: Array | None = None
        self._lost = False
        self._missed = False
        self._wording = _FIRST
        self.doubt = _FIRST
        self.settled = False

    def restart(self, measurement: Array) -> None:
        steady = self._filter
        C = self._sensor.C
        guess = np.zeros(len(steady.A)) if self.state is None else self.state
        if self.state is not None:
            measurement = self._sensor.aligned(measurement, C @ guess)
        scaled = steady.C / steady.noise[:, None]
        change = np.linalg.lstsq(scaled, (measurement - C @ guess) / steady.noise, rcond=None)[0]
        self.state = self._quick = guess + steady.scale * change
        prior = np.diag((FIRST_ERROR * np.maximum(self._error, 1.0)) ** 2)
        gain = steady.gain_for(prior)
        kept = np.eye(len(prior)) - gain @ steady.C
        self._covariance = kept @ prior @ kept.T + (gain * steady.noise**2) @ gain.T
        # δ is the error less the steady filter's, which is of the size of the noise or of `error`.
        noise = gain * steady.noise * len(gain.T) ** 0.5
        steady_part = np.diag(self._error) * len(prior) ** 0.5
        parts = len(prior) * kept @ prior @ kept.T, noise @ noise.T, steady_part**2
        self._lost = self._missed = False
        self._set_shape(self._sum(parts[0], self._sum(*parts[1:])))

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        if self._covariance is None:
            self.state, finding = self._filtered(self._predicted(sent), measurement, consecutive)
            return finding
        cautious = self._predicted(sent)
        predicted = self.dynamics.step(self._quick, sent)
        self._quick, finding = self._filtered(predicted, measurement, consecutive)
        self.state = self._quick
        if self._covariance is not None:
            if measurement is not None and not self._lost:
                cautious = cautious + self._gain.dot(self._innovation(measurement, cautious))
            room = SURE * self._filter.scale * np.sqrt(np.abs(self._covariance.diagonal()))
            self.state = cautious.clip(self._quick - room, self._quick + room)
        return finding

    @classmethod
    def uncertain_steps(cls, problem: Problem, most: int) -> int:
        """Return for how many steps of a start the error has no bound, up to `most`."""
        observer = cls(problem)
        observer.restart(np.zeros(len(problem.measured_names)))
        for step in range(most):
            if not observer.doubt:
                return step
            observer._carry(observer._next_gain())
        return most

    def _filtered(
        self, predicted: Array, measurement: Array | None, consecutive: bool
    ) -> tuple[Array, Finding]:
        """Return the filter's next estimate, and what it found."""
        if measurement is None:
            self._missed = True
            self._carry(np.zeros(self._filter.L.shape))
            return predicted, (self._no_sample, None)
        if self._lost or not (consecutive or self._missed):
            self.state = predicted
            self.restart(measurement)
            return self._quick, (self._no_sample, None)
        innovation = self._innovation(measurement, predicted)
        self._missed = False
        sample = innovation / self._radius
        if any(map(gt, map(abs, sample.tolist()), self._limits)) and (
            reason := self._objection(innovation)
        ):
            # This one may be an outlier, so the fresh start waits for the next.
            self._lost = True
            self.doubt = Doubt(Cause.INNOVATION, reason)
            self.settled = False
            return predicted, (self._no_sample, self.doubt)
        if self._shape is None:
            return predicted + self._gain.dot(innovation), (sample, None)
        gain = self._next_gain()
        self._carry(gain)
        sample = sample / max(float(np.linalg.norm(sample)), 1.0)
        return predicted + self._filter.scale * gain.dot(innovation), (sample, None)

    def _innovation(self, measurement: Array, predicted: Array) -> Array:
        expected = self._sensor.C.dot(predicted)
        return self._sensor.aligned(measurement, expected) - expected

    def _next_gain(self) -> Array:
        steady = self._filter
        if self._covariance is None:
            return steady.L
        return steady.gain_for(steady.predicted(self._covariance))

    def _objection(self, innovation: Array) -> str:
        """Return why no w and v within their bounds give this innovation, if none do."""
        bound = self._bound
        CA = self._filter.C @ self._filter.A
        if self._shape is not None:
            bound = bound + np.sqrt(np.maximum(np.sum(CA @ self._shape * CA, axis=1), 0.0))
        shares = np.abs(innovation) / bound
        if shares.max() <= 1:
            return ""
        return (
            f"the innovation of {self._sensor.names[shares.argmax()]} is "
            f"{rounded_up(shares.max())} times the bound that sensor.noise and "
            "disturbance.radius give"
        )

    def _carry(self, gain: Array) -> None:
        """Take δ's ellipsoid and the covariance through a step that used `gain`."""
        steady = self._filter
        kept = np.eye(len(gain)) - gain @ steady.C
        if self._covariance is not None:
            P = kept @ steady.predicted(self._covariance) @ kept.T
            P += (gain * steady.noise**2) @ gain.T
            self._covariance = None if steady.is_steady(P) else P
        shape = np.zeros(kept.shape)
        if self._shape is not None:
            shape = kept @ steady.A @ self._shape @ (kept @ steady.A).T
        if gain is not steady.L:
            for column in ((steady.L - gain) * self._bound).T:
                shape = self._sum(shape, np.outer(column, column))
        self._set_shape(shape)

    def _sum(self, first: Array, second: Array) -> Array:
        """Return an ellipsoid that holds the sum of two."""
        a, b = (float(each.diagonal().dot(self._error**-2)) ** 0.5 for each in (first, second))
        return first + second if not a * b > 0 else (a + b) * (first / a + second / b)

    def _set_shape(self, shape: Array) -> None:
        share = float(np.sqrt(np.abs(shape.diagonal()) / self._error**2).max())
        steady = self._covariance is None and not self._lost
        self._lost = self._lost or not share < 1e3 * FIRST_ERROR / min(self._error.min(), 1.0)
        self._shape = None if steady and share < NEGLIGIBLE / 10 else shape
        self.settled = steady and share <= SETTLED
        self.uncertainty = None
        if not (steady and share <= BOUNDED):
            self.doubt = self._wording
            return
        self.doubt = None
        self._wording = _LATER
        if self._shape is not None:
            values, vectors = np.linalg.eigh(shape)
            self.uncertainty = self._filter.scale[:, None] * vectors * np.sqrt(np.abs(values))
