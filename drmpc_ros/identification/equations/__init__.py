"""Fit the `model.estimate` parameters of a user's equations to a log."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.data.logs import Log
from drmpc_ros.identification.doubts import gap_warnings
from drmpc_ros.identification.equations.coordinates import Coordinates
from drmpc_ros.identification.equations.experiment import Experiment
from drmpc_ros.identification.equations.held_out import HeldOut, held_out
from drmpc_ros.identification.equations.likelihood import ITERATIONS, Likelihood
from drmpc_ros.identification.equations.predictor import StatePrior
from drmpc_ros.identification.equations.record import LogColumns, log_of_arrays, read_model_log
from drmpc_ros.identification.equations.result import (
    ParameterFit,
    parameter_warnings,
    prediction_warnings,
)
from drmpc_ros.identification.equations.start import first_prior, sizes
from drmpc_ros.identification.fit import HELD_OUT
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.problem import Problem

MAX_ROWS = 20_000
# A longer log is cut into stretches, which are filtered side by side. That is quicker, but each
# cut forgets the hidden states.
_STRETCH = 1000
_READINGS_PER_UNKNOWN = 5
# A reading that is this many deviations from its prediction is an outlier.
_OUTLIER = 6.0


def fit_parameters(
    model: Config | Problem,
    log: str | Path | Mapping[str, Any],
    *,
    drop_outliers: bool = False,
    on_iteration: Callable[[], object] = lambda: None,
    **columns: Any,
) -> ParameterFit:
    """Return the model's estimated parameters as the log shows them. Raises InputError.

    The log is a dict from the name of each output, input and signal to its value in each period,
    with NaN where it is missing. With a Config it may be a file or a bag, and the `columns` are
    `states`, `inputs`, `measured`, `time` and `period`, as for `drmpc identify`.
    States that the log lacks start at `plant.initial_state`.
    """
    problem = model.problem if isinstance(model, Config) else model
    if not problem.system.estimated:
        raise InputError(
            "model.estimate is not set, so there is nothing to fit. Write the model as equations, "
            "and give each unknown parameter a model.estimate.NAME.min and .max."
        )
    if isinstance(log, Mapping):
        record = log_of_arrays(log, problem)
    elif isinstance(model, Config):
        record = read_model_log(Path(log), model, LogColumns(**columns))
    else:
        raise InputError("A Problem has no units to read a file in. Give a Config, or a dict.")
    if len(record.states) > MAX_ROWS:
        raise SizeError(
            f"The log has {len(record.states):,} steps, past the limit of {MAX_ROWS:,}. "
            "Use a part of it, or a longer --period."
        )
    start = model.plant.initial_state if isinstance(model, Config) else 0.0
    initial_state = np.broadcast_to(start, problem.system.n_states)
    fit = _fit(problem, record, initial_state, on_iteration)
    if not len(fit.outliers):
        return fit
    rows = fit.outliers + 1 if record.rows is None else record.rows[fit.outliers]
    found = f"Rows with an outlier: {len(rows):,}, such as {', '.join(map(str, rows[:5]))}."
    if drop_outliers:
        second = _fit(problem, _without(record, fit.outliers), initial_state, on_iteration)
        fit = replace(second, outliers=fit.outliers)
    advice = "They were left out." if drop_outliers else "--drop-outliers leaves them out."
    return replace(fit, warnings=(*fit.warnings, f"{found} {advice}"))


def _fit(
    problem: Problem, log: Log, initial_state: Array, on_iteration: Callable[[], object]
) -> ParameterFit:
    """Fit the early rows and judge that on the rest. Then go on from there with all rows."""
    experiment = Experiment.create(problem, log)
    parameters = problem.system.estimated
    rows = len(log.states)
    split = round((1 - HELD_OUT) * rows)
    _require_readings(experiment, split)
    prior = first_prior(experiment, initial_state)
    coordinates = Coordinates.create(parameters, prior.deviation, sizes(log.states))
    early = Likelihood(experiment, coordinates, experiment.stretches(_STRETCH, split), prior)
    unbroken = replace(early, stretches=experiment.stretches(rows, rows))
    if not np.isfinite(early.costs(coordinates.start)[0]):
        raise InputError(
            f"The equations diverge or are not finite on this log, in steps of {log.period:g} s. "
            "Check its units, model.parameters, and plant.initial_state for the states that the "
            "log lacks."
        )

    z = early.maximised(coordinates.start, on_iteration)[0]
    states = unbroken.filtered(z).states
    # Now that the model is near, it knows better where each stretch starts.
    prior = StatePrior(np.where(np.isfinite(states), states, prior.states), prior.deviation)
    z = replace(early, prior=prior).maximised(z, on_iteration)[0]
    states = unbroken.filtered(z).states
    horizon = min(max(round(problem.horizon * problem.period / log.period), 1), rows - split)
    one_step, ahead = (
        held_out(experiment, log, coordinates.values(z), states, split, steps)
        for steps in (1, horizon)
    )

    whole = Likelihood(experiment, coordinates, experiment.stretches(_STRETCH, rows), prior)
    z, settled = whole.maximised(z, on_iteration)
    fit = _result(whole, z, log, one_step, ahead)
    if settled:
        return fit
    unsettled = f"The fit did not settle in {ITERATIONS} iterations. Start it nearer."
    return replace(fit, warnings=(*fit.warnings, unsettled))


def _result(
    whole: Likelihood, z: Array, log: Log, one_step: HeldOut, ahead: HeldOut
) -> ParameterFit:
    experiment = whole.experiment
    coordinates = whole.coordinates
    parameters = experiment.system.estimated
    values = coordinates.values(z).clip(*np.array([each[2:] for each in parameters]).T)
    slopes = coordinates.slopes(z)
    covariance = whole.covariance(z)[: len(values), : len(values)] * np.outer(slopes, slopes)
    errors = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(errors, errors)
    warnings = [*log.warnings, *gap_warnings(replace(log, usable=experiment.driven))]
    warnings += parameter_warnings(parameters, values, errors, correlation)
    warnings += prediction_warnings(ahead, log.state_names)
    names = [each.name for each in parameters]
    noise = coordinates.candidates(z[None])
    filtered = whole.filtered(z)
    is_outlier = filtered.innovations[0] ** 2 > _OUTLIER**2 * filtered.variances[0]
    return ParameterFit(
        parameters=dict(zip(names, values.tolist(), strict=True)),
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        correlation=correlation,
        process_noise=np.sqrt(noise.process[0]),
        sensor_noise=np.sqrt(noise.sensor[0]),
        one_step=one_step,
        ahead=ahead,
        log=log,
        samples=int(whole.counted().any(axis=1).sum()),
        outliers=np.flatnonzero(is_outlier.any(axis=1)),
        warnings=tuple(warnings),
    )


def _require_readings(experiment: Experiment, split: int) -> None:
    system = experiment.system
    read = np.isfinite(experiment.readings)
    for name in np.array(experiment.sensor.names)[~read.any(axis=0)][:1]:
        raise InputError(f"The log has no reading of {name}. Leave it out.")
    count = read[1:split][experiment.driven[: max(split - 1, 0)]].sum()
    unknowns = len(system.estimated) + system.n_states + read.shape[1]
    if count < (needed := _READINGS_PER_UNKNOWN * unknowns):
        raise InputError(
            f"The log has {count} usable readings in the part that is fitted first, but the "
            f"parameters and the noise need at least {needed}. Record for longer, at a steady rate."
        )


def _without(log: Log, rows: np.ndarray) -> Log:
    states = log.states.copy()
    states[rows] = np.nan
    known = np.isfinite(states).all(axis=1)
    return replace(log, states=states, usable=log.usable & known[:-1] & known[1:])
