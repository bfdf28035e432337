"""Choose the tube's gain: a stiff one keeps small margins on the states, and uses up the inputs.

The search starts from the LQR gain of the user's weights. If its margins leave too little room,
weight moves to the rows that bind. Otherwise the gain is stiffened while the margins shrink. If
the user barely weights the constrained states, an LQR gain for those states alone may do far
better, so that is tried too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning.headroom import AMPLE, COMFORTABLE, NONE, ROOMY, too_tight
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.errors import Errors
from drmpc_ros.planning.tube.rows import TubeRows

# Margins must fit this many times over, since the program tightens each row a little more.
SPARE = 1.03
# A computed gain takes back at most this share of an input's effect in one step. At 1 it is
# deadbeat, and one period of unknown delay would make it unstable.
MAX_LOOP_GAIN = 0.6
# Each round multiplies the weights on the states by this.
STIFFEN = 2.5
# A round is kept if it shrinks one of the states' margins to this share.
WORTHWHILE = 0.95
ROUNDS = 20
# The gain for the constraints alone wins if it takes the margins below this share.
FAR_BETTER = 1 / 3
# Weights that are added on every state, in turn, until the slowest mode is quick enough.
REGULARISATIONS = (1e-6, 1e-4, 1e-2, 1.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """The margins would still fit `headroom` times over. `multipliers` says which rows bind."""

    errors: Errors
    headroom: float
    multipliers: Array


def choose_gain(model: Lifted, rows: TubeRows) -> Fit:
    """Return the given or the computed gain's fit. Raises AssumptionError if there is no room."""
    if (K := given_gain(model)) is not None:
        best = _fit(model, rows, K)
    else:
        on_states = rows.normals[rows.states]
        for regularisation in REGULARISATIONS:
            weights = block_diag(model.Q + regularisation * np.eye(model.n), model.R)
            weights += 1e-3 * on_states.T @ on_states
            if best := _fit(model, rows, _optimal(model, weights)):
                roomy = best.headroom >= COMFORTABLE
                best = (_stiffened if roomy else _reweighted)(model, rows, weights, best)
                best = _for_constraints(model, rows, best) or best
                break
    if best is None:
        raise too_slow(model, "under tube.gain" if K is not None else "under any gain")
    if best.headroom < SPARE:
        binding = zip(model.rows, best.multipliers / best.multipliers.sum(), strict=True)
        keys = " and ".join(dict.fromkeys(row.key for row, share in binding if share > 0.02))
        verdict = "The tube's margins do not fit" + ("" if K is None else " under tube.gain")
        raise too_tight(verdict, keys, best.headroom, model.problem)
    return best


def given_gain(model: Lifted) -> Array | None:
    """Return `tube.gain` on the lifted state, if it is set. Raises AssumptionError if unstable."""
    if (gain := model.problem.gain) is None:
        return None
    K = np.pad(gain, ((0, 0), (0, model.n - gain.shape[1]))) * model.scale
    K /= model.units.input[:, None]
    if (slowest := stability.spectral_radius(model.A + model.B @ K)) >= 1:
        raise AssumptionError(
            f"tube.gain does not stabilise the model: A + BK has a mode of magnitude "
            f"{slowest:.6g}. The law is u = Kx + c, so check its sign, or leave it out."
        )
    return K


def too_slow(model: Lifted, under: str) -> AssumptionError:
    return AssumptionError(
        f"The model is too slow for the tube: {under}, its motion outlasts the limit of "
        f"{stability.MAX_STEPS:,} steps, or less for a large model. Use a longer period than "
        f"{model.problem.period:g} s, take the slowest state out, or set method: sdp or "
        "adaptive."
    )


def _stiffened(model: Lifted, rows: TubeRows, weights: Array, best: Fit) -> Fit:
    for _ in range(ROUNDS):
        weights[: model.n, : model.n] *= STIFFEN
        K = _optimal(model, weights)
        before = best.errors.hard[-1, rows.states]
        if not before.any() or K is None or stability.spectral_radius(K @ model.B) > MAX_LOOP_GAIN:
            break
        fit = _fit(model, rows, K)
        if fit is None or fit.headroom < min(ROOMY, best.headroom):
            break
        shares = fit.errors.hard[-1, rows.states][before > 0] / before[before > 0]
        if shares.min() > WORTHWHILE or shares.mean() > 1:
            break
        best = fit
    return best


