"""Decide when the gains and lags in use give way to others: only for a clearly better fit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drmpc_ros.estimation.actuators.regression import GAIN, LAG, Prior, Regression
from drmpc_ros.estimation.actuators.search import APART, QUIET, Search
from drmpc_ros.estimation.actuators.window import LENGTH, Window
from drmpc_ros.estimation.observation import Observation
from drmpc_ros.estimation.parameter_filter import ParameterFilter
from drmpc_ros.model.actuator import Actuators, ActuatorSettings, retention_of
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System

# A gain stays within this factor of the one given. A machine that answers less is stuck.
GAIN_RANGE = 5.0
# Beforehand, a gain is known to about this share. A short window cannot tell a low one from a lag.
GAIN_SPREAD = 0.4
# In periods: a window cannot tell a longer lag from a lower gain.
LONGEST_LAG = 0.3 * LENGTH
# A fit is clearly better if twice its log-likelihood is greater by the first number, for chance,
# and by the second for each row, for the noise that no colour describes.
CHANCE = 12.0
MISFIT = 0.22
# What was learned has no such claim against a window that tells it better. This much will do.
REFINED = 4.0
# Within this factor, two windows tell a value equally well, and two bounds on a lag are the same.
SHARPER = 1.5
# In periods: a bound on a lag that is short enough.
BRIEF = 0.1
# A fit takes milliseconds, so the next waits this many batches, unless it promises twice as much.
REST = 3
LINEARISATIONS = 3
LEAST_ROWS = 13


class Refit(NamedTuple):
    """What goes with new gains and lags.

    The actuators now give `output`, and move the states further by `explained` on average. The
    parameters have these `changes`, known to within these `deviations`.
    """

    output: Array
    explained: Array
    changes: Array
    deviations: Array


class Hindsight(NamedTuple):
    """In the latest `periods`, the present model would have missed no state by more than `most`."""

    periods: int
    most: Array


class ActuatorLearner:
    """Each lag has been shown to be at most `lag_bound`, in seconds. Raises InputError.

    Inside, a value has a row of gains and one of lags in periods, with a column for each input.
    """

    def __init__(self, problem: Problem) -> None:
        given = problem.actuators or ActuatorSettings.create(problem.system)
        given.at_rest(given.gain, problem.period)
        self._learns = given.learn
        self._period = problem.period
        self._outputs = len(problem.measured_names)
        inputs = problem.system.input_names
        self._names = [f"{name}.{what}" for what in ("gain", "lag") for name in inputs]
        self._units = np.array([[1.0], [problem.period]])
        # The command nearest to 0. About a far one, a gain would be little but an offset.
        self._pivot = np.zeros(len(inputs)).clip(problem.limits.min, problem.limits.max)
        self._given = np.array([given.gain, given.lag]) / self._units
        gain, lag = self._given
        self._low = np.array([gain / GAIN_RANGE, 0 * lag])
        self._high = np.array([gain * GAIN_RANGE, np.maximum(LONGEST_LAG, GAIN_RANGE * lag)])
        self._values = self._given
        # Those of the values when they were taken up, or inf for one that is as given.
        self._deviations: Array = np.full(self._given.shape, np.inf)
        self.lag_bound: Array = np.full(len(lag), np.inf) if given.learn else given.lag
        self.begin()

    def in_use(self, output: Array) -> Actuators:
        """Return the actuators as they are believed to be, when they give this `output`."""
        gain, lag = self._values
        offset = (self._given[GAIN] - gain) * self._pivot
        return Actuators(gain, retention_of(lag, 1.0), output, offset)

    def by_name(self) -> dict[str, float]:
        return self._named(self._values)

    def deviations_by_name(self) -> dict[str, float]:
        return self._named(self._deviations)

    def restore(self, known: Mapping[str, tuple[float, float]]) -> None:
        """Take by name each value that was learned, and so has a deviation."""
        pairs = np.array([known.get(name, (0.0, np.inf)) for name in self._names])
        values, deviations = pairs.T.reshape(2, 2, -1) / self._units
        if self._learns:
            learned = np.isfinite(deviations)
            self._values = np.where(learned, values.clip(self._low, self._high), self._given)
            self._deviations = deviations
            self.lag_bound = (self._values[LAG] + APART * deviations[LAG]) * self._period

    def begin(self) -> None:
        """The next period does not follow the last."""
        self._window: Window | None = None
        self.hindsight: Hindsight | None = None
        self._rested = REST
        self._promise = 0.0

    def observe(
        self,
        system: System,
        seen: Sequence[Observation],
        effects: Sequence[Array],
        known: ParameterFilter,
    ) -> Refit | None:
        """Take these periods, and take up better gains and lags if the window shows any.

        The model's estimated parameters had these `effects`, and that is what is `known` of them.
        """
        if not self._learns:
            return None
        if self._window is None:
            self._window = Window(system.n_loads > len(known.prior), self._outputs)
        with np.errstate(all="ignore"):
            self._window.extend(system, seen, effects)
            if self._window.measured < LEAST_ROWS:
                return None
            try:
                return self._search(self._window, system, seen[-1].disturbance_estimate, known)
            except np.linalg.LinAlgError:
                self.begin()
                return None

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._names, (values * self._units).ravel().tolist(), strict=True))

    def _search(
        self, window: Window, system: System, disturbance_estimate: Array, known: ParameterFilter
    ) -> Refit | None:
        search = Search(self._regression(window, known))
        self._rested += 1
        if window.reads_states:
            self.hindsight = Hindsight(
                window.measured, np.abs(search.present.columns[:, :, 0]).max(axis=0)
            )
        if not self._is_promising(search, len(window) < LENGTH / 2):
            return None
        self._rested = 0
        self._promise = search.promise
        search.fit()
        for _ in range(LINEARISATIONS if system.linear is None else 0):
            acting = search.regression.run(search.best.point)[0]
            offset = disturbance_estimate[: system.n_loads - len(known.prior)]
            changes = search.regression.parameters(search.best.point)
            window.linearise(system, acting, np.append(offset, changes), known)
            if not search.polish():
                break
        self._bound_lags(search)
        return self._adopted(search, window, system.n_states)

    def _regression(self, window: Window, known: ParameterFilter) -> Regression:
        rows = window.rows
        swing = np.abs(rows.commands - rows.outputs[0]).max(axis=0)
        spread = np.concatenate(
            [GAIN_SPREAD * self._values[GAIN], self._high[LAG], swing, known.prior]
        )
        unbounded = np.full(len(swing), np.inf)
        prior = Prior(
            mean=np.concatenate([*self._values, rows.outputs[0], known.changes]),
            spread=spread + 1e-100,
            low=np.concatenate([*self._low, -unbounded, known.low]),
            high=np.concatenate([*self._high, unbounded, known.high]),
        )
        return Regression(window, prior, self._pivot, self._given[GAIN] * self._pivot)

    def _is_promising(self, search: Search, is_early: bool) -> bool:
        """Whether a fit may give better values, or a shorter bound on a lag."""
        if self._rested < REST and not (is_early or search.promise > 2 * self._promise):
            return False
        if search.promise > MISFIT * search.regression.rows:
            return True
        sharper = self._sharpness(search.deviations(search.present)).max() > SHARPER
        if sharper and search.promise > REFINED:
            return True
        longest = np.maximum(search.lag_range()[1], BRIEF) * self._period
        return bool((search.excited & (SHARPER * longest < self.lag_bound)).any())

    def _sharpness(self, deviations: Array) -> Array:
        """Return for each input how many times better these tell what was learned of it, or 0."""
        learned = np.isfinite(self._deviations)
        return np.where(learned, self._deviations / (deviations + 1e-200), 0.0).max(axis=0)

    def _needed(self, search: Search, moved: Array, deviations: Array) -> float:
        """Return the evidence that it takes to change these inputs' values."""
        clearly = CHANCE + MISFIT * search.regression.rows
        if not search.loud[moved].any():
            return QUIET * clearly
        sharpness = self._sharpness(deviations)[moved].min()
        if sharpness > SHARPER:
            return REFINED
        return CHANCE if sharpness > 1 / SHARPER else clearly

    def _bound_lags(self, search: Search) -> None:
        """A bound gives way to a shorter one, and to any that refutes it."""
        shortest, longest = np.array(search.lag_range()) * self._period
        renewed = search.excited & ((longest < self.lag_bound) | (shortest > self.lag_bound))
        bound = np.where(renewed, longest, self.lag_bound)
        self.lag_bound = np.maximum(bound, self._values[LAG] * self._period)

    def _adopted(self, search: Search, window: Window, states: int) -> Refit | None:
        """Take up the simplest values that fit, if they are clearly better than those in use."""
        regression = search.regression
        fit, spread = search.simplest(self._given)
        values = search.values(fit.point)
        deviations = search.deviations(fit)
        moved = values != self._values
        if not moved.any() or not (values[GAIN] > self._low[GAIN]).all():
            return None
        # For each output, the rise in twice the log-likelihood.
        evidence = regression.rows * np.log(search.without_change().noise / fit.noise)
        needed = self._needed(search, moved.any(axis=0), deviations)
        if not (evidence.max() > needed and evidence.min() > -CHANCE):
            return None

        self._values = values
        # A short window knows little of the noise, so its deviations promise too much.
        cautious = deviations * np.sqrt(LENGTH / len(window))
        self._deviations = np.where(moved.any(axis=0), cautious, self._deviations)
        self._deviations[values == self._given] = np.inf
        self._promise = 0.0
        longest = (values[LAG] + APART * deviations[LAG]) * self._period
        self.lag_bound = np.where(moved[LAG], np.maximum(self.lag_bound, longest), self.lag_bound)
        acting, _, output = regression.run(fit.point)
        change = acting - regression.run(search.present.point)[0]
        explained = np.einsum("tij,tj->i", window.rows.B[:, :states], change) / len(window)
        parameters = regression.parameters(fit.point), regression.parameters(spread)
        return Refit(output, explained, *parameters)
