"""Reasons to doubt a fit: too little excitation, gaps, and errors that are not noise."""

import numpy as np
from scipy.special import fdtrc

from drmpc_ros.data.correlation import time_correlation
from drmpc_ros.data.logs import Log
from drmpc_ros.identification.regression import (
    MOST_ROWS,
    ROUNDING,
    Coefficients,
    Regression,
    least_squares,
)
from drmpc_ros.identification.residuals import rms
from drmpc_ros.model.errors import InputError

_POOR_EXCITATION = 0.03
_EARLIER_STEPS = 3


def excitation_warnings(data: Regression) -> list[str]:
    """Measure the share of each column's motion that the others do not explain.

    Return a warning if it is small. Raises InputError if it is nothing.
    """
    z = data.z
    labels = np.array(data.names)
    still = z.std(axis=0) <= ROUNDING * np.abs(z).max(axis=0)
    if still.any():
        raise InputError(
            f"Poor excitation: there is no change in {', '.join(labels[still])}, so the model is "
            "undetermined. Record while every state and input moves, or leave these out."
        )
    unit = (z - z.mean(axis=0)) / (z.std(axis=0) * np.sqrt(len(z)))
    _, singular, directions = np.linalg.svd(unit, full_matrices=False)
    share = 1 / np.linalg.norm(directions / np.maximum(singular, 1e-15)[:, None], axis=0)
    fix = "Add a random signal to each input, and leave out any state that repeats others."
    if (share < 1e-8).any():
        raise InputError(
            f"Poor excitation: {', '.join(labels[share < 1e-8])} are linear functions of one "
            f"another, as under pure state feedback, so the model is undetermined. {fix}"
        )
    if not (poor := share < _POOR_EXCITATION).any():
        return []
    return [
        f"Poor excitation: as little as {share.min():.2%} of the motion of "
        f"{', '.join(labels[poor])} is independent of the other columns. {fix}"
    ]


def gap_warnings(log: Log) -> list[str]:
    """Warn of the steps that cannot be used."""
    gaps = np.flatnonzero(~log.usable)
    if not len(gaps):
        return []
    return [
        f"The log has gaps: {len(gaps)} of {len(log.usable)} steps are not one period long or "
        f"lack data, the first after sample {gaps[0] + 1}. They were left out of the fit."
    ]


def fit_warnings(
    log: Log, model: Coefficients, spread: Coefficients, errors: np.ndarray, held_out: np.ndarray
) -> list[str]:
    """Warn of an input without effect, of a plant that changes, and of correlated `errors`."""
    warnings = [
        f"Poor excitation: the effect of {name} is within three standard errors of zero. "
        "Move it further or for longer, or set model.delay_steps if it acts late."
        for name, b, b_error in zip(log.input_names, model.B.T, spread.B.T, strict=True)
        if (np.abs(b) < 3 * b_error).all()
    ]
    warnings += [
        f"The held-out error of {name} is {late:.3g}, against {usual:.3g} over the whole log. "
        "The plant may be nonlinear or changing. Log near one operating point."
        for name, late, usual in zip(log.state_names, held_out, rms(errors), strict=True)
        if late > 2 * usual > 0
    ]
    if found := time_correlation(errors):
        warnings.append(
            f"The residuals are correlated in time: those of {log.state_names[found[0]]} have an "
            f"autocorrelation of {found[2]:.2f} at lag {found[1]}. The standard errors do not "
            "hold, nor does the bound that sdp and tube learn. Look for a delay, or for a missing "
            "state or sensor noise, which a higher --order fits."
        )
    return warnings


def lag_warnings(data: Regression, steps: np.ndarray, errors: np.ndarray) -> list[str]:
    """Warn if the steps before the last explain a tenth of a state's `errors`, beyond chance.

    This F-test, at a level of 1e-4, sees a lag in a log too short to show correlated errors.
    """
    rows = np.flatnonzero(steps[_EARLIER_STEPS:] - steps[:-_EARLIER_STEPS] == _EARLIER_STEPS)
    rows = rows[:MOST_ROWS] + _EARLIER_STEPS
    width = data.z.shape[1]
    z = np.hstack([data.z[rows - lag] for lag in range(_EARLIER_STEPS + 1)])
    if (spare := len(z) - z.shape[1] - 1) < 10:
        return []
    errors = errors[rows]
    added = z.shape[1] - width
    before, after = (
        rms(errors - np.c_[each, np.ones(len(z))] @ least_squares(each, errors)[0]) + 1e-150
        for each in (z[:, :width], z)
    )
    chances = fdtrc(added, spare, np.maximum((before / after) ** 2 - 1, 0) * spare / added)
    shares = np.where(chances < 1e-4 / len(chances), 1 - after / before, 0)
    if shares.max() < 0.1:
        return []
    return [
        f"The model lacks a lag: earlier steps explain {shares.max():.0%} of the error of "
        f"{data.names[shares.argmax()]}, so the margins will be wider than they need be. "
        f"Try --order {len(shares) + min(len(shares), data.inputs)}, or model.delay_steps."
    ]