def _for_constraints(model: Lifted, rows: TubeRows, rival: Fit) -> Fit | None:
    """Return the stiffest gain for the half-spaces alone that fits, if it is far better."""
    before = rival.errors.hard[-1, rows.states]
    if not (moved := before > 1e-9).any():
        return None
    outputs = rows.normals[rows.states][moved, : model.n] / before[moved, None]
    # Each input is weighted by its effect on the half-spaces. The faint weight settles the rest.
    effects = stability.responses(outputs, model.A, model.n) @ model.B
    on_inputs = np.diag(np.square(effects).sum(axis=(0, 1)))
    on_states = outputs.T @ outputs
    faint = 1e-8 * np.trace(on_states) * np.eye(model.n + model.m)
    for round_ in range(ROUNDS):
        K = _optimal(model, block_diag(on_states, 1e-2 * STIFFEN**round_ * on_inputs) + faint)
        if K is None or stability.spectral_radius(K @ model.B) > MAX_LOOP_GAIN:
            continue
        if (fit := _fit(model, rows, K)) is None:
            return None
        shares = fit.errors.hard[-1, rows.states][moved] / before[moved]
        if shares.min() > FAR_BETTER:
            return None
        if fit.headroom >= min(ROOMY, rival.headroom) and shares.prod() <= FAR_BETTER:
            return fit
    return None


def _reweighted(model: Lifted, rows: TubeRows, weights: Array, best: Fit) -> Fit:
    fit: Fit | None = best
    for round_ in range(ROUNDS):
        if fit is None or not NONE < best.headroom < COMFORTABLE:
            break
        errors = fit.errors
        reach = np.maximum(errors.hard[-1, rows.indices], 1e-12)
        tight = (model.normals.T * fit.multipliers / reach**2) @ model.normals
        moved = stability.responses(model.E.T, errors.closed.T, len(errors.hard))
        moved = moved.reshape(-1, model.n) @ np.vstack([np.eye(model.n), errors.K]).T
        spread = moved.T @ moved
        share = 2 / (round_ + 4)
        weights = (1 - share) * weights / np.sum(weights * spread)
        weights += share * tight / max(np.sum(tight * spread), 1e-300)
        fit = _fit(model, rows, _optimal(model, weights))
        best = fit if fit and fit.headroom > best.headroom else best
    return best


def _optimal(model: Lifted, weights: Array) -> Array | None:
    """Return the LQR gain for these weights on (ξ, u)."""
    n = model.n
    cross = np.linalg.solve(weights[n:, n:], weights[n:, :n])
    Q = weights[:n, :n] - weights[:n, n:] @ cross
    K = stability.lqr(model.A - model.B @ cross, model.B, (Q + Q.T) / 2, weights[n:, n:])
    return None if K is None else K - cross


def _fit(model: Lifted, rows: TubeRows, K: Array | None) -> Fit | None:
    errors = Errors.under(model, rows, K)
    return None if errors is None else fit_of(model, rows, errors)


def fit_of(model: Lifted, rows: TubeRows, errors: Errors) -> Fit:
    """Find the steady state about which the largest multiple of the margins fits."""
    if not model.rows:
        return Fit(errors, AMPLE, np.zeros(0))
    reach = errors.hard.max(axis=0)[rows.indices]
    result = linprog(
        np.append(np.zeros(model.m), -1.0),
        np.column_stack([model.normals @ model.steady_basis, np.maximum(reach, 1e-6)]),
        model.bounds - model.normals @ model.steady_map @ model.offset,
        bounds=[(None, None)] * model.m + [(None, AMPLE)],
    )
    if result.x is None:
        return Fit(errors, 0.0, np.ones(len(reach)))
    return Fit(errors, float(result.x[-1]), -result.ineqlin.marginals * np.maximum(reach, 1e-6))
