"""Worst-case expectation and AVaR of a quadratic loss, through conic duality.

An `Envelope` is a quadratic in the disturbances with a bound. Any loss that stays below it on
the support has a worst-case risk of at most that bound. The controller's cost, its quadratic
constraints and its back-offs are all made of envelopes.

Envelopes are forms in [w_1; …; w_k; 1], with each w scaled to the unit ball. Under product
ambiguity each stage's law lies in its own set. The stages need not be independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from drmpc_ros.ambiguity.sets import CONSTANT, AmbiguitySet
from drmpc_ros.model.arrays import Array, numbers
from drmpc_ros.model.errors import DrmpcError, InputError

# The upper and the lower bound on one stage's E[zz'], as arrays or cvxpy parameters.
MomentBounds = tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Envelope:
    form: cp.Expression
    bound: cp.Expression
    constraints: list[cp.Constraint]


def worst_case_expectation(loss: Any, sets: AmbiguitySet | Sequence[AmbiguitySet]) -> float:
    """Return a bound on sup E[v'·loss·v], where v = [w_1; …; w_k; 1] in the user's units.

    `sets` is one set, or one per stage. The bound is exact for one stage.
    """
    return worst_case_avar(loss, sets, 1.0)


def worst_case_avar(loss: Any, sets: AmbiguitySet | Sequence[AmbiguitySet], alpha: float) -> float:
    """Return a bound on sup AVaR_alpha[v'·loss·v]: the mean of the worst `alpha` of outcomes.

    Level 1 is the expectation, and level 0 the largest loss on the support. See
    `worst_case_expectation` for the rest. Raises InputError if the sizes do not match.
    """
    stages = [sets] if isinstance(sets, AmbiguitySet) else list(sets)
    axes = np.concatenate([*(stage.radius for stage in stages), [1.0]])
    loss = numbers(loss, "loss")
    if loss.shape != (len(axes), len(axes)) or len({len(stage.radius) for stage in stages}) != 1:
        raise InputError(
            f"loss has shape {loss.shape}, but should be {len(axes)} by {len(axes)}, "
            "over one or more sets of equal dimension."
        )
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha is {alpha}, but should lie between 0 and 1.")
    loss = (loss + loss.T) / 2 * np.outer(axes, axes)
    size = np.abs(loss).max() or 1.0
    envelope = avar_envelope([(stage.upper, stage.lower) for stage in stages], alpha)
    covers = nonnegative_on_support(envelope.form - loss / size, len(stages))
    problem = cp.Problem(cp.Minimize(envelope.bound), envelope.constraints + covers)
    problem.solve(solver=cp.CLARABEL)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise DrmpcError(f"the risk is {problem.status}: no law on the support lies in the set.")
    return float(size * problem.value)


def expectation_envelope(stages: Sequence[MomentBounds]) -> Envelope:
    """Return τ + Σ z_i'(Λ_i − V_i)z_i, with the bound τ + Σ tr(Λ_i upper_i) − tr(V_i lower_i)."""
    channels = stages[0][0].shape[0] - 1
    side = channels * len(stages) + 1
    bound = cp.Variable()
    form = bound * corner(side)
    constraints = []
    for index, (upper, lower) in enumerate(stages):
        Lambda = symmetric(channels + 1)
        V = symmetric(channels + 1)
        columns = [*range(index * channels, (index + 1) * channels), side - 1]
        z = sparse.csr_array(([1.0] * channels + [CONSTANT], (range(channels + 1), columns)))
        form = form + z.T @ (Lambda - V) @ z
        bound = bound + cp.sum(cp.multiply(upper, Lambda) - cp.multiply(lower, V))
        constraints += [Lambda >> 0, V >> 0]
    return Envelope(form, bound, constraints)


def avar_envelope(stages: Sequence[MomentBounds], alpha: float) -> Envelope:
    """Return the envelope for AVaR = min τ + E[(loss − τ)₊] / alpha."""
    if alpha == 1:
        return expectation_envelope(stages)
    threshold = cp.Variable()
    flat = threshold * corner((stages[0][0].shape[0] - 1) * len(stages) + 1)
    if alpha == 0:
        return Envelope(flat, threshold, [])
    tail = expectation_envelope(stages)
    positive = nonnegative_on_support(tail.form, len(stages))
    return Envelope(flat + tail.form, threshold + tail.bound / alpha, tail.constraints + positive)


def nonnegative_on_support(form: cp.Expression, stages: int) -> list[cp.Constraint]:
    """Return the S-procedure's certificate that `form` is nonnegative on the unit balls."""
    relaxed, signs = s_procedure(form, stages)
    return [signs, relaxed >> 0]


def s_procedure(form: cp.Expression, stages: int) -> tuple[cp.Expression, cp.Constraint]:
    """Return form − Σ s_i (1 − ‖w_i‖²), with one multiplier per stage, and s ≥ 0."""
    multipliers = cp.Variable(stages)
    each = np.repeat(np.eye(stages), (form.shape[0] - 1) // stages, axis=0)
    return form + cp.diag(np.vstack([each, -np.ones(stages)]) @ multipliers), multipliers >= 0


def symmetric(side: int) -> cp.Expression:
    """Return a symmetric matrix over a plain vector variable, whose entries keep their place."""
    place = np.zeros((side, side), dtype=int)
    place[np.triu_indices(side)] = np.arange(side * (side + 1) // 2)
    mirrored = np.maximum(place, place.T).ravel()
    spread = sparse.csr_array((np.ones(side * side), (np.arange(side * side), mirrored)))
    return cp.reshape(spread @ cp.Variable(spread.shape[1]), (side, side), order="F")


def corner(side: int) -> Array:
    """Return the form of the constant 1."""
    return np.diag([0.0] * (side - 1) + [1.0])
