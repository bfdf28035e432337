"""The gains and lags that best explain a window, by Gauss-Newton steps on its prediction errors.

    minimise  Σ_outputs rows · log(variance of the whitened innovations + floor)

over the gains, the lags, the actuators' outputs when the window began, and the model's parameters.
The last two are fitted only so that no actuator is blamed for them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from drmpc_ros.estimation.actuators.colour import terms_for, whitened
from drmpc_ros.estimation.actuators.window import ObservationWindow
from drmpc_ros.model.actuator import retention_of
from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.algebra.response import response
from drmpc_ros.model.arrays import Array

# The rows of the actuators' part of a point. A lag is in periods.
GAIN, LAG, START = range(3)
# An error below this share of the commands' reach is as good as none.
FLOOR = 5e-4
_DIFFERENCE = 1e-4
_HALVINGS = 3


class PointPrior(NamedTuple):
    """Each entry of a point is within about its `spread` of `mean`, and from `low` to `high`."""

    mean: Array
    spread: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class TrialFit:
    """How well a `point` fits: each output's `noise` variance, and the `cost` that is minimised.

    With a step s from it, the cost falls by about 2 s'`slope` − s'`information` s. `columns` are
    the window's errors and their slopes, and `white` the same in deviations of white noise.
    """

    point: Array
    noise: Array
    cost: float
    slope: Array
    information: Array
    columns: Array
    white: Array


class ActuatorRegression:
    """A point has each gain, each lag, each first output, and then the parameters' changes.

    A gain turns about the command `pivot`, at which the input is `rest`. `rows` is the number
    that are left as evidence, once the colour and the first outputs have been fitted.
    """

    def __init__(
        self, window: ObservationWindow, prior: PointPrior, pivot: Array, rest: Array
    ) -> None:
        self.prior = prior
        self.rows = window.measured - (1 if window.is_first else 2) * terms_for(len(window)) - 2
        self.window = window
        self._pivot = pivot
        self._rest = rest
        self._inputs = len(pivot)
        self.floor = (FLOOR * window.reach()) ** 2 + 1e-200

    def actuators(self, point: Array) -> Array:
        """Return a view with the rows GAIN, LAG and START."""
        return point[: 3 * self._inputs].reshape(3, -1)

    def parameters(self, point: Array) -> Array:
        return point[3 * self._inputs :]

    def run(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the inputs in each period, their slopes in the point, and the last outputs."""
        gain, lag, start = self.actuators(point)
        size = self._inputs
        # Side by side: the lags, slightly longer ones, and what is left of a first output of 1.
        lags = np.concatenate([lag, lag + _DIFFERENCE, lag])
        commands = self.window.rows.commands
        commands = np.concatenate([commands, commands, 0 * commands], axis=1)
        first = np.concatenate([start, start, np.ones(size)])
        retention = retention_of(lags, 1.0)
        outputs = response(np.diag(retention), np.vstack([first, (1 - retention) * commands]))
        means = commands + (1 - retention) * lags * (outputs[:-1] - commands)
        mean = means[:, :size]
        by_gain = mean - self._pivot
        by_lag = gain * (means[:, size:-size] - mean) / _DIFFERENCE
        by_start = gain * means[:, -size:]
        slopes = np.stack([by_gain, by_lag, by_start], axis=1)
        return self._rest + gain * by_gain, slopes, outputs[-1, :size]

    def trial(self, point: Array) -> TrialFit:
        prior = self.prior
        point = clipped(point, prior.low, prior.high)
        acting, slopes, _ = self.run(point)
        columns = self.window.errors(acting, self.parameters(point), slopes)
        white = whitened(columns, self.window.is_first)
        errors = white[:, :, 0]
        noise = np.einsum("ij,ij->i", errors, errors) / self.rows + self.floor
        white /= np.sqrt(noise)[:, None, None]
        rows = white.reshape(-1, white.shape[2])
        gram = rows.T.dot(rows)
        distance = (point - prior.mean) / prior.spread
        return TrialFit(
            point=point,
            noise=noise,
            cost=self.rows * np.log(noise).sum() + distance.dot(distance),
            slope=gram[0, 1:] - distance / prior.spread,
            information=gram[1:, 1:] + np.diag(prior.spread**-2),
            columns=columns,
            white=white,
        )

    def step(self, trial: TrialFit, free: Array) -> tuple[Array, Array]:
        """Return the best step of the `free` entries, and the deviation of each."""
        spread = self.prior.spread * free
        scaled = spread[:, None] * trial.information * spread + np.diag(~free)
        covariance = spread[:, None] * np.linalg.inv(scaled) * spread
        return covariance.dot(trial.slope), np.sqrt(np.abs(covariance.diagonal()))

    def left_after(self, trial: TrialFit, free: Array) -> Array:
        """Return each output's sum of squares that one step of the `free` entries would leave."""
        left = trial.white.dot(np.append(1.0, -self.feasible_step(trial, free)))
        return np.einsum("ij,ij->i", left, left)

    def feasible_step(self, trial: TrialFit, free: Array) -> Array:
        """Return the best step that takes no entry further into a bound on which it stands."""
        step = self.step(trial, free)[0]
        stuck = np.where(step < 0, trial.point <= self.prior.low, trial.point >= self.prior.high)
        return self.step(trial, free & ~stuck)[0] if (stuck & free).any() else step

    def completed(self, trial: TrialFit, point: Array, free: Array) -> Array:
        """Return `point` with its `free` entries where `trial` would put them, given the others."""
        slope = trial.slope - trial.information.dot(point - trial.point)
        return point + self.step(replace(trial, slope=slope), free)[0]

    def fit(self, trial: TrialFit, free: Array, iterations: int) -> TrialFit:
        """Return the best that the `free` entries can do, from `trial` on."""
        for _ in range(iterations):
            step = self.feasible_step(trial, free)
            if not step.dot(trial.slope) > 0.5:
                break
            tried = (self.trial(trial.point + step / 2**times) for times in range(_HALVINGS))
            if (better := next((each for each in tried if each.cost < trial.cost), None)) is None:
                break
            trial = better
        return trial
