"""What logged data say about the model x⁺ = Ax + Bu + offset + w, and about w."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drmpc_ros.data.correlation import time_correlation
from drmpc_ros.data.logs import Log
from drmpc_ros.identification.angles import TURN, unwrapped, wrap_warnings
from drmpc_ros.identification.doubts import (
    excitation_warnings,
    fit_warnings,
    gap_warnings,
    lag_warnings,
)
from drmpc_ros.identification.hidden import HiddenFit, fit_hidden, require_order, with_hidden_names
from drmpc_ros.identification.regression import ROUNDING, Coefficients, Regression
from drmpc_ros.identification.residuals import ResidualOutliers, find_outliers, radius_for, rms
from drmpc_ros.model.errors import InputError

HELD_OUT = 0.2
# The next residual is larger than all of n before it with a chance of 1 / (n + 1).
_ENOUGH_FOR_A_BOUND = 300


@dataclass(frozen=True, eq=False)
class Identification:
    """A model fitted to `steps` of `log`, whose angles are unwrapped.

    Each step has a row w of `residuals`, with ‖w / radius‖ < 1. It includes the effect of the
    distance from their mean of the signals that the controller is not told.

    With `hidden` states, the residuals are the errors in predicting the outputs, and the standard
    errors are NaN. `bounded` says that the residuals look like independent noise with a bound.

    Per state, `held_out_rms` is the one-step error on the last fifth of the log, of a model
    fitted to the rest. `held_out_fit` is 1 minus its ratio to the error of predicting no change.
    """

    estimate: Coefficients
    standard_error: Coefficients
    residuals: np.ndarray
    radius: np.ndarray
    held_out_rms: np.ndarray
    held_out_fit: np.ndarray
    warnings: tuple[str, ...]
    log: Log
    steps: np.ndarray
    angles: tuple[int, ...]
    outliers: ResidualOutliers
    delay: int
    hidden: HiddenFit | None
    bounded: bool

    @property
    def state_names(self) -> tuple[str, ...]:
        """The log's names, and one for each hidden state."""
        return with_hidden_names(self.log.state_names, len(self.estimate.A))


def identify(
    log: Log,
    delay_steps: int = 0,
    angles: Sequence[int] = (),
    drop_outliers: bool = False,
    order: int | None = None,
) -> Identification:
    """Fit the model by least squares, with each input acting `delay_steps` periods late.

    `angles` indexes the states that wrap, beside those that the log knows of. The standard errors
    assume exact states and independent disturbances. With an `order`, the log's states are noisy
    outputs of a model with that many states. Raises an InputError if the log is too short, or
    leaves a coefficient undetermined.
    """
    if order is not None:
        require_order(order, len(log.state_names))
    angles = tuple(sorted({*angles, *log.angles}))
    log = unwrapped(log, angles)
    steps, data = _regression(log, delay_steps, angles)
    warnings = [*log.warnings, *gap_warnings(log), *wrap_warnings(log), *excitation_warnings(data)]

    floor = 1e-6 * log.states[steps].std(axis=0)
    outliers = _outliers(data, steps, floor, drop_outliers)
    if drop_outliers:
        data = data.without(far := np.searchsorted(steps, outliers.steps))
        steps = np.delete(steps, far)
        excitation_warnings(data)  # Raises if all that an input did was among the outliers.

    if order is None:
        hidden = None
        estimate, error = data.solve()
        residuals = data.disturbances(estimate)
        errors = data.errors(estimate)
        late = np.arange(round((1 - HELD_OUT) * len(steps)), len(steps))
        unseen = data.errors(data.without(late).solve()[0])[late]
        lags = lag_warnings(data, steps, errors)
    else:
        hidden = fit_hidden(log, steps, order, delay_steps, data.integrators, HELD_OUT)
        estimate = hidden.estimate
        steps = hidden.steps
        unseen = hidden.held_out
        error = Coefficients(*(np.nan * part for part in vars(estimate).values()))
        residuals = hidden.errors
        errors = hidden.errors
        lags = []

    late = steps[-len(unseen) :]
    held_out = rms(unseen)
    change = rms(log.states[late + 1] - log.states[late])
    fit = 1 - held_out / np.maximum(change, ROUNDING * np.abs(data.following).max(axis=0) + 1e-100)
    warnings += fit_warnings(log, estimate, error, errors, held_out) + lags
    kept_outliers = len(outliers.steps) > 0 and not drop_outliers
    bounded = len(steps) >= _ENOUGH_FOR_A_BOUND and not (
        hidden or kept_outliers or lags or time_correlation(residuals)
    )
    results = residuals, radius_for(residuals, floor), held_out, fit, tuple(warnings)
    return Identification(
        estimate, error, *results, log, steps, angles, outliers, delay_steps, hidden, bounded
    )


def _outliers(
    data: Regression, steps: np.ndarray, floor: np.ndarray, dropped: bool
) -> ResidualOutliers:
    residuals = data.disturbances(data.solve()[0])
    far = find_outliers(residuals, floor)
    # Outliers pull the fit toward them, so they are judged again by a fit to the others.
    judged = data.disturbances(data.without(far).solve()[0]) if len(far) else residuals
    far = find_outliers(judged, floor)
    rest = data.without(far)
    inner = rest.disturbances(rest.solve()[0]) if len(far) else residuals
    radii = radius_for(residuals, floor), radius_for(inner, floor)
    return ResidualOutliers(steps[far], judged[far], *radii, dropped)


def _regression(log: Log, delay: int, angles: Sequence[int]) -> tuple[np.ndarray, Regression]:
    """Return the steps that no gap touches, and their data."""
    gaps = np.concatenate([[0], np.cumsum(~log.usable)])
    steps = np.arange(min(delay, len(log.usable)), len(log.usable))
    steps = steps[gaps[steps + 1] == gaps[steps - delay]]
    names = log.state_names + log.input_names + log.uncontrolled_names
    if len(steps) < (needed := 5 * (len(names) + 1)):
        raise InputError(
            f"The log has {len(steps)} usable steps, but {len(names)} states and inputs need at "
            f"least {needed}. Record for longer, at a steady rate."
        )
    z = np.hstack([log.states[steps], log.inputs[steps - delay], log.others[steps]])
    following = log.states[steps + 1]
    if not max(np.abs(z).max(), np.abs(following).max()) < 1e100:
        raise InputError("The log has values past 1e100. Remove the rows where it diverges.")
    # A plant is the same a turn later, so in a linear model a turning angle acts on nothing.
    turning = [index for index in angles if np.ptp(z[:, index]) > TURN]
    return steps, Regression(z, following, names, len(log.input_names), turning, log.measured)
