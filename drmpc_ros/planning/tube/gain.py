"""Choose the tube's gain: a stiff one keeps small margins on the states, and uses up the inputs.

The search starts from the LQR gain of the user's weights. If its margins leave too little room,
weight moves to the rows that bind. Otherwise it is stiffened for as long as that pays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning import dynamics
from drmpc_ros.planning.headroom import AMPLE, COMFORTABLE, NONE, too_tight
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.errors import Errors
from drmpc_ros.planning.tube.rows import Rows

# Margins must fit this many times over, to outlast the tightening in the program.
SPARE = 1.03
# A computed gain takes back at most this share of an input's effect in one step. At 1 it is
# deadbeat, and one period of unknown delay would make it unstable.
MAX_LOOP_GAIN = 0.6
# Each round multiplies the weights on the states by the first. It must shrink the states' margins
# to the second share, and leave the third as headroom.
STIFFEN, WORTHWHILE, ROOMY = 2.5, 0.95, 2.5
ROUNDS = 20
# Weights that are added on every state, in turn, until the slowest mode is quick enough.
REGULARISATIONS = (1e-6, 1e-4, 1e-2, 1.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """The margins would still fit `headroom` times over. `prices` says which model rows bind."""

    errors: Errors
    headroom: float
    prices: Array


def choose_gain(model: Lifted, rows: Rows) -> Fit:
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
                break
    if best is None:
        raise too_slow(model, "under tube.gain" if K is not None else "under any gain")
    if best.headroom < SPARE:
        binding = zip(model.rows, best.prices / best.prices.sum(), strict=True)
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
    if (slowest := dynamics.spectral_radius(model.A + model.B @ K)) >= 1:
        raise AssumptionError(
            f"tube.gain does not stabilise the model: A + BK has a mode of magnitude "
            f"{slowest:.6g}. The law is u = Kx + c, so check its sign, or leave it out."
        )
    return K


def too_slow(model: Lifted, under: str) -> AssumptionError:
    return AssumptionError(
        f"The model is too slow for the tube: {under}, its motion outlasts the limit of "
        f"{dynamics.MAX_STEPS:,} steps, or less for a large model. Use a longer period than "
        f"{model.problem.period:g} s, take the slowest state out, or set method: sdp or "
        "adaptive."
    )


def _stiffened(model: Lifted, rows: Rows, weights: Array, best: Fit) -> Fit:
    for _ in range(ROUNDS):
        weights[: model.n, : model.n] *= STIFFEN
        K, before = _optimal(model, weights), best.errors.hard[-1, rows.states]
        if not before.any() or K is None or dynamics.spectral_radius(K @ model.B) > MAX_LOOP_GAIN:
            break
        fit = _fit(model, rows, K)
        if fit is None or fit.headroom < min(ROOMY, best.headroom):
            break
        shares = fit.errors.hard[-1, rows.states][before > 0] / before[before > 0]
        if shares.min() > WORTHWHILE or shares.mean() > 1:
            break
        best = fit
    return best


def _reweighted(model: Lifted, rows: Rows, weights: Array, best: Fit) -> Fit:
    fit: Fit | None = best
    for round_ in range(ROUNDS):
        if fit is None or not NONE < best.headroom < COMFORTABLE:
            break
        errors = fit.errors
        reach = np.maximum(errors.hard[-1, rows.indices], 1e-12)
        tight = (model.normals.T * fit.prices / reach**2) @ model.normals
        moved = dynamics.responses(model.E.T, errors.closed.T, len(errors.hard))
        moved = moved.reshape(-1, model.n) @ np.vstack([np.eye(model.n), errors.K]).T
        spread, share = moved.T @ moved, 2 / (round_ + 4)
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
    K = dynamics.lqr(model.A - model.B @ cross, model.B, (Q + Q.T) / 2, weights[n:, n:])
    return None if K is None else K - cross


def _fit(model: Lifted, rows: Rows, K: Array | None) -> Fit | None:
    """Find the steady state about which the largest multiple of the margins fits."""
    if (errors := Errors.under(model, rows, K)) is None:
        return None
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
