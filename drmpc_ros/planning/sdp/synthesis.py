"""Compute a terminal law and set from the model and the constraints alone.

For a contraction rate λ, the ellipsoid with X = A_K X A_K'/λ + EE'/(1 − λ) is invariant, and the
gain that makes weighted outputs smallest over it is a discounted LQR gain. Starting from the
user's weights, we move weight to the constraints that bind, until the set fits with room to spare.
"""

import itertools
import math
import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag, solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import minimize_scalar
from scipy.special import expit

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning.headroom import AMPLE, COMFORTABLE, NONE, too_tight
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.formulation.frame import Frame, terminal_widths, watched_outputs
from drmpc_ros.planning.sdp.terminal import Anchor, Terminal

ROUNDS = 30
# The set must be larger than the smallest invariant one by this factor, to outlast rounding.
SPARE = 1.001
# A bound this many widths away would only swamp the solver.
FAR = 1e4
# Shares of the weight that the constrained states may start with, the thinnest set first.
THIN_SHARES = 0.9, 0.5, 0.1
# The largest set may shrink, in any direction, this many times as much as the smallest one thins.
MAX_SHRINKAGE = 2.5


def compute_terminal(model: Lifted) -> Terminal:
    """Return a movable terminal set.

    Raises AssumptionError, with what is too tight and a radius that works, if none is found.
    """
    outputs = watched_outputs(model)
    fit = _Fit(model, len(outputs))
    weights = _first_weights(model, outputs, fit)
    best, binding = None, np.zeros(0)
    for round_ in range(ROUNDS):
        terminal = _smallest_set(model, weights)
        widths = terminal_widths(model, terminal)
        terminal, prices = fit.place(terminal, widths)
        binding = prices * widths + (0.8 * binding if round_ else 0.0)
        if best is None or terminal.headroom > best.headroom:
            best = terminal
        if not NONE < best.headroom < COMFORTABLE:
            break
        priced = zip(outputs, prices, widths, strict=True)
        terms = [price / width * C.T @ C for (_, C), price, width in priced if width > 0]
        tight = np.sum(terms, axis=0)
        share = 2 / (round_ + 4)
        weights = (1 - share) * _unit(weights, terminal) + share * _unit(tight, terminal)
    assert best is not None
    if best.headroom < SPARE:
        shares = zip(outputs, binding / binding.sum(), strict=True)
        keys = " and ".join(dict.fromkeys(key for (key, _), share in shares if share > 0.02))
        raise too_tight("No terminal set fits", keys, best.headroom, model.problem)
    return best


def placed_anew(model: Lifted, terminal: Terminal) -> Terminal:
    """Return a computed set with the anchor and the headroom that it has in `model`."""
    widths = terminal_widths(model, terminal)
    return _Fit(model, len(widths)).place(terminal, widths)[0]


class _Fit:
    """Find the steady state about which the largest multiple of a set meets the constraints."""

    def __init__(self, model: Lifted, count: int) -> None:
        self._frame, self._origin = Frame(model), _near_the_constraints(model)
        self._centre, self._multiple = cp.Variable(model.n + model.m), cp.Variable()
        self._widths, reached = cp.Parameter(count + 1), cp.Variable(count + 1)
        self._reaches = reached >= self._multiple * self._widths
        constraints = [self._reaches, self._multiple <= AMPLE]
        constraints += self._frame.fits(self._centre, reached)
        self._problem = cp.Problem(cp.Maximize(self._multiple), constraints)

    def place(self, terminal: Terminal, widths: Array) -> tuple[Terminal, Array]:
        """Return the set with its anchor and headroom, and the price of each width."""
        self._widths.value = np.append(widths, 0.0)
        found = self._solve(FAR * max(widths.max(initial=0.0), 1.0))
        if not found or self._multiple.value <= NONE:
            found = self._solve(np.inf)
        if not found:
            return replace(terminal, headroom=0.0), np.ones(len(widths))
        state, held = np.split(self._centre.value, [len(self._origin)])
        anchor = Anchor(self._origin + state, held, SPARE)
        placed = replace(terminal, anchor=anchor, headroom=float(self._multiple.value))
        return placed, np.maximum(self._reaches.dual_value[:-1], 0.0)

    def _solve(self, reach: float) -> bool:
        for parameter, value in self._frame.values(self._origin, self._frame.model.bounds, reach):
            parameter.value = value
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                self._problem.solve(solver=cp.CLARABEL)
            except cp.SolverError:
                return False
        return self._multiple.value is not None


def _first_weights(model: Lifted, outputs: list[tuple[str, Array]], fit: _Fit) -> Array:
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


def _near_the_constraints(model: Lifted) -> Array:
    """Return the origin, moved toward each constraint that excludes it and toward no other."""
    half_spaces = [
        (row.normal[None, : model.n], np.array([row.bound])) for row in model.half_spaces
    ]
    pulls = half_spaces + [(quadratic.F, -quadratic.f) for quadratic in model.quadratics]
    point, pulling = np.zeros(model.n), np.zeros(len(pulls), dtype=bool)
    while True:
        excess = [(a @ point - b).item() for a, b in half_spaces]
        excess += [
            np.sum((q.F @ point + q.f) ** 2) + 2 * q.g @ point + q.gamma for q in model.quadratics
        ]
        broken = np.greater(excess, 0) & ~pulling
        if not broken.any():
            return point
        pulling |= broken
        rows, values = zip(*itertools.compress(pulls, pulling), strict=True)
        point = np.linalg.lstsq(np.vstack(rows), np.concatenate(values), rcond=None)[0]


def _smallest_set(model: Lifted, weights: Array) -> Terminal:
    """Return the gain and the invariant set of size 1 with the least weighted spread."""
    n, noise = model.n, model.E @ model.E.T

    def design(logit: float) -> tuple[float, Array]:
        rate = expit(logit)
        AB = model.AB / np.sqrt(rate)
        A, B = AB[:, :n], AB[:, n:]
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
        rate, K = expit(search.x), design(search.x)[1]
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
    return Terminal(K, L, Anchor(np.zeros(n), np.zeros(model.m), SPARE), movable=True)


def _spread(weights: Array, terminal: Terminal) -> float:
    axes = terminal.reach(np.eye(len(weights)))
    return float(np.trace(axes.T @ weights @ axes))


def _unit(weights: Array, terminal: Terminal) -> Array:
    return weights / _spread(weights, terminal)
