"""The gains and lags that are in use, how well they are known, and how they are named."""

from collections.abc import Mapping

import numpy as np

from drmpc_ros.estimation.actuators.regression import GAIN, LAG, ActuatorRegression, PointPrior
from drmpc_ros.estimation.actuators.search import APART
from drmpc_ros.estimation.actuators.window import LENGTH, ObservationWindow
from drmpc_ros.estimation.parameter_filter import ParameterFilter
from drmpc_ros.model.actuator import Actuators, ActuatorSettings, retention_of
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem

# A gain stays within this factor of the one given. A machine that answers less is stuck.
GAIN_RANGE = 5.0
# Beforehand, a gain is known to about this share. A short window cannot tell a low one from a lag.
GAIN_SPREAD = 0.4
# In periods: a window cannot tell a longer lag from a lower gain.
LONGEST_LAG = 0.3 * LENGTH


class ActuatorBelief:
    """`values` has a row of gains and one of lags in periods, with a column for each input.

    They start as `given`, and stay from `low` to `high`. `deviations` has theirs when they were
    learned, or else inf. Each lag has been shown to be at most `longest`. Raises InputError.
    """

    def __init__(self, problem: Problem) -> None:
        settings = problem.actuators or ActuatorSettings.create(problem.system)
        settings.at_rest(problem.limits.safe, problem.period)
        inputs = problem.system.input_names
        self.learns = settings.learn
        self._names = [f"{name}.{what}" for what in ("gain", "lag") for name in inputs]
        self._units = np.array([[1.0], [problem.period]])
        # The command nearest to 0. About a far one, a gain would be little but an offset.
        self._pivot = np.zeros(len(inputs)).clip(problem.limits.min, problem.limits.max)
        self.given = np.array([settings.gain, settings.lag]) / self._units
        gain, lag = self.given
        self.low = np.array([gain / GAIN_RANGE, 0 * lag])
        self.high = np.array([gain * GAIN_RANGE, np.maximum(LONGEST_LAG, GAIN_RANGE * lag)])
        self.values = self.given
        self.deviations: Array = np.full(self.given.shape, np.inf)
        self.longest: Array = np.full(len(lag), np.inf) if self.learns else lag

    @property
    def lag_bound(self) -> Array:
        """`longest`, in seconds."""
        return self.longest * self._units[LAG]

    def in_use(self, output: Array) -> Actuators:
        """Return the actuators as they are believed to be, when they give this `output`."""
        gain, lag = self.values
        offset = (self.given[GAIN] - gain) * self._pivot
        return Actuators(gain, retention_of(lag, 1.0), output, offset)

    def by_name(self) -> dict[str, float]:
        return self._named(self.values)

    def deviations_by_name(self) -> dict[str, float]:
        return self._named(self.deviations)

    def restore(self, known: Mapping[str, tuple[float, float]]) -> None:
        """Take by name each value that was learned, and so has a deviation."""
        pairs = np.array([known.get(name, (0.0, np.inf)) for name in self._names])
        values, deviations = pairs.T.reshape(2, 2, -1) / self._units
        if self.learns:
            learned = np.isfinite(deviations)
            self.values = np.where(learned, values.clip(self.low, self.high), self.given)
            self.deviations = deviations
            self.longest = self.values[LAG] + APART * deviations[LAG]

    def sharpness(self, deviations: Array) -> Array:
        """Return for each input how many times better these tell what was learned of it, or 0."""
        learned = np.isfinite(self.deviations)
        return np.where(learned, self.deviations / (deviations + 1e-200), 0.0).max(axis=0)

    def bound_lags(self, shortest: Array, longest: Array, shown: Array) -> None:
        """Take a range for the lags that are `shown`, if it ends sooner or refutes their bound."""
        renewed = shown & ((longest < self.longest) | (shortest > self.longest))
        self.longest = np.maximum(np.where(renewed, longest, self.longest), self.values[LAG])

    def take(self, values: Array, deviations: Array, rows: int) -> None:
        """Use these values from now on, which a window of so many `rows` has shown."""
        moved = values != self.values
        longest = np.maximum(self.longest, values[LAG] + APART * deviations[LAG])
        self.longest = np.where(moved[LAG], longest, self.longest)
        # A short window knows little of the noise, so its deviations promise too much.
        cautious = deviations * LENGTH / rows
        self.deviations = np.where(moved.any(axis=0), cautious, self.deviations)
        self.deviations[values == self.given] = np.inf
        self.values = values

    def regression(self, window: ObservationWindow, known: ParameterFilter) -> ActuatorRegression:
        """Return the fit that starts from these values, and from the parameters as `known`."""
        first = window.rows.outputs[0]
        swing = np.abs(window.rows.commands - first).max(axis=0)
        spreads = GAIN_SPREAD * self.values[GAIN], self.high[LAG], swing, known.prior
        unbounded = np.full(len(first), np.inf)
        prior = PointPrior(
            mean=np.concatenate([*self.values, first, known.changes]),
            spread=np.concatenate(spreads) + 1e-100,
            low=np.concatenate([*self.low, -unbounded, known.low]),
            high=np.concatenate([*self.high, unbounded, known.high]),
        )
        return ActuatorRegression(window, prior, self._pivot, self.given[GAIN] * self._pivot)

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._names, (values * self._units).ravel().tolist(), strict=True))
