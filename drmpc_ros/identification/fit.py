"""What logged data say about the model x⁺ = Ax + Bu + offset + w, and about w."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.data.correlation import time_correlation
from drmpc_ros.data.logs import Log
from drmpc_ros.identification.regression import ROUNDING, excitation_warnings, least_squares
from drmpc_ros.model.errors import InputError

_HELD_OUT = 0.2
_RADIUS_MARGIN = 1.2


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One number for each entry of the model."""

    A: np.ndarray
    B: np.ndarray
    offset: np.ndarray


@dataclass(frozen=True, eq=False)
class Identification:
    """A fitted model. Every row w of `residuals` has ‖w / radius‖ < 1.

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


def identify(log: Log, delay_steps: int = 0) -> Identification:
    """Fit the model by least squares, with each input acting `delay_steps` periods late.

    The standard errors assume exact states and independent disturbances. Raises an InputError
    if the log is too short, or leaves a coefficient undetermined.
    """
    gaps = np.concatenate([[0], np.cumsum(~log.usable)])
    steps = np.arange(min(delay_steps, len(log.usable)), len(log.usable))
    steps = steps[gaps[steps + 1] == gaps[steps - delay_steps]]
    names = log.state_names + log.input_names
    if len(steps) < (needed := 5 * (len(names) + 1)):
        raise InputError(
            f"The log has {len(steps)} usable steps, but {len(names)} states and inputs need at "
            f"least {needed}. Record for longer, at a steady rate."
        )
    z = np.hstack([log.states[steps], log.inputs[steps - delay_steps]])
    following = log.states[steps + 1]
    if not max(np.abs(z).max(), np.abs(following).max()) < 1e100:
        raise InputError("The log has values past 1e100. Remove the rows where it diverges.")
    warnings = [*log.warnings, *_gap_warnings(log), *excitation_warnings(z, names)]

    theta, spread = least_squares(z, following)
    residuals = following - z @ theta[:-1] - theta[-1]
    # An exact relation, such as an integrator's, leaves only rounding, which is no disturbance.
    rounding = ROUNDING * np.abs(following).max(axis=0)
    residuals[:, _rms(residuals) < rounding] = 0
    deviation = np.sqrt((residuals**2).sum(axis=0) / (len(z) - len(theta)))
    estimate, error = _coefficients(theta), _coefficients(np.outer(spread, deviation))

    split = round((1 - _HELD_OUT) * len(z))
    early, _ = least_squares(z[:split], following[:split])
    held_out = _rms(following[split:] - z[split:] @ early[:-1] - early[-1])
    change = _rms(following[split:] - log.states[steps[split:]])
    fit = 1 - held_out / np.maximum(change, rounding + 1e-100)

    warnings += [
        f"Poor excitation: the effect of {name} is within three standard errors of zero. "
        "Move it further or for longer, or set model.delay_steps if it acts late."
        for name, b, b_error in zip(log.input_names, estimate.B.T, error.B.T, strict=True)
        if (np.abs(b) < 3 * b_error).all()
    ]
    warnings += [
        f"The held-out error of {name} is {late:.3g}, against {usual:.3g} over the whole log. "
        "The plant may be nonlinear or changing. Log near one operating point."
        for name, late, usual in zip(log.state_names, held_out, deviation, strict=True)
        if late > 2 * usual > 0
    ]
    if found := time_correlation(residuals):
        warnings.append(
            f"The residuals are correlated in time: those of {log.state_names[found[0]]} have an "
            f"autocorrelation of {found[2]:.2f} at lag {found[1]}. The standard errors and the "
            "learned bound do not hold. Look for a missing state, a delay or sensor noise."
        )
    radius = _radius(residuals, floor=1e-6 * log.states[steps].std(axis=0))
    return Identification(estimate, error, residuals, radius, held_out, fit, tuple(warnings))


def _coefficients(theta: np.ndarray) -> Coefficients:
    n = theta.shape[1]
    return Coefficients(theta[:n].T, theta[n:-1].T, theta[-1])


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt((values**2).mean(axis=0))


def _radius(residuals: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Scale the ellipsoid of the residuals' deviations until it holds them all, with a margin."""
    shape = np.maximum(_rms(residuals), floor)
    reach = max(float(np.linalg.norm(residuals / shape, axis=1).max()), 1)
    return np.array([float(f"{axis:.3g}") for axis in _RADIUS_MARGIN * reach * shape])


def _gap_warnings(log: Log) -> list[str]:
    gaps = np.flatnonzero(~log.usable)
    if not len(gaps):
        return []
    return [
        f"The log has gaps: {len(gaps)} of {len(log.usable)} steps are not one period long or "
        f"lack data, the first after sample {gaps[0] + 1}. They were left out of the fit."
    ]
