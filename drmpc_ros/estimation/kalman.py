"""The adaptive method's estimator: a Kalman filter, extended where model or sensor is nonlinear.

    x⁻ = f(x, u, d) + offset        P⁻ = APA' + W        ν = y − h(x⁻)        x = x⁻ + Lν

The sensor's deviation is a third of `sensor.noise`, and W is learned. A sample is Lν. The offset
follows its mean, so a steady error of the model leaves no mean in ν, and no error at rest.
"""

import math

import numpy as np
from scipy.linalg.lapack import dposv

from drmpc_ros.estimation.detectability import require_detectable
from drmpc_ros.estimation.estimator import BAD_MODEL, Estimator, Finding
from drmpc_ros.estimation.first_guess import STEPS, FirstGuess, matching
from drmpc_ros.estimation.observation import Correction, Observation
from drmpc_ros.estimation.process_noise import ProcessNoise
from drmpc_ros.model.algebra.quick import identity
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem

# A measurement this many deviations from its prediction is set aside, unless the last was as well.
OUTLIER = 10.0
# Two such in a row show that W may be too small, and widen it by this factor.
WIDENING = 10.0
# The first guess is a machine at rest. In the first steps, this many deviations refute that.
MOVING = 4.0
# What is unexplained of a term's reading is put on the states, within this many deviations.
UNEXPLAINED = 10.0
# One reading counts as at most this many times the variance that it should have had.
MOST_NOISE = 100.0


