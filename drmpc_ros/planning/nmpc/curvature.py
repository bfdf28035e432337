"""Second derivatives of costs and constraints, and what makes them positive."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Quadratic
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.nonlinear.stage import StageFunction

if TYPE_CHECKING:
    import casadi as ca


def second_derivatives(
    scalar: StageFunction | Expression | Quadratic, states: Array, inputs: Array, *others: Array
) -> Array:
    """Return the Hessian in [x; u] at each row of the arguments, with 0 where it has none."""
    if isinstance(scalar, Quadratic):
        return np.tile(np.pad(2 * scalar.G, (0, inputs.shape[1])), (len(states), 1, 1))
    return derivatives(scalar, states, inputs, *others)[1]


def derivatives(scalar: StageFunction | Expression, *arguments: Array) -> tuple[Array, Array]:
    """Return the gradient at each row of the arguments, and the same Hessian."""
    gradient = StageFunction(scalar.parameters, _gradient(scalar.function))
    gradients, hessians = gradient.evaluated(*arguments)
    return gradients, hessians if is_tame(hessians) else np.nan_to_num(hessians, posinf=0, neginf=0)


def mirrored(hessians: Array, sizes: Array) -> Array:
    """Return each with |λ| for its eigenvalues λ, which are taken in units of the `sizes`."""
    return _with_eigenvalues(np.abs, hessians, sizes)


def convex_part(hessians: Array, sizes: Array) -> Array:
    """Return each with max(λ, 0) for those eigenvalues."""
    return _with_eigenvalues(lambda values: np.maximum(values, 0.0), hessians, sizes)


def _with_eigenvalues(change: Callable[[Array], Array], hessians: Array, sizes: Array) -> Array:
    used = np.count_nonzero(hessians, axis=0)
    if np.count_nonzero(used) == np.count_nonzero(used.diagonal()):
        return change(hessians)  # A diagonal holds the eigenvalues.
    rows, columns = np.ix_(*[np.flatnonzero(used.sum(axis=0))] * 2)
    scale = sizes[rows] * sizes[columns]
    values, vectors = np.linalg.eigh(hessians[:, rows, columns] * scale)
    found = np.zeros(hessians.shape)
    found[:, rows, columns] = vectors * change(values)[:, None] @ vectors.swapaxes(1, 2) / scale
    return found


@lru_cache(maxsize=256)
def _gradient(function: "ca.Function") -> "ca.Function":
    import casadi as ca

    x, u, *_ = arguments = function.sx_in()
    return ca.Function("gradient", arguments, [ca.gradient(function(*arguments), ca.vertcat(x, u))])


@lru_cache(maxsize=256)
def has_degree(function: "ca.Function", degree: int, fixed: bool = False) -> bool:
    """Whether a stage function's derivatives of this order in x and u are constant.

    If it is `fixed`, its value has no signal and no estimate in it either.
    """
    import casadi as ca

    x, u, d, p, _ = arguments = function.sx_in()
    value = function(*arguments)
    if fixed and _uses(value, [d, p]):
        return False
    for _ in range(degree):
        value = ca.jacobian(ca.vec(value), ca.vertcat(x, u))
    return not _uses(value, [x, u, d, p])


def _uses(value: "ca.SX", symbols: list["ca.SX"]) -> bool:
    import casadi as ca

    used = {each.element_hash() for each in ca.symvar(value)}
    return any(each.element_hash() in used for each in ca.symvar(ca.vertcat(*symbols)))
