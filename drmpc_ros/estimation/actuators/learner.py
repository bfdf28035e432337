"""Decide when the gains and lags in use give way to others: only for a clearly better fit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drmpc_ros.estimation.actuators.regression import GAIN, LAG, START, Regression, Trial
from drmpc_ros.estimation.actuators.window import LENGTH, Window
from drmpc_ros.estimation.observation import Observation
from drmpc_ros.model.actuator import Actuators, ActuatorSettings, retention_of
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System

# A gain stays within this factor of the one given. A machine that answers less is stuck.
GAIN_RANGE = 5.0
# In periods: a window cannot tell a longer lag from a lower gain.
LONGEST_LAG = 0.3 * LENGTH
# A fit is clearly better if twice its log-likelihood is greater by the first number, for chance,
# and by the second for each row, for the noise that no colour describes.
CHANCE = 20.0
MISFIT = 0.15
# A command excites its actuator if it once did something unforeseen, of this many deviations.
EXCITED = 5.0
# A value is told from another by this many of its deviations.
APART = 3.0
ITERATIONS = 8
LEAST_ROWS = 8


class Refit(NamedTuple):
    """What goes with new gains and lags.

    The actuators now give `output`, and move the states further by `explained` on average. The
    parameters have these `changes`, known to within these `deviations`.
    """

    output: Array
    explained: Array
    changes: Array
    deviations: Array


class ActuatorLearner:
    """Each lag has been shown to be at most `lag_bound`, in seconds. Raises InputError.

    Inside, a value has a row of gains and one of lags in periods, with a column for each input.
    """

    def __init__(self, problem: Problem) -> None:
        given = problem.actuators or ActuatorSettings.create(problem.system)
        given.at_rest(given.gain, problem.period)
        self._learns = given.learn and ENABLED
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

    def observe(
        self, system: System, seen: Sequence[Observation], effects: Sequence[Array], prior: Array
    ) -> Refit | None:
        """Take these periods, and take up better gains and lags if the window shows any.

        The model's estimated parameters had these `effects`, and have these `prior` deviations.
        """
        if not self._learns:
            return None
        if self._window is None:
            self._window = Window(system.n_loads > len(prior), self._outputs)
        with np.errstate(all="ignore"):
            self._window.extend(system, seen, effects)
            if np.count_nonzero(self._window.rows.weights[:, 0]) < LEAST_ROWS:
                return None
            try:
                return self._refit(self._window, system, seen[-1].disturbance_estimate, prior)
            except np.linalg.LinAlgError:
                self.begin()
                return None

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._names, (values * self._units).ravel().tolist(), strict=True))

    def _refit(
        self, window: Window, system: System, disturbance_estimate: Array, prior: Array
    ) -> Refit | None:
        changes = disturbance_estimate[len(disturbance_estimate) - len(prior) :]
        regression = self._regression(window, changes, prior)
        present = regression.trial(regression.first)
        everything = np.ones(len(present.point), dtype=bool)
        step, deviations = regression.step(present, everything)
        sharper = self._sharper(regression.actuators(deviations)[:START])
        if not step.dot(present.slope) > CHANCE and not sharper.any():
            self._bound(regression, present, present, present.point + step, deviations)
            return None

        best = regression.fit(present, everything, ITERATIONS)
        if system.linear is None:
            window.linearise(system, regression.run(best.point)[0], disturbance_estimate)
            present = regression.trial(regression.first)
            best = regression.fit(regression.trial(best.point), everything, 2)
        nuisance = everything.copy()
        regression.actuators(nuisance)[:START] = False
        present = regression.fit(present, nuisance, 2)
        excited = self._bound(
            regression, present, best, best.point, regression.step(best, everything)[1]
        )
        best, free = self._simplest(regression, best, excited)
        found = regression.actuators(best.point)[:START]
        spread = regression.step(best, free)[1]
        deviations = regression.actuators(spread)[:START]
        moved = found != self._values
        if not moved.any() or not (found[GAIN] > self._low[GAIN]).all():
            return None
        if not _is_better(best, present, 0.0 if self._sharper(deviations)[moved].all() else MISFIT):
            return None
        self._values = found
        self._deviations = np.where(moved, deviations, self._deviations)
        self._deviations[found == self._given] = np.inf
        shown = (found[LAG] + APART * deviations[LAG]) * self._period
        self.lag_bound = np.where(moved[LAG], shown, self.lag_bound)
        acting, _, output = regression.run(best.point)
        change = acting - regression.run(regression.first)[0]
        explained = np.einsum("tij,tj->i", window.rows.B, change)[: system.n_states] / len(window)
        rest = 3 * len(output)
        return Refit(output, explained, best.point[rest:], spread[rest:])

    def _sharper(self, deviations: Array) -> Array:
        return (2 * deviations < self._deviations) & np.isfinite(self._deviations)

    def _regression(self, window: Window, changes: Array, prior: Array) -> Regression:
        rows = window.rows
        swing = np.abs(rows.commands - rows.outputs[0]).max(axis=0) + 1e-100
        first = np.concatenate([*self._values, rows.outputs[0], changes])
        spread = np.concatenate([self._given[GAIN], self._high[LAG], swing, prior + 1e-100])
        rest = np.full(len(first) - self._low.size, np.inf)
        bounds = np.append(self._low, -rest), np.append(self._high, rest)
        return Regression(
            window, first, spread, *bounds, self._pivot, self._given[GAIN] * self._pivot
        )

    def _bound(
        self, regression: Regression, present: Trial, best: Trial, point: Array, deviations: Array
    ) -> Array:
        """Note what the window shows of the lags, and return which actuators it excites."""
        excited = (present.excitation > EXCITED * np.sqrt(best.noise)[:, None]).any(axis=0)
        lag = np.maximum(regression.actuators(point)[LAG], 0.0)
        shown = lag + APART * regression.actuators(deviations)[LAG]
        shown = np.maximum(shown, self._values[LAG]) * self._period
        self.lag_bound = np.where(excited & (shown < self.lag_bound), shown, self.lag_bound)
        return excited

    def _simplest(self, regression: Regression, best: Trial, excited: Array) -> tuple[Trial, Array]:
        """Put back, one by one, each gain or lag that cannot be told from the one in use or given.

        Return the best fit of the others, and which those are.
        """
        size, free = self._low.size, np.ones(len(best.point), dtype=bool)
        in_use, given, point = regression.first[:size], self._given.ravel(), best.point.copy()
        unexcited = np.tile(~excited, 2)
        while free[:size].any():
            deviations = regression.step(best, free)[1][:size] + 1e-300
            to_use = np.where(unexcited, -1.0, np.abs(point[:size] - in_use) / deviations)
            to_given = np.abs(point[:size] - given) / deviations
            distances = np.where(free[:size], np.minimum(to_use, to_given), np.inf)
            if distances[nearest := distances.argmin()] > APART:
                break
            keeps = to_use[nearest] <= APART
            point[nearest], free[nearest] = (in_use if keeps else given)[nearest], False
            point = regression.completed(best, point, free)
        return regression.fit(regression.trial(point), free, 3), free


def _is_better(new: Trial, old: Trial, misfit: float) -> bool:
    """Whether one output is clearly better explained, and none is clearly worse."""
    rows = new.count - 2 * 3
    gains = max(rows, 0) * np.log(old.noise / new.noise)
    return bool(gains.max() > CHANCE + misfit * rows and gains.min() > -CHANCE / 2)


ENABLED = False
