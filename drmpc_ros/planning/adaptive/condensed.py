"""Eliminate the states from a linear-quadratic problem, in variables that make its cost |v|².

A Riccati pass gives the optimal feedback K_k, and the Hessian L_k L_k' of each input. With

    u_k = K_k z_k + L_k⁻ᵀ v_k        z_{k+1} = J_k (z_k, u_k)

the cost is that of the optimum plus |v|². The responses follow the closed loop Φ_k, so they stay
well scaled for an unstable plant. All points here are measured from their targets.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf

from drmpc_ros.model.arrays import Array

# Each diagonal entry is raised by this share, so that a weight may be semidefinite.
DEFINITE = 1e-12


class Condensed:
    """`of_start[k]` takes z₀ to the point of stage k, and `of_moves[k]` takes v there.

    There is a Jacobian for each stage but the last. `weights` has one for every stage, the last
    being the terminal cost. `gains` and `closed` have K_k and Φ_k. All is NaN if the pass fails.
    """

    def __init__(self, jacobians: Array, weights: Array) -> None:
        N, n, width = jacobians.shape
        m, self._weights = width - n, weights
        factors = _riccati(jacobians, weights)
        to_input = np.linalg.inv(factors[:, :m, :m]).transpose(0, 2, 1)
        self._to_move = factors[:, :m, :m].transpose(0, 2, 1)
        self.gains = -to_input @ factors[:, m:, :m].transpose(0, 2, 1)
        self.closed = jacobians[:, :, :n] + jacobians[:, :, n:] @ self.gains

        stages, response = np.arange(N), np.zeros((N + 1, width, n + N * m))
        states, pushes = response[:, :n], jacobians[:, :, n:] @ to_input
        states[0, :, :n] = np.eye(n)
        for k, closed in enumerate(self.closed):
            np.dot(closed, states[k], out=states[k + 1])
            states[k + 1, :, n + k * m : n + (k + 1) * m] = pushes[k]
        response[:N, n:] = self.gains @ states[:N]
        columns = n + m * stages[:, None, None] + np.arange(m)
        response[stages[:, None, None], n + np.arange(m)[:, None], columns] = to_input
        self.of_start = np.ascontiguousarray(response[:, :, :n])
        self.of_moves = np.ascontiguousarray(response[:, :, n:])
        self._shape = N + 1, width
        self._from_start = self.of_start.reshape(-1, n)
        self._from_moves = self.of_moves.reshape(-1, N * m)

    def from_start(self, start: Array) -> Array:
        """Return the points to which feedback alone takes z₀."""
        return self._from_start.dot(start).reshape(self._shape)

    def from_moves(self, moves: Array) -> Array:
        return self._from_moves.dot(moves).reshape(self._shape)

    def forced(self, defects: Array, slopes: Array | None) -> Array:
        """Return the optimal points from z₀ = 0, if each of `defects` is added to a next state.

        `slopes` has for each stage a further gradient of the cost at its target.
        """
        points, n = np.zeros(self._shape), defects.shape[1]
        states = points[:, :n]
        for k, closed in enumerate(self.closed):
            states[k + 1] = closed.dot(states[k]) + defects[k]
        points[:-1, n:] = (self.gains @ states[:-1, :, None])[:, :, 0]
        gradients = (self._weights @ points[:, :, None])[:, :, 0]
        gradients = gradients if slopes is None else gradients + slopes
        return points - self.from_moves(gradients.ravel().dot(self._from_moves))

    def moves_along(self, points: Array) -> Array:
        """Return the v under which the feedback follows these points."""
        n = self.closed.shape[1]
        offsets = points[:-1, n:, None] - self.gains @ points[:-1, :n, None]
        return (self._to_move @ offsets).ravel()


def _riccati(jacobians: Array, weights: Array) -> Array:
    """Return for each stage the Cholesky factor of W + J'P⁺J, in the order (u, z).

    Its lower right block is the square root of that stage's P, which the stage before needs.
    """
    N, n, width = jacobians.shape
    m, order = width - n, np.roll(np.arange(width), width - n)
    raised, least = 1 + DEFINITE * np.eye(width), 1e-100 * np.eye(width)
    transposed = np.ascontiguousarray(jacobians.transpose(0, 2, 1)[:, order])
    stage_weights = weights[:, order[:, None], order] + least
    factors = np.empty((N, width, width))
    root, failed = dpotrf((stage_weights[N] * raised)[m:, m:], 1)
    for k in range(N - 1, -1, -1):
        if failed:
            break
        ahead = transposed[k].dot(root)
        factors[k], failed = dpotrf((ahead.dot(ahead.T) + stage_weights[k]) * raised, 1)
        root = factors[k, m:, m:]
    return np.full(factors.shape, np.nan) if failed else factors
