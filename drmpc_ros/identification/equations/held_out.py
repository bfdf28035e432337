"""How well a model predicts the end of a log, which it was not fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.data.logs import Log
from drmpc_ros.identification.equations.experiment import Experiment
from drmpc_ros.identification.equations.predictor import predicted_ahead
from drmpc_ros.identification.fit import identify
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each output's `errors` in each row, when it is predicted `steps` rows before, or NaN.

    They count from the row `first` on. `linear_errors` are those of the least-squares linear fit
    to the same rows, or None if the log does not determine one.
    """

    steps: int
    first: int
    errors: Array
    linear_errors: Array | None
    changes: Array

    @property
    def rms(self) -> Array:
        """Each output's error."""
        return self._rms(self.errors)

    @property
    def linear_rms(self) -> Array | None:
        """The same for the linear fit."""
        return None if self.linear_errors is None else self._rms(self.linear_errors)

    @property
    def fit(self) -> Array:
        """1 minus the ratio of `rms` to the error of predicting no change."""
        with np.errstate(all="ignore"):
            return 1 - self.rms / self._rms(self.changes)

    def _rms(self, errors: Array) -> Array:
        late = errors[self.first :]
        with np.errstate(all="ignore"):
            return np.sqrt(np.nansum(late**2, axis=0) / (~np.isnan(late)).sum(axis=0))


def held_out(
    experiment: Experiment, log: Log, values: Array, states: Array, first: int, steps: int
) -> HeldOut:
    """Judge the parameters' `values`, which gave the filtered `states`, from the row `first` on."""
    rows = np.arange(len(states))
    predicted = predicted_ahead(experiment, values, states, steps)
    errors = experiment.errors(rows, predicted)
    earlier = np.roll(experiment.readings, steps, axis=0)
    counts = np.where(np.isnan(errors), np.nan, 0.0)
    linear = _linear_prediction(experiment, log, first, steps)
    linear_errors = None if linear is None else experiment.errors(rows, linear) + counts
    return HeldOut(steps, first, errors, linear_errors, experiment.errors(rows, earlier) + counts)


def _linear_prediction(experiment: Experiment, log: Log, first: int, steps: int) -> Array | None:
    """Return what plain `drmpc identify` predicts, given the same delay and actuators."""
    usable = log.usable & experiment.driven & (np.arange(len(log.usable)) < first - 1)
    try:
        early = replace(log, usable=usable, inputs=experiment.inputs)
        result = identify(early, angles=experiment.sensor.angles)
    except InputError:
        return None
    model = result.estimate
    forcing = experiment.inputs @ model.B.T + (log.others - model.mean) @ model.G.T + model.offset
    predicted = result.log.states
    with np.errstate(all="ignore"):
        for _ in range(steps):
            predicted = np.roll(predicted @ model.A.T + forcing, 1, axis=0)
    return predicted