class KalmanFilter(Estimator):
    """Raises AssumptionError for a model that the sensor cannot detect."""

    process: ProcessNoise
    covariance: Array
    _trusting: bool
    _corrections: int

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        require_detectable(problem)
        assert problem.sensor is not None
        self._problem = problem
        self._sensor = problem.sensor
        self._stated = (problem.sensor.noise / 3) ** 2
        self._R = np.diag(self._stated)
        self._inverse = np.linalg.pinv(problem.sensor.C)
        has_hidden = np.linalg.matrix_rank(problem.sensor.C) < problem.system.n_states
        self._settling = STEPS if has_hidden else 1
        self._lost = True
        self.settled = False

    def restart(self, measurement: Array) -> None:
        self.dynamics.rest()
        self._guess(measurement)

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        assert self.state is not None
        self.observation = None
        self.unexplained = None
        seen = self.dynamics.advance(self.state, sent)
        if self._lost or (expected := self._predict(seen)) is None:
            self._lost = True
            if measurement is not None:
                self._guess(measurement)
            return np.zeros(len(seen.state)), BAD_MODEL
        doubt = None
        if measurement is not None:
            self._trusting |= not consecutive
            measurement = self._sensor.aligned(measurement, expected)
            doubt = self._correct(seen, measurement, measurement - expected)
            self.unexplained = self._unexplained(measurement, doubt is None)
        return self.state - seen.predicted, doubt

    def _guess(self, measurement: Array) -> None:
        if self.state is not None:
            expected = self.dynamics.sensed(self.state)[0]
            measurement = self._sensor.aligned(measurement, expected)
        guess = FirstGuess.create(self._problem, self.dynamics, measurement)
        if self.state is None:
            self.process = ProcessNoise(guess.directions, guess.variances)
        self._reach = guess.reach
        self._prior = np.diag(STEPS**2 * guess.variances[: len(guess.state)])
        self._start(guess.state, measurement, 1.0)

    def _predict(self, seen: Observation) -> Array | None:
        """Return the reading that is expected. If the model gives no finite value, do nothing."""
        A = self.dynamics.linearised(seen.state, seen.acting)[1][:, : len(seen.state)]
        sizes = *seen.predicted.tolist(), np.abs(A).max(), self.covariance.trace()
        if not math.hypot(*sizes) < 1e80:
            return None
        expected, C, D = self.dynamics.sensed(seen.predicted)
        if not math.hypot(*expected.tolist()) < 1e80:
            return None
        self.state = seen.predicted
        self.covariance = A.dot(self.covariance).dot(A.T) + self.process.predict(A)
        seen.correction = Correction(A, C, D)
        self.observation = seen
        return expected

    def _correct(self, seen: Observation, measurement: Array, innovation: Array) -> Doubt | None:
        assert seen.correction is not None
        C = seen.correction.C
        P = self.covariance
        S = C.dot(P).dot(C.T) + self._R
        # Two exact sensors of one state would make S singular.
        S.flat[:: len(S) + 1] *= 1 + 1e-12
        _, weighted, failed = dposv(S, C)
        deviations = np.sqrt(np.abs(S.diagonal())) + 1e-150
        surprises = (np.abs(innovation) / deviations).tolist()
        surprise = max(surprises)
        if surprise > OUTLIER and not self._trusting:
            self._trusting = True
            name = self._sensor.names[surprises.index(surprise)]
            text = f"{name} was measured {surprise:.3g} deviations from its prediction"
            return Doubt(Cause.WILD_SAMPLE, f"{text}, and was set aside")
        if surprise > (OUTLIER if self._corrections >= STEPS else MOVING) or failed:
            # The state has jumped, or a hidden one was far off. The next measurements tell which.
            self.process.widen(WIDENING)
            # The prior grows until a hidden state alone could have caused this innovation.
            usual = np.sqrt(C.dot(self._prior).dot(C.T).diagonal()) / STEPS + 1e-150
            widening = np.abs(innovation / usual).max().clip(1, 1e20) ** 2
            self._start(seen.predicted, measurement, widening)
            return None
        gain = P.dot(weighted.T)
        kept = identity(len(P)) - gain.dot(C)
        self.state = self._system.normalised(seen.predicted + gain.dot(innovation))
        self.covariance = kept.dot(P).dot(kept.T) + gain.dot(self._R).dot(gain.T)
        slopes = self.process.correct(innovation.dot(weighted), C.T.dot(weighted), kept)
        self.process.learn(*slopes)
        seen.innovation = innovation
        seen.correction.L = gain
        seen.correction.deviations = deviations
        self._corrections += 1
        self.settled = self._corrections >= self._settling
        # No prediction can be held against a measurement before every state has shown.
        self._trusting = self._corrections < len(P)
        return None

    def _unexplained(self, measurement: Array, believed: bool) -> Array:
        """Return the least change of the state that makes it agree with the measurement."""
        assert self.state is not None
        reading, C, D = self.dynamics.sensed(self.state)
        left = self._sensor.aligned(measurement, reading) - reading
        if D is None:
            return self._inverse.dot(left)
        if believed:
            # No W can explain what a wrong input adds to a reading, so that counts as its noise.
            noise = self._R.diagonal()
            noise = (
                noise + (np.minimum(D.any(axis=1) * left**2, MOST_NOISE * noise) - noise) / STEPS
            )
            self._R = np.diag(np.maximum(noise, self._stated))
        shown = UNEXPLAINED**2 * C.dot(self.covariance)
        _, weighted, failed = dposv(shown.dot(C.T) + self._R, left)
        change = weighted.dot(shown)
        return np.zeros(len(change)) if failed or not np.isfinite(change).all() else change

    def _start(self, guess: Array, measurement: Array, widening: float) -> None:
        """Believe the measurement, and for what it does not show, the guess."""
        state, inverse = matching(self.dynamics, guess, measurement, self._reach)
        self.state = self._system.normalised(state)
        unseen = identity(len(guess)) - inverse @ self.dynamics.sensed(state)[1]
        self.covariance = widening * unseen @ self._prior @ unseen.T + inverse @ self._R @ inverse.T
        self.process.restart()
        self._lost = False
        self._trusting = True
        self._corrections = 0
        self.settled = False
        self.unexplained = None
        self.observation = None
