"""Radau IIA collocation at three points, of order 5. It is stable however stiff the model is.

The increments Z_i = x(c_i h) − x solve Z = h (A ⊗ I) f(x + Z), and the last one ends the step.
Newton's method for that has the matrix M = I − h (A ⊗ I) diag(∂f/∂x), which also gives the
step's Jacobian: M ∂Z = h (A ⊗ I) ∂f.
"""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.rowwise import Rowwise

_POINTS = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_STAGES = len(_POINTS)
_POWERS = np.arange(1, _STAGES + 1)
# A integrates the polynomial through the points, from 0 to each of them.
_A = (_POINTS[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_POINTS[:, None] ** (_POWERS - 1))
_ITERATIONS = 10
# Newton's method ends on a correction below this share of Z, which leaves about its square.
_TOLERANCE = 1e-4
_ROUNDING = 1e-12


def radau_step(rates: Rowwise, rows: Array, n: int) -> tuple[Array, Array]:
    """Return the next state and its Jacobian for each row [x, …, h], or NaN where Newton fails."""
    count = len(rows)
    x = rows[:, None, :n]
    size = np.abs(rows[:, :n])
    hA = rows[:, -1, None, None] * _A
    points = np.repeat(rows[:, None], _STAGES, axis=1)
    Z = np.zeros((count, _STAGES, n))
    identity = np.eye(_STAGES * n)
    for _ in range(_ITERATIONS):
        points[:, :, :n] = x + Z
        f, slopes = rates(points.reshape(count * _STAGES, -1))
        slopes = slopes.reshape(count, _STAGES, n, -1)
        blocks = hA[:, :, None, :, None] * slopes[:, None, :, :, :n].transpose(0, 1, 3, 2, 4)
        M = identity - blocks.reshape(count, _STAGES * n, -1)
        both = np.concatenate([f.reshape(count, _STAGES, n, 1), slopes], axis=3)
        right = (hA @ both.reshape(count, _STAGES, -1)).reshape(both.shape)
        right[..., 0] -= Z
        solved = _solved(M, right.reshape(count, _STAGES * n, -1)).reshape(both.shape)
        correction = solved[..., 0]
        Z += correction
        jacobian = solved[:, -1, :, 1:] + np.eye(n, slopes.shape[-1])
        noise = _ROUNDING * (size + np.einsum("kij,kj->ki", np.abs(jacobian[:, :, :n]), size))
        allowed = _TOLERANCE * np.abs(Z).max(axis=1) + noise
        unsettled = (np.abs(correction).max(axis=1) > allowed).any(axis=1)
        if not unsettled.any():
            break
    following = x[:, 0] + Z[:, -1]
    following[unsettled] = np.nan
    return following, jacobian


def _solved(M: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(M, right)
    except np.linalg.LinAlgError:
        M[np.linalg.slogdet(M)[0] == 0] = np.nan
        return np.linalg.solve(M, right)
