"""Compute a terminal law and set from the model and the constraints alone.

For a contraction rate λ, the ellipsoid with X = A_K X A_K'/λ + EE'/(1 − λ) is invariant, and the
gain that makes weighted outputs smallest over it is a discounted LQR gain. Starting from the
user's weights, we move weight to the constraints that bind, until the set fits with room to spare.
"""

import math
import warnings

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import minimize_scalar
from scipy.special import expit

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning.headroom import COMFORTABLE, NONE, too_tight
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.formulation.frame import terminal_widths, watched_outputs
from drmpc_ros.planning.sdp.placement import SPARE, Placement
from drmpc_ros.planning.sdp.terminal import Terminal, TerminalPlacement

ROUNDS = 30
# Shares of the weight that the constrained states may start with, the thinnest set first.
THIN_SHARES = 0.9, 0.5, 0.1
# The largest set may shrink, in any direction, this many times as much as the smallest one thins.
MAX_SHRINKAGE = 2.5


def compute_terminal(model: Lifted) -> Terminal:
    """Return a movable terminal set.

    Raises AssumptionError, with what is too tight and a radius that works, if none is found.
    """
    outputs = watched_outputs(model)
    fit = Placement(model, len(outputs))
    weights = _first_weights(model, outputs, fit)
    best = None
    binding = np.zeros(0)
    for round_ in range(ROUNDS):
        terminal = _smallest_set(model, weights)
        widths = terminal_widths(model, terminal)
        terminal, multipliers = fit.place(terminal, widths)
        binding = multipliers * widths + (0.8 * binding if round_ else 0.0)
        if best is None or terminal.headroom > best.headroom:
            best = terminal
        if not NONE < best.headroom < COMFORTABLE:
            break
        per_output = zip(outputs, multipliers, widths, strict=True)
        terms = [
            multiplier / width * C.T @ C for (_, C), multiplier, width in per_output if width > 0
        ]
        tight = np.sum(terms, axis=0)
        share = 2 / (round_ + 4)
        weights = (1 - share) * _unit(weights, terminal) + share * _unit(tight, terminal)
    assert best is not None
    if best.headroom < SPARE:
        shares = zip(outputs, binding / binding.sum(), strict=True)
        keys = " and ".join(dict.fromkeys(key for (key, _), share in shares if share > 0.02))
        raise too_tight("No terminal set fits", keys, best.headroom, model.problem)
    return best


def _first_weights(model: Lifted, outputs: list[tuple[str, Array]], fit: Placement) -> Array:
    """Return the user's weights, with more on the constrained states.

    Every plan ends in the set, so a set that is thin toward a constraint lets plans go near it.
    But its gain uses up the input, so that it cannot grow as large, and long moves are slower.
    """

    def placed(weights: Array) -> Terminal:
        terminal = _smallest_set(model, weights)
        return fit.place(terminal, terminal_widths(model, terminal))[0]

    weights = block_diag(model.Q + 1e-6 * np.eye(model.n), model.R)
    on_states = [C.T @ C for _, C in outputs if C.any() and not C[:, model.n :].any()]
    if not on_states:
        return weights
    plain = placed(weights)
    thin = np.mean([_unit(each, plain) for each in on_states], axis=0)
    for share in THIN_SHARES:
        mixed = (1 - share) * _unit(weights, plain) + share * thin
        terminal = placed(mixed)
        # The largest multiple of the plain set that lies inside this one, with both at size 1.
        inside = 1 / np.linalg.norm(terminal.L @ np.linalg.inv(plain.L), 2)
        thinned = math.sqrt(_spread(thin, terminal))
        if MAX_SHRINKAGE * inside * terminal.headroom >= thinned * plain.headroom:
            return mixed
    return weights


def _smallest_set(model: Lifted, weights: Array) -> Terminal:
    """Return the gain and the invariant set of size 1 with the least weighted spread."""
    n = model.n
    noise = model.E @ model.E.T

    def design(logit: float) -> tuple[float, Array]:
        rate = expit(logit)
        AB = model.AB / np.sqrt(rate)
        A = AB[:, :n]
        B = AB[:, n:]
        try:
            P = solve_discrete_are(A, B, weights[:n, :n], weights[n:, n:], s=weights[:n, n:])
            whole = weights + AB.T @ P @ AB
            K = -np.linalg.solve(whole[n:, n:], whole[n:, :n])
            if np.abs(np.linalg.eigvals(A + B @ K)).max() < 1 - 1e-9:
                return math.log(np.trace(P @ noise) / (1 - rate)), K
        except (np.linalg.LinAlgError, ValueError):
            pass
        # A mode that no input moves is slower than this rate. Point the search to slower ones.
        return 1e3 - logit, np.empty(0)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"xatol": 0.05}
        search = minimize_scalar(lambda logit: design(logit)[0], bounds=(-4, 18), options=options)
        rate = expit(search.x)
        K = design(search.x)[1]
        if not K.size:
            raise AssumptionError(
                "The model is all but unstabilisable: no gain was found that contracts it. "
                "Check model.B for an input that barely acts."
            )
        closed = (model.A + model.B @ K) / np.sqrt(rate)
        thin = np.diag(solve_discrete_lyapunov(closed, noise))
        # A little disturbance on every state gives the set an interior.
        padding = 1e-3 * (1 - rate) * np.diag(np.maximum(thin, 1e-2 * thin.max()))
        X = solve_discrete_lyapunov(closed, noise + padding) / (1 - rate)
    L = np.linalg.inv(np.linalg.cholesky((X + X.T) / 2))
    return Terminal(K, L, TerminalPlacement(np.zeros(n), np.zeros(model.m), SPARE), movable=True)


def _spread(weights: Array, terminal: Terminal) -> float:
    axes = terminal.reach(np.eye(len(weights)))
    return float(np.trace(axes.T @ weights @ axes))


def _unit(weights: Array, terminal: Terminal) -> Array:
    return weights / _spread(weights, terminal)
