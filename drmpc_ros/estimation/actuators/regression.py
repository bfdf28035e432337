"""The gains and lags that best explain a window, by Gauss-Newton steps on its prediction errors.

    minimise  Σ_outputs log(variance of the whitened innovations + floor)

over the gains, the lags, the actuators' outputs when the window began, and the model's parameters.
The last two are fitted only so that no actuator is blamed for them.
"""

from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.estimation.actuators.colour import whitened
from drmpc_ros.estimation.actuators.window import Window
from drmpc_ros.model.actuator import retention_of
from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.algebra.response import response
from drmpc_ros.model.arrays import Array

# The rows of the actuators' part of a point. A lag is in periods.
GAIN, LAG, START = range(3)
# An error below this share of the commands' reach is as good as none.
FLOOR = 0.002
_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class Trial:
    """How well a `point` fits: each output's `noise` variance over `count` rows.

    With a step s from it, twice the log-likelihood grows by about 2 s'`slope` − s'`information` s.
    `excitation` has the largest that each command's unforeseen effect was, in each output.
    """

    point: Array
    noise: Array
    count: int
    slope: Array
    information: Array
    excitation: Array


class Regression:
    """A point has each gain, each lag, each first output, and then the parameters' changes.

    `first` is the model in use. Entries stay between `low` and `high`, and have a prior of this
    `spread` about `first`. A gain turns about the command `pivot`, at which the input is `rest`.
    """

    def __init__(
        self,
        window: Window,
        first: Array,
        spread: Array,
        low: Array,
        high: Array,
        pivot: Array,
        rest: Array,
    ) -> None:
        self._low, self._high = low, high
        self._window, self.first, self._spread = window, first, spread
        self._pivot, self._rest, self._inputs = pivot, rest, len(pivot)
        self._floor = (FLOOR * window.reach()) ** 2 + 1e-300

    def actuators(self, point: Array) -> Array:
        """Return a view with the rows GAIN, LAG and START."""
        return point[: 3 * self._inputs].reshape(3, -1)

    def run(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the inputs in each period, their slopes in the point, and the last outputs."""
        gain, lag, start = self.actuators(point)
        commands, size = self._window.rows.commands, self._inputs
        # Side by side: the lags, slightly longer ones, and what is left of a first output of 1.
        lags = np.concatenate([lag, lag + _DIFFERENCE, lag])
        retention = retention_of(lags, 1.0)
        commands = np.hstack([commands, commands, 0 * commands])
        first = np.concatenate([start, start, np.ones(size)])
        outputs = response(np.diag(retention), np.vstack([first, (1 - retention) * commands]))
        means = commands + (1 - retention) * lags * (outputs[:-1] - commands)
        mean, later, left = means[:, :size], means[:, size:-size], means[:, -size:]
        slopes = [mean - self._pivot, gain * (later - mean) / _DIFFERENCE, gain * left]
        return self._rest + gain * slopes[GAIN], np.stack(slopes, axis=1), outputs[-1, :size]

    def trial(self, point: Array) -> Trial:
        point = clipped(point, self._low, self._high)
        acting, slopes, _ = self.run(point)
        white = whitened(self._window.errors(acting, point[3 * self._inputs :], slopes))
        noise = np.mean(white[:, :, 0] ** 2, axis=1) + self._floor
        rows = (white / np.sqrt(noise)[:, None, None]).reshape(-1, white.shape[2])
        gram = rows.T.dot(rows)
        slope = gram[0, 1:] - (point - self.first) / self._spread**2
        information = gram[1:, 1:] + np.diag(self._spread**-2)
        excitation = np.abs(white[:, :, 1 : 1 + self._inputs]).max(axis=1)
        return Trial(point, noise, white.shape[1], slope, information, excitation)

    def step(self, trial: Trial, free: Array) -> tuple[Array, Array]:
        """Return the best step of the `free` entries, and the deviation of each."""
        spread = self._spread * free
        scaled = spread[:, None] * trial.information * spread + np.diag(~free)
        covariance = spread[:, None] * np.linalg.inv(scaled) * spread
        return covariance.dot(trial.slope), np.sqrt(np.abs(covariance.diagonal()))

    def completed(self, trial: Trial, point: Array, free: Array) -> Array:
        """Return `point` with its `free` entries where `trial` would put them, given the others."""
        slope = trial.slope - trial.information.dot(point - trial.point)
        return point + self.step(replace(trial, slope=slope), free)[0]

    def fit(self, trial: Trial, free: Array, iterations: int) -> Trial:
        """Return the best that the `free` entries can do, from `trial` on."""
        for _ in range(iterations):
            step = self.step(trial, free)[0]
            stuck = np.where(step < 0, trial.point <= self._low, trial.point >= self._high)
            if (stuck & free).any():
                step = self.step(trial, free & ~stuck)[0]
            if not step.dot(trial.slope) > 0.5:
                break
            trial = self.trial(trial.point + step)
        return trial
