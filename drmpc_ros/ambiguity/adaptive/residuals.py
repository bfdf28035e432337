"""The latest residuals, and the model of the noise that they give."""

import numpy as np
from scipy.signal import lfilter

from drmpc_ros.ambiguity.adaptive.noise import NoiseModel, activity, recent_sizes, variances
from drmpc_ros.ambiguity.adaptive.outliers import LEAST_SAMPLES, without_outliers
from drmpc_ros.ambiguity.adaptive.variance_law import deviance, fitted_law
from drmpc_ros.ambiguity.adaptive.window import Window
from drmpc_ros.model.arrays import Array

# A law must predict the squares better than their own mean over about this many steps before.
TRAILING = 20
# Residuals were the fault of an earlier model if the present one misses this many times less.
REFUTED = 3.0


class ResidualHistory:
    """What the model `missed` in each step, and what a sensor's estimate left `unexplained`.

    `activity` has the plan's in that step. It and `unexplained` may lack the oldest rows.
    """

    def __init__(self, states: int, inputs: int) -> None:
        self.missed = Window(states)
        self.unexplained = Window(states)
        self.activity = Window(2 * states + inputs)
        self._laws = np.eye(1, 1 + 2 * states + inputs).repeat(states, axis=0)
        self._largest: Array | None = None
        self._inputs = inputs
        self._turn = 0
        self._moves: list[Array] = []

    @property
    def residuals(self) -> Array:
        """A row for each sample in the window, oldest first."""
        rows = self.missed.in_order()
        return without_outliers(rows) if 0 < len(rows) < LEAST_SAMPLES else rows

    def add(self, residual: Array, unexplained: Array | None, move: Array) -> None:
        """Take a step. The planned `move` has its start and its end: rows from x to u."""
        self.missed.append(residual)
        if self._moves and self._moves[-1].shape != move.shape:
            self.settle()
        self._moves.append(move)
        if unexplained is not None:
            self.unexplained.append(unexplained)
        if self.missed.written == LEAST_SAMPLES:
            self.missed.in_order()[:] = without_outliers(self.missed.in_order())

    def extend(self, residuals: Array) -> None:
        """Take residuals that no plan of ours came with."""
        self.missed.extend(residuals)
        self.unexplained = Window(len(self._laws))
        self.activity = Window(self._laws.shape[1] - 1)
        self._largest = None
        self._moves = []

    def cut(self, periods: int, most: Array, noisy: Array) -> bool:
        """Cut the latest residuals to the `most` that the model, as it now is, would have missed.

        Do so, and return True, only if that is far less for a `noisy` state.
        """
        latest = self.missed.in_order()[-periods:]
        if refuted := bool((np.abs(latest) > REFUTED * most)[:, noisy].any()):
            latest[:] = latest.clip(-most, most)
        return refuted

    def settle(self) -> None:
        """Bring `activity` up to date. Doing so for many steps at once keeps each of them short."""
        if self._moves:
            size = len(self._laws)
            starts, ends = np.swapaxes(self._moves, 0, 1)
            self.activity.extend(
                activity(starts[:, :size], starts[:, -self._inputs :], ends[:, :size])
            )
            self._moves = []

    def refit(self, noisy: Array, every: bool = False) -> None:
        """Fit the law of the `noisy` state whose turn it is, or that of `every` one."""
        self.settle()
        features = self.activity.in_order()
        states = np.flatnonzero(noisy).tolist()
        if not (len(features) and states):
            return
        self._turn += 1
        self._laws = self._laws.copy()
        for state in states if every else [states[self._turn % len(states)]]:
            self._laws[state] = _law(features, self.residuals[-len(features) :, state] ** 2)
        self._largest = features.max(axis=0) if self._laws[:, 1:].any() else None

    def noise(self, added: Array | None) -> NoiseModel:
        """Return the model of the steps to come, whose covariance is larger by what is `added`."""
        sizes = recent_sizes(self.evened())
        covariance = np.outer(sizes, sizes) * _mean_square(self.residuals)
        return NoiseModel(
            covariance if added is None else covariance + added,
            _mean_square(self.unexplained.in_order()) if len(self.unexplained) else None,
            None if self._largest is None else self._laws,
            self._largest,
        )

    def evened(self) -> Array:
        """Return the residuals as they would have been where each law is 1."""
        self.settle()
        if self._largest is None:
            return self.residuals
        residuals = self.residuals.copy()
        expected = variances(self._laws, np.minimum(self.activity.in_order(), self._largest))
        residuals[-len(expected) :] /= np.sqrt(expected)
        return residuals


def _mean_square(rows: Array) -> Array:
    return rows.T.dot(rows) / max(len(rows), 1)


def _law(features: Array, squares: Array) -> Array:
    """Return the law of these squares over their mean, or the constant 1.

    A plan backs off in a storm, so its states seem to explain the noise. They only follow it, and
    the trailing mean does that better.
    """
    law = fitted_law(features, squares)
    if law[1:].any():
        mean = squares.mean()
        kept = 1 - 1 / TRAILING
        trailing = lfilter([0, 1 - kept], [1, -kept], squares, zi=[mean])[0] + 1e-3 * mean
        if deviance(squares, law[0] + features.dot(law[1:])) < deviance(squares, trailing):
            return law / mean
    return np.eye(1, len(law))[0]
