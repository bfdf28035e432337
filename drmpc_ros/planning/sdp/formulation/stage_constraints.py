"""Constraints along the horizon: half-spaces and input limits as cones, quadratics as LMIs."""

import cvxpy as cp
import numpy as np

from drmpc_ros.ambiguity.risk import MomentBounds, avar_envelope, corner, s_procedure, symmetric
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.formulation.responses import Responses, column, summing

# Each stage is tighter than the one before by this much, in internal units. A shifted policy
# then has room to spare, which absorbs the solver's rounding.
MARGIN = 2e-6


def half_space_constraints(
    responses: Responses, back_offs: cp.Parameter, slack: cp.Variable
) -> list[cp.Constraint]:
    """a'h_t + Σ_{i<t−1} ‖H_{t,i}'a‖ + κ ≤ b, for t from 1 to N − 1."""
    model = responses.model
    count = len(model.half_spaces)
    N = model.horizon
    older = np.arange(N - 1, len(responses.acted))
    peaks, cones = _peaks(responses, model.normals[:count], older, 0)
    rooms = column(responses.frame.rooms[:count] - back_offs) @ np.ones((1, N - 1))
    return [*cones, peaks[:, 1:] <= rooms + slack]


def limit_constraints(responses: Responses) -> list[cp.Constraint]:
    """Each input limit holds for every disturbance in the support, for t from 0 to N − 1."""
    model = responses.model
    count = len(model.half_spaces)
    peaks, cones = _peaks(responses, model.normals[count:], np.arange(len(responses.acted)), 1)
    return [*cones, peaks <= column(responses.frame.rooms[count:]) @ np.ones((1, model.horizon))]


def _peaks(
    responses: Responses, normals: Array, blocks: Array, lag: int
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Return each row's largest value at each stage, when the disturbances of `blocks` act."""
    model = responses.model
    stages = responses.stage[responses.acted]
    N = model.horizon
    peaks = responses.at_zero(normals @ responses.path, normals @ responses.blocks, stages)
    peaks = peaks + MARGIN * np.tile(np.arange(N), (len(normals), 1))
    if not len(blocks):
        return peaks, []
    # Opposite rows, such as an upper and a lower bound, share their norms.
    signs = np.sign(normals[np.arange(len(normals)), np.abs(normals).round(9).argmax(axis=1)])
    rounded = (normals * signs[:, None]).round(12) + 0.0
    _, first, which = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    norms = responses.variable((len(blocks), len(first)), stages[blocks, None] + lag)
    effects = (normals[first] @ responses.take(responses.blocks, blocks)).T
    effects = cp.reshape(effects, (model.nw, norms.size), order="F")
    spreads = summing(which.ravel(), len(first)) @ norms.T @ summing(stages[blocks], N)
    return peaks + spreads, [cp.SOC(cp.vec(norms, order="F"), effects, axis=0)]


def quadratic_constraints(
    responses: Responses, index: int, bounds: MomentBounds, slack: cp.Expression
) -> list[cp.Constraint]:
    """An AVaR envelope in w_{t−1} covers the quadratic, whatever the earlier disturbances were.

    With y = Fξ + f, that is one LMI over (w_0, …, w_{t−1}, 1, y). Each earlier w_i meets only
    (1, y) in it, so it splits exactly into one small LMI per disturbance.
    """
    model = responses.model
    stages = responses.stage[responses.acted]
    quadratic = model.quadratics[index]
    f, gamma = responses.frame.quadratics[index]
    nw = model.nw
    outputs = np.vstack([-quadratic.g, quadratic.F])
    rank = len(quadratic.F)
    effects = outputs @ responses.blocks[: model.n]
    nominal = responses.at_zero(outputs @ responses.path[: model.n], effects, stages)
    place = np.eye(nw + 1 + rank)
    last = place[:nw]
    one = place[nw : nw + 1]
    y = place[nw + 1 :]
    constraints = []
    for t in range(1, model.horizon):
        envelope = avar_envelope([bounds], quadratic.alpha)
        form, sign = s_procedure(envelope.form + (2 * nominal[0, t] - gamma) * corner(nw + 1), 1)
        cross = place[nw:].T @ outputs @ model.E @ last + y.T @ column(nominal[1:, t] + f) @ one
        whole = place[: nw + 1].T @ form @ place[: nw + 1] + cross + cross.T + y.T @ y
        own = [*envelope.constraints, sign, envelope.bound + MARGIN * t <= slack[t - 1]]
        for block in np.flatnonzero(stages == t)[1:]:
            multiplier, T, cone = split_block(effects[:, block * nw : (block + 1) * nw])
            whole = whole - multiplier * (one.T @ one) - place[nw:].T @ T @ place[nw:]
            own.append(cone)
        own.append(whole >> 0)
        for constraint in own:
            for variable in constraint.variables():
                responses.settled.setdefault(variable, t)
        constraints += own
    return constraints


def split_block(Z: cp.Expression) -> tuple[cp.Variable, cp.Expression, cp.Constraint]:
    """Return s, T and [sI, Z'; Z, T] ⪰ 0, which bounds 2y'Zw by s + y'Ty for ‖w‖ ≤ 1."""
    multiplier = cp.Variable()
    T = symmetric(Z.shape[0])
    return multiplier, T, cp.bmat([[multiplier * np.eye(Z.shape[1]), Z.T], [Z, T]]) >> 0
