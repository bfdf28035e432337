"""Fit a model that has more states than the log has outputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drmpc_ros.data.logs import Log
from drmpc_ros.data.missing import bridged
from drmpc_ros.identification.hidden.basis import resting_at_zero, transformed
from drmpc_ros.identification.hidden.predictor import InputOutputData, Predictor
from drmpc_ros.identification.hidden.refinement import refined
from drmpc_ros.identification.hidden.subspace import subspace_fit
from drmpc_ros.identification.regression import Coefficients
from drmpc_ros.identification.residuals import rms
from drmpc_ros.model.errors import InputError, SizeError

MAX_ORDER = 20
# The most rows of the past that the subspace fit looks at, and the most numbers in them.
_LONGEST_PAST = 30
_REGRESSORS = 300
# A simulator's log may be exact, which leaves K open. Noise of this share of an output fixes it.
_DITHER = 1e-5


@dataclass(frozen=True, eq=False)
class HiddenFit:
    """A model whose first states are the outputs, and its `errors` in predicting `steps` + 1.

    `gain` is the K by which an error corrects the next state, and `noise` the deviation of each
    sensor. `held_out` has the errors on the last steps, of a fit to the others.
    """

    estimate: Coefficients
    gain: np.ndarray
    noise: np.ndarray
    steps: np.ndarray
    errors: np.ndarray
    held_out: np.ndarray


def fit_hidden(
    log: Log, steps: np.ndarray, order: int, delay: int, integrators: Sequence[int], held_out: float
) -> HiddenFit:
    """Fit `order` states to the log's usable `steps`. Raises InputError if they are too few.

    The states in `integrators` have the identity's column in A. `held_out` is a share of the steps.
    """
    p = len(log.state_names)
    m = len(log.input_names)
    signals = bridged(np.c_[log.states, np.roll(log.inputs, delay, axis=0), log.others])
    mean = signals[steps].mean(axis=0)
    size = signals[steps].std(axis=0)
    y, v = np.split(((signals - mean) / size)[steps[0] :], [p], axis=1)
    y += np.random.default_rng(0).normal(0, _DITHER, y.shape)
    pasts, counted = _windows(steps - steps[0], order, p, signals.shape[1], 1 - held_out)
    record = InputOutputData(y, v, counted)

    late = counted[round((1 - held_out) * len(counted))]
    early = _best(record.head(late), order, pasts, integrators)
    model = resting_at_zero(_best(record, order, pasts, integrators), record, m)
    errors = model.errors(record) * size[:p]

    sizes = np.r_[size[:p], np.full(order - p, np.exp(np.log(size[:p]).mean()))]
    model = transformed(model, np.diag(sizes), np.r_[mean[:p], np.zeros(order - p)])
    B, G = np.split(model.B / size[p:], [m], axis=1)
    estimate = Coefficients(model.A, B, model.offset - B @ mean[p : p + m], G, mean[p + m :])
    estimate = estimate.with_measured(log.measured)
    unseen = early.errors(record)[counted >= late] * size[:p]
    noise = _noise_floor(model, errors)
    return HiddenFit(estimate, model.K, noise, counted + steps[0] - 1, errors, unseen)


def require_order(order: int, outputs: int) -> None:
    """Raise an InputError unless a model of this order can have these outputs."""
    if order > MAX_ORDER:
        raise SizeError(f"--order is {order}, past the limit of {MAX_ORDER}. Choose fewer states.")
    if order < outputs:
        raise InputError(
            f"--order is {order}, but should be at least {outputs}: it counts the outputs in "
            "--states, and the hidden states."
        )


def with_hidden_names(outputs: Sequence[str], order: int) -> tuple[str, ...]:
    """Return the outputs' names, followed by `hidden1` and so on up to `order` names."""
    spare = (f"hidden{i + 1}" for i in range(order) if f"hidden{i + 1}" not in outputs)
    return (*outputs, *spare)[: max(order, len(outputs))]


def _best(
    record: InputOutputData, order: int, pasts: list[int], integrators: Sequence[int]
) -> Predictor:
    """Refine a subspace fit for each length of the past, since the errors have local minima."""
    models = [refined(subspace_fit(record, order, past), record, integrators) for past in pasts]
    return min(models, key=lambda model: np.log(rms(model.errors(record)) + 1e-12).sum())


def _windows(
    steps: np.ndarray, order: int, outputs: int, signals: int, share: float
) -> tuple[list[int], np.ndarray]:
    """Return the lengths of the past to try, and the rows that follow no gap within the longest."""
    shortest = -(-order // outputs) + 1
    needed = 3 * shortest * signals + 5
    starts = np.where(np.diff(steps, prepend=0) > 1, steps, -_LONGEST_PAST)
    unbroken = steps + 1 - np.maximum.accumulate(starts)
    for past in range(max(min(_LONGEST_PAST, _REGRESSORS // signals), shortest), shortest - 1, -1):
        counted = steps[unbroken >= past] + 1
        enough = share * len(counted) >= needed + 6 * (past - shortest) * signals
        if enough and (2 * len(counted) >= len(steps) or past == shortest):
            return sorted({shortest, past}), counted
    raise InputError(
        f"The log has {len(counted)} usable steps that follow {shortest} others, but --order "
        f"{order} needs at least {int(np.ceil(needed / share))}. Record for longer, at a steady "
        "rate, or lower the order."
    )


def _noise_floor(model: Predictor, errors: np.ndarray) -> np.ndarray:
    """Return the deviation of the largest white noise that each output can hold.

    That is the least value of its spectrum H S H*, with H = I + C (zI − A)⁻¹ K and S = cov(e).
    """
    z = np.exp(1j * np.linspace(0.05, np.pi, 64))[:, None, None]
    H = (
        np.eye(model.outputs)
        + model.C @ np.linalg.inv(z * np.eye(len(model.A)) - model.A) @ model.K
    )
    spectrum = np.einsum("kij,jl,kil->ki", H, errors.T @ errors / len(errors), H.conj()).real
    return np.sqrt(np.maximum(spectrum.min(axis=0), 0))
