"""Solve the algebraic equations r(z) = 0 of a model for their unknowns z, as an expression.

Equations that are linear in z, as those of a mass matrix are, are solved in closed form. Others
take a damped Newton iteration at each evaluation, and give NaN where that finds no root.
"""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from drmpc_ros.model.errors import InputError

_ITERATIONS = 100
_STEP_LENGTHS = 1.0, 0.5, 0.25, 1 / 16, 1 / 64, 1 / 1024
_TOLERANCE = 1e-8
# The options of a function that has no derivative.
_OPAQUE: dict[str, Any] = {"is_diff_in": [False], "is_diff_out": [False], "never_inline": True}


def solution(residuals: ca.SX, z: ca.SX, known: ca.SX, guess: Sequence[float]) -> ca.SX:
    """Return z as an expression of the symbols in `known`. Raises InputError."""
    jacobian = ca.jacobian(residuals, z)
    _require_index_one(jacobian, z)
    step = ca.Function("step", [z, known], [-ca.solve(jacobian, residuals)])
    is_smooth = ca.substitute(residuals, known, ca.SX.sym("held", known.numel())).is_smooth()
    if is_smooth and not ca.depends_on(jacobian, z):
        return step(ca.SX.zeros(z.numel()), known)
    given = ca.MX.sym("given", known.numel())
    root = _root(residuals, jacobian, z, known, guess)(given)
    # The root has no derivative of its own. Two Newton steps from it give the first three.
    for _ in range(2):
        root = root + step(root, given)
    return ca.Function("unknowns", [given], [root], {"never_inline": True})(known)


def _require_index_one(jacobian: ca.SX, z: ca.SX) -> None:
    used = np.array(ca.DM(jacobian.sparsity(), 1).full(), dtype=bool)
    names = [str(each) for each in ca.vertsplit(z)]
    for index, name in enumerate(names):
        if not used[index].any():
            raise InputError(
                f"model.algebraic.{name} uses no unknown, so it determines none. If it ties states "
                "together, differentiate it in time until an unknown appears."
            )
        if not used[:, index].any():
            raise InputError(f"model.algebraic.{name} is an unknown that no such equation uses.")
    rank = ca.sprank(jacobian.sparsity())
    if jacobian.is_constant():
        matrix = ca.evalf(jacobian).full()
        for axis in (0, 1):
            matrix = matrix / np.abs(matrix).max(axis=axis, keepdims=True)
        rank = np.linalg.matrix_rank(matrix)
    if rank < len(names):
        raise InputError(
            f"model.algebraic determines only {rank} of the unknowns {', '.join(names):.200}. "
            "Each needs an equation that does not follow from the others."
        )


def _root(
    residuals: ca.SX, jacobian: ca.SX, z: ca.SX, known: ca.SX, guess: Sequence[float]
) -> ca.Function:
    """Takes the known symbols to the root that the damped iteration finds from `guess`."""
    count = z.numel()
    both = ca.vertcat(z, known)
    iterate = ca.Function("iterate", [both], [_damped(residuals, jacobian, z)], _OPAQUE)
    trial = ca.MX.sym("trial", count)
    given = ca.MX.sym("given", known.numel())
    following, size = ca.vertsplit(iterate(ca.vertcat(trial, given)), count)
    # As `iterate` is opaque, this has the Jacobian 1 / size. So CasADi's Newton loop, which has no
    # damping, moves z to `following`, and stops when that is a small share of the size.
    change = ca.Function("change", [trial, given], [(trial - following) / size])
    options = {"max_iter": _ITERATIONS, "abstol": _TOLERANCE, "abstolStep": 0}
    loop = ca.rootfinder("loop", "fast_newton", change, options | {"error_on_fail": False})
    at_root = ca.vertcat(loop(ca.DM(guess), given), given)
    left = ca.Function("left", [both], [ca.solve(jacobian, residuals)])(at_root)
    found = ca.sumsqr(left / iterate(at_root)[count:]) < 100 * _TOLERANCE**2 * count
    return ca.Function("root", [given], [ca.if_else(found, at_root[:count], np.nan)], _OPAQUE)


def _damped(residuals: ca.SX, jacobian: ca.SX, z: ca.SX) -> ca.SX:
    """Return the next iterate, and then a size for each unknown.

    It takes the longest step t·Δ after which ‖J⁻¹r‖ has fallen, which holds in any units of r.
    """
    inverse = ca.inv(jacobian)
    step = -ca.mtimes(inverse, residuals)
    size = ca.fabs(z) + ca.fabs(step) + 1e-6 * ca.norm_inf(z) + 1e-30
    following = z + _STEP_LENGTHS[-1] * step
    for length in reversed(_STEP_LENGTHS[:-1]):
        trial = z + length * step
        left = ca.mtimes(inverse, ca.substitute(residuals, z, trial))
        falls = ca.norm_2(left / size) <= (1 - length / 4) * ca.norm_2(step / size)
        following = ca.if_else(falls, trial, following)
    return ca.vertcat(following, size)
