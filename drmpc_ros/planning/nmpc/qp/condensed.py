"""Eliminate the states from a linear-quadratic problem, in variables that make its cost |v|².

A Riccati pass gives each stage a triangular R_k, whose last rows take its point p_k = (z_k, u_k) to
the move v_k: how far u_k is from the optimal feedback K_k z_k, in units of cost. So

    z_0 = the start        R_k p_k = v_k        z_{k+1} − J_k p_k = d_k

is one banded triangular system Mp = b, which LAPACK solves. The responses follow the closed loop
Φ_k, so they stay well scaled for an unstable plant.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf, dtbtrs

from drmpc_ros.model.algebra.quick import identity, most
from drmpc_ros.model.arrays import Array

# A stage's matrix may be semidefinite, so its diagonal is raised by the first share of the weights,
# or where that is not enough by the second share of itself.
DEFINITE, MORE_DEFINITE = 1e-12, 1e-9
# LAPACK takes one function at a time, which is the quicker way up to this many products.
MANY = 150_000
_FLIPPED = np.s_[::-1, ::-1, ::-1]


class Condensed:
    """There is a Jacobian for each stage but the last, whose weight is the terminal cost.

    `gains` and `closed` have K_k and Φ_k. They are NaN if the pass fails. Points come in a row for
    each stage, and several sets of them along a first axis.
    """

    def __init__(self, jacobians: Array, weights: Array) -> None:
        N, n, _ = jacobians.shape
        self.jacobians = jacobians
        self.weights = weights
        self._n = n
        factors = _riccati(jacobians, weights)
        self._to_move = factors[:N, n:]
        self._roots = factors[1:, :n, :n]
        self.gains = -np.linalg.solve(factors[:N, n:, n:], factors[:N, n:, :n])
        self.closed = jacobians[:, :, :n] + jacobians[:, :, n:] @ self.gains
        self._band = _banded(factors[:, n:], jacobians)

    def from_start(self, start: Array) -> Array:
        """Return the points to which feedback alone takes z₀."""
        given = np.zeros((*start.shape[:-1], *self.weights.shape[:2]))
        given[..., 0, : self._n] = start
        return self._solved(given, "N")

    def from_moves(self, moves: Array) -> Array:
        """Return the points to which the moves lead from z₀ = 0."""
        several = moves.shape[:-1]
        given = np.zeros((*several, *self.weights.shape[:2]))
        given[..., :-1, self._n :] = moves.reshape(*several, len(self.gains), -1)
        return self._solved(given, "N")

    def moves_along(self, points: Array) -> Array:
        """Return the v under which the feedback follows these points."""
        return (self._to_move @ points[:-1, :, None]).ravel()

    def gradients(self, of_points: Array) -> Array:
        """Return the gradients in v of functions that have these in the points, which are lost."""
        count = len(of_points)
        n = self._n
        if count * self._band.size < MANY:
            return self._solved(of_points, "T")[:, :-1, n:].reshape(count, -1)
        # The same substitution a stage at a time, for all the functions at once.
        found = of_points.transpose(1, 0, 2) @ self._to_point
        onward = self.jacobians @ self._to_point[:-1]
        for k in reversed(range(len(onward))):
            found[k] += found[k + 1, :, :n].dot(onward[k])
        return found[:-1, :, n:].transpose(1, 0, 2).reshape(count, -1)

    def step(self, gradients: Array, defects: Array) -> Array:
        """Return the best change of the points that leaves z₀.

        The cost has these `gradients`, and each next state is off by one of the `defects`.
        """
        n = self._n
        gradients = gradients.copy()
        # A defect d before a cost to go z'Pz / 2 is a further slope Pd.
        gradients[1:, :n] += (self._to_go @ defects[:, :, None])[:, :, 0]
        given = np.zeros(gradients.shape)
        given[:-1, n:] = -self._solved(gradients, "T")[:-1, n:]
        given[1:, :n] = defects
        return self._solved(given, "N")

    def costates(self, gradients: Array) -> Array:
        """Return λ₁ to λ_N: what a change of each z costs under the feedback."""
        return self._solved(gradients.copy(), "T")[1:, : self._n]

    def length(self, defects: Array) -> float:
        """Return √(Σ d'Pd), the size of `defects` in the units of the moves."""
        weighted = self._roots @ defects[:, :, None]
        return math.sqrt(np.vdot(weighted, weighted))

    def mismatch(self, changes: Array) -> float:
        """Return how far `changes` of the Jacobians add up along the horizon, in units of cost."""
        return most(np.add.reduce(np.abs(changes) * self._relative))

    def corrected(self, gradients: Array, changes: Array) -> Array:
        """Return `gradients` plus what makes the step that of Jacobians with these `changes`.

        That is ΔJ'λ, for the costates λ of the gradients. The error is of second order in ΔJ.
        """
        found = gradients.copy()
        found[:-1] += (self.costates(gradients)[:, None] @ changes)[:, 0]
        return found

    @cached_property
    def _to_point(self) -> Array:
        """The map from (z_k, v_k) to p_k."""
        n = self._n
        maps = identity(self.weights.shape[1])[None].repeat(len(self.weights), axis=0)
        maps[:-1, n:, :n] = self.gains
        maps[:-1, n:, n:] = np.linalg.inv(self._to_move[:, :, n:])
        return maps

    @cached_property
    def _to_go(self) -> Array:
        """P₁ to P_N."""
        return self._roots.transpose(0, 2, 1) @ self._roots

    @cached_property
    def _relative(self) -> Array:
        """Each entry's row in the units of the cost to go, over its column in those of its own."""
        ahead = np.square(self._roots @ self.jacobians).sum(axis=1)
        columns = ahead + self.weights[:-1].diagonal(axis1=1, axis2=2) + 1e-100
        return np.sqrt(self._to_go.diagonal(axis1=1, axis2=2)[:, :, None] / columns[:, None])

    def _solved(self, given: Array, transposed: str) -> Array:
        """Return M⁻¹b, or with "T" M⁻ᵀb, in the place of b."""
        columns = given.reshape(-1, self._band.shape[1]).T
        return dtbtrs(self._band, columns, "L", transposed, "N", 1)[0].T.reshape(given.shape)


class Tabulated(Condensed):
    """The same for a problem that serves many times: each response is one product with a table."""

    def __init__(self, jacobians: Array, weights: Array) -> None:
        super().__init__(jacobians, weights)
        N, m, n = self.gains.shape
        self._of_start = super().from_start(np.eye(n)).reshape(n, -1)
        self._of_moves = super().from_moves(np.eye(N * m)).reshape(N * m, -1)

    def from_start(self, start: Array) -> Array:
        return start.dot(self._of_start).reshape(len(self.weights), -1)

    def from_moves(self, moves: Array) -> Array:
        return moves.dot(self._of_moves).reshape(len(self.weights), -1)


def _riccati(jacobians: Array, weights: Array) -> Array:
    """Return for each stage the lower triangular R with R'R = W + J'P⁺J.

    Its upper left block is the square root of that stage's P, which the stage before needs. With
    all axes flipped, R' is a Cholesky factor, and the pass runs forward.
    """
    _, n, width = jacobians.shape
    m = width - n
    transposed = jacobians[_FLIPPED].transpose(0, 2, 1).copy()
    diagonal = weights[0].diagonal() + weights[-1].diagonal()
    raised = (weights + identity(width) * (DEFINITE * diagonal + 1e-100))[_FLIPPED]
    for growth in None, 1 + MORE_DEFINITE * identity(width):
        # Transposed, each stage is laid out as LAPACK needs it to work in place.
        factors = raised.copy().transpose(0, 2, 1)
        roots = factors[:, m:, m:]
        failed = dpotrf(factors[0], 1, 1, 1)[1]
        for jacobian, root, factor in zip(transposed, roots, factors[1:], strict=False):
            if failed:
                break
            dsyrk(1.0, jacobian.dot(root), 1.0, factor, 0, 1, 1)
            if growth is not None:
                factor *= growth
            failed = dpotrf(factor, 1, 1, 1)[1]
        if not failed:
            return factors.transpose(0, 2, 1)[_FLIPPED].copy()
    return np.full(weights.shape, np.nan)


def _banded(to_move: Array, jacobians: Array) -> Array:
    """Return M in LAPACK's band storage, which has each column from its diagonal down."""
    N, n, width = jacobians.shape
    band = np.zeros((N + 1, width * (width + n + 1)))
    # Read in lines that are one entry shorter, a stage's columns all begin at its first row.
    columns = band[:, :-width].reshape(N + 1, width, width + n)
    columns[:, :, n:width] = to_move.transpose(0, 2, 1)
    columns[:N, :, width:] = -jacobians.transpose(0, 2, 1)
    band.reshape(N + 1, width, -1)[:, :n, 0] = 1.0
    return band.reshape(-1, width + n + 1).T
