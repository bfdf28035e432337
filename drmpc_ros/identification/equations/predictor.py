"""An extended Kalman filter that predicts each reading of a log from those before it.

    x⁺ = f(x, u, d, θ) + w,    y = h(x, u, d, θ) + v,    with independent entries of w and v.

Outputs correct the state one at a time, so one that is missing is simply skipped, and the
innovations e, with their variances s, are independent. Many stretches of the log and many
candidates for θ run side by side, since a call of the model costs far more than a row in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drmpc_ros.identification.equations.experiment import Experiment
from drmpc_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each row has the parameters' `values`, and the variances of w and of v."""

    values: Array
    process: Array
    sensor: Array


@dataclass(frozen=True, eq=False)
class StatePrior:
    """A guess of the state in each row of the log, and how far off it may be."""

    states: Array
    deviation: Array


@dataclass(frozen=True, eq=False)
class Filtered:
    """`innovations` and `variances` are candidates × rows × outputs, with NaN where there is none.

    `states` are the first candidate's, after each row's readings. The first row of a stretch has
    no innovation.
    """

    innovations: Array
    variances: Array
    states: Array


def run_filter(
    experiment: Experiment, stretches: Sequence[range], candidates: Candidates, prior: StatePrior
) -> Filtered:
    """Filter each stretch from the `prior`, for each candidate. One that diverges gives NaN."""
    n = experiment.system.n_states
    count = len(candidates.values)
    shape = count, *experiment.readings.shape
    found = Filtered(np.full(shape, np.nan), np.full(shape, np.nan), np.full((shape[1], n), np.nan))
    # A lane is one candidate on one stretch. The longest come first, so the rest drop off.
    ordered = sorted(stretches, key=len, reverse=True)
    first = np.repeat([rows.start for rows in ordered], count)
    lengths = np.repeat([len(rows) for rows in ordered], count)
    own = np.tile(np.arange(count), len(ordered))
    estimates = experiment.estimates(candidates.values)[own]
    W = candidates.process[own][:, :, None] * np.eye(n)
    V = candidates.sensor[own]
    x = prior.states[first]
    P = np.tile(np.diag(prior.deviation**2), (len(first), 1, 1))
    with np.errstate(all="ignore"):
        for step in range(lengths[0]):
            lanes = slice(np.count_nonzero(lengths > step))
            rows = first[lanes] + step
            if step:
                x, A = experiment.advance(rows - 1, x[lanes], estimates[lanes])
                P = A @ P[lanes] @ A.transpose(0, 2, 1) + W[lanes]
            predicted, H = experiment.outputs(rows, x, estimates[lanes])
            x, P, e, s = _corrected(x, P, H, experiment.errors(rows, predicted), V[lanes])
            found.states[rows[::count]] = x[::count]
            if step:
                found.innovations[own[lanes], rows] = e
                found.variances[own[lanes], rows] = s
    return found


def predicted_ahead(experiment: Experiment, values: Array, states: Array, steps: int) -> Array:
    """Return each row's outputs as they follow from the `states` of `steps` rows before, or NaN."""
    gaps = np.append(0, np.cumsum(~experiment.driven))
    starts = np.flatnonzero(gaps[steps:] == gaps[:-steps])
    starts = starts[np.isfinite(states[starts]).all(axis=1)]
    estimates = experiment.estimates(values).repeat(len(starts), axis=0)
    x = states[starts]
    outputs = np.full(experiment.readings.shape, np.nan)
    with np.errstate(all="ignore"):
        for step in range(steps):
            x = experiment.advance(starts + step, x, estimates)[0]
        outputs[starts + steps] = experiment.outputs(starts + steps, x, estimates)[0]
    return outputs


def _corrected(
    x: Array, P: Array, H: Array, errors: Array, V: Array
) -> tuple[Array, Array, Array, Array]:
    """Return x and P after each reading in turn, and each one's e and s."""
    change = np.zeros_like(x)
    e = np.empty_like(errors)
    s = np.empty_like(errors)
    for j in range(errors.shape[1]):
        h = H[:, j]
        Ph = (P @ h[:, :, None])[:, :, 0]
        s[:, j] = (h * Ph).sum(axis=1) + V[:, j]
        e[:, j] = errors[:, j] - (h * change).sum(axis=1)
        is_read = ~np.isnan(errors[:, j, None])
        K = np.where(is_read, Ph / s[:, j, None], 0.0)
        change += np.where(is_read, K * e[:, j, None], 0.0)
        P = P - K[:, :, None] * Ph[:, None, :]
    return x + change, (P + P.transpose(0, 2, 1)) / 2, e, s
