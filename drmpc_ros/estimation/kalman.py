"""The adaptive method's estimator: a Kalman filter, extended where the model is nonlinear.

    x⁻ = f(x, u, d) + load        P⁻ = APA' + W        ν = y − Cx⁻        x = x⁻ + Lν

The sensor's deviation is a third of `sensor.noise`, and W is learned. A sample is Lν. The load
follows its mean, so a steady error of the model leaves no mean in ν, and no offset.
"""

import math

import numpy as np
from scipy.linalg.lapack import dposv

from drmpc_ros.estimation.estimator import BAD_MODEL, Estimator, Finding
from drmpc_ros.estimation.first_guess import STEPS, FirstGuess, require_detectable
from drmpc_ros.estimation.observation import Correction
from drmpc_ros.estimation.process_noise import ProcessNoise
from drmpc_ros.model.algebra.spectra import identity
from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem

# A measurement this many deviations from its prediction is set aside, unless the last was as well.
WILD = 10.0
# Two such in a row show that W may be too small, and widen it by this factor.
WIDENING = 10.0
# The first guess is a machine at rest. In the first steps, this many deviations refute that.
MOVING = 4.0


class KalmanFilter(Estimator):
    """Raises AssumptionError for a model that the sensor cannot detect."""

    process: ProcessNoise
    covariance: Array

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        require_detectable(problem)
        sensor = problem.sensor
        assert sensor is not None
        self._problem, self._C, self._names = problem, sensor.C, sensor.names
        self._R = np.diag((sensor.noise / 3) ** 2)
        self._angles = [row for row, at in enumerate(sensor.states) if at in problem.system.angles]
        # This takes a change of the measurement to the least change of the state that shows it.
        self._inverse = np.linalg.pinv(sensor.C)
        self._lost, self._trusting, self._corrections = True, True, 0
        self.settled = False

    def restart(self, measurement: Array) -> None:
        if self.state is not None:
            measurement = unwrapped(measurement, self._C @ self.state, self._angles)
        guess = FirstGuess.create(self._problem, self.dynamics, measurement)
        if self.state is None:
            self.process = ProcessNoise(guess.directions, guess.variances)
        self._prior = np.diag(STEPS**2 * guess.variances[: len(guess.state)])
        self._start(guess.state, measurement, 1.0)

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        if self._lost or not self._predict(sent):
            if measurement is not None:
                self.restart(measurement)
            return np.zeros(self._system.n_states), BAD_MODEL
        predicted, doubt, self.unexplained = self.state, None, None
        assert predicted is not None
        if measurement is not None:
            self._trusting |= not consecutive
            measurement = unwrapped(measurement, self._C.dot(predicted), self._angles)
            doubt = self._correct(predicted, measurement)
            self.unexplained = self._inverse.dot(measurement - self._C @ self.state)
        return self.state - predicted, doubt

    def _predict(self, sent: Array) -> bool:
        """Return False, and keep the state, if the model gives no finite value."""
        assert self.state is not None
        seen = self.dynamics.advance(self.state, sent)
        predicted = seen.predicted
        A = self.dynamics.linearised(self.state, seen.acting)[1][:, : len(predicted)]
        self.observation = None
        sizes = *predicted.tolist(), np.abs(A).max(), self.covariance.trace()
        self._lost = not math.hypot(*sizes) < 1e80
        if not self._lost:
            self.state = predicted
            self.observation = seen
            nothing = np.zeros(self._inverse.shape)
            seen.correction = Correction(A, self._C, None, nothing, np.ones(len(self._C)))
            self.covariance = A.dot(self.covariance).dot(A.T) + self.process.predict(A)
        return not self._lost

    def _correct(self, predicted: Array, measurement: Array) -> Doubt | None:
        C, P, innovation = self._C, self.covariance, measurement - self._C.dot(predicted)
        S = C.dot(P).dot(C.T) + self._R
        # Two exact sensors of one state would make S singular.
        S.flat[:: len(S) + 1] *= 1 + 1e-12
        _, weighted, failed = dposv(S, C)
        deviations = (np.abs(innovation) / np.sqrt(np.abs(S.diagonal()))).tolist()
        surprise = max(deviations)
        if surprise > WILD and not self._trusting:
            self._trusting, name = True, self._names[deviations.index(surprise)]
            text = f"{name} was measured {surprise:.3g} deviations from its prediction"
            return Doubt(Cause.WILD_SAMPLE, f"{text}, and was set aside")
        if surprise > (WILD if self.settled else MOVING) or failed:
            # The state has jumped, or a hidden one was far off. The next measurements tell which.
            self.process.widen(WIDENING)
            # The prior grows until a hidden state alone could have caused this innovation.
            usual = np.sqrt(C.dot(self._prior).dot(C.T).diagonal()) / STEPS
            self._start(predicted, measurement, np.abs(innovation / usual).max().clip(1, 1e20) ** 2)
            return None
        gain = P.dot(weighted.T)
        kept = identity(len(P)) - gain.dot(C)
        self.state = predicted + gain.dot(innovation)
        seen = self.observation
        seen.innovation = innovation
        seen.correction = seen.correction._replace(L=gain, deviations=np.sqrt(S.diagonal()))
        self.covariance = kept.dot(P).dot(kept.T) + gain.dot(self._R).dot(gain.T)
        slopes = self.process.correct(innovation.dot(weighted), C.T.dot(weighted), kept)
        self.process.learn(*slopes)
        self._corrections += 1
        self.settled = self._corrections >= STEPS
        # No prediction can be held against a measurement before every state has shown.
        self._trusting = self._corrections < len(P)
        return None

    def _start(self, guess: Array, measurement: Array, widening: float) -> None:
        """Believe the measurement, and for what it does not show, the guess."""
        self.state = guess + self._inverse @ (measurement - self._C @ guess)
        unseen = identity(len(guess)) - self._inverse @ self._C
        self.covariance = widening * unseen @ self._prior @ unseen.T
        self.covariance += self._inverse @ self._R @ self._inverse.T
        self.process.restart()
        self.observation = None
        self._lost, self._trusting, self._corrections = False, True, 0
        self.settled, self.unexplained = False, None
