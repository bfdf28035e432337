"""Eliminate the states from a linear-quadratic problem, in variables that make its cost |v|².

A Riccati pass gives the optimal feedback K_k, and the Hessian L_k L_k' of each input. With

    u_k = K_k z_k + L_k⁻ᵀ v_k        z_{k+1} = J_k (z_k, u_k)

the cost is that of the optimum plus |v|². The responses follow the closed loop Φ_k, so they stay
well scaled for an unstable plant. All points here are measured from their targets.
"""

from functools import cache, cached_property

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf, dtbtrs

from drmpc_ros.model.arrays import Array

# A weight may be semidefinite, so its diagonal is raised by the first share, or else the second.
DEFINITE = 1e-12, 1e-7


class Condensed:
    """There is a Jacobian for each stage but the last, whose weight is the terminal cost.

    `gains` and `closed` have K_k and Φ_k. They are NaN if the pass fails. The methods take and
    give arrays by stage, with one more axis for several at a time.
    """

    def __init__(self, jacobians: Array, weights: Array) -> None:
        N, n, width = jacobians.shape
        m, self._sizes = width - n, (N, n, width - n)
        self.jacobians, self.weights = jacobians, weights
        factors = _riccati(jacobians, weights)
        self._to_move, self._roots = factors[:N, :m, :m].transpose(0, 2, 1), factors[1:, m:, m:]
        self._to_input = np.linalg.inv(self._to_move)
        self.gains = -self._to_input @ factors[:N, m:, :m].transpose(0, 2, 1)
        self._B = jacobians[:, :, n:]
        self.closed = jacobians[:, :, :n] + self._B @ self.gains
        # z_{k+1} − Φ_k z_k for all stages is one banded triangular matrix, which LAPACK solves.
        band = np.zeros((N + 1) * n * 2 * n)
        band[_band_places(N, n)] = -self.closed.ravel()
        self._band = band.reshape(-1, 2 * n).T

    def from_start(self, start: Array) -> Array:
        """Return the points to which feedback alone takes z₀."""
        added = np.zeros((len(self.weights), *start.shape))
        added[0] = start
        return self._points(added, 0.0)

    def from_moves(self, moves: Array) -> Array:
        N, n, m = self._sizes
        offsets = self._to_input @ moves.reshape(N, m, -1)
        added = np.zeros((N + 1, n, *moves.shape[1:]))
        added[1:] = (self._B @ offsets).reshape(added[1:].shape)
        return self._points(added, offsets)

    def gradients(self, of_points: Array) -> Array:
        """Return the gradients in v of functions that have these in the points."""
        N, n, m = self._sizes
        of_points = of_points.reshape(N + 1, n + m, -1)
        of_inputs = of_points[:N, n:] + self._B.transpose(0, 2, 1) @ self._costates(of_points)
        return (self._to_input.transpose(0, 2, 1) @ of_inputs).reshape(N * m, -1)

    def optimum(self, start: Array, defects: Array, slopes: Array | None) -> Array:
        """Return the best points from z₀, if each of `defects` is added to a next state.

        `slopes` has for each stage a further gradient of the cost at its target.
        """
        N, _, m = self._sizes
        # A defect d before a cost to go z'Pz / 2 is a gradient J'Pd on the stage before.
        pulls = (defects[:, None] @ self._roots) @ self._roots.transpose(0, 2, 1)
        gradients = np.zeros(self.weights.shape[:2]) if slopes is None else slopes.copy()
        gradients[:N] += (pulls @ self.jacobians)[:, 0]
        offsets = -self._to_input @ self.gradients(gradients).reshape(N, m, 1)
        added = np.concatenate([start[None], defects + (self._B @ offsets)[:, :, 0]])
        return self._points(added, offsets)

    def mismatch(self, changes: Array) -> float:
        """Return how far `changes` of the Jacobians add up along the horizon, in units of cost."""
        return float((np.abs(changes) * self._relative).sum(axis=0).max())

    def correction(self, changes: Array, points: Array) -> Array:
        """Return the slopes under which its optimum is that of Jacobians with these `changes`.

        They are ΔJ'λ, for the costates λ along `points`. The error is of second order in ΔJ.
        """
        slopes = np.zeros(points.shape)
        costates = self._costates(self.weights @ points[:, :, None])
        slopes[:-1] = (costates.transpose(0, 2, 1) @ changes)[:, 0]
        return slopes

    def moves_along(self, points: Array) -> Array:
        """Return the v under which the feedback follows these points."""
        n = self._sizes[1]
        offsets = points[:-1, n:, None] - self.gains @ points[:-1, :n, None]
        return (self._to_move @ offsets).ravel()

    @cached_property
    def _relative(self) -> Array:
        """Each entry's row in the units of the cost to go, over its column in those of its own."""
        ahead = np.square(self._roots.transpose(0, 2, 1) @ self.jacobians).sum(axis=1)
        columns = ahead + self.weights[:-1].diagonal(axis1=1, axis2=2) + 1e-100
        return np.sqrt(np.square(self._roots).sum(axis=2)[:, :, None] / columns[:, None])

    def _costates(self, of_points: Array) -> Array:
        """Return the gradients in z₁ to z_N under feedback, from those in the points."""
        N, n, _ = self._sizes
        direct = of_points[:, :n].copy()
        direct[:N] += self.gains.transpose(0, 2, 1) @ of_points[:N, n:]
        return self._solved(direct, "T")[1:]

    def _points(self, added: Array, offsets: Array | float) -> Array:
        """Return the points where z_k = Φz + `added`[k], and each input is Kz plus its offset."""
        N, n, m = self._sizes
        states = self._solved(added, "N")
        points = np.zeros((N + 1, n + m, states.shape[2]))
        points[:, :n], points[:N, n:] = states, self.gains @ states[:N] + offsets
        return points.reshape(N + 1, n + m, *added.shape[2:])

    def _solved(self, added: Array, transposed: str) -> Array:
        flat = added.reshape(self._band.shape[1], -1)
        return dtbtrs(self._band, flat, "L", transposed, "U")[0].reshape(*added.shape[:2], -1)


class Tabulated(Condensed):
    """The same for a problem that serves many times: each response is one product with a table."""

    def __init__(self, jacobians: Array, weights: Array) -> None:
        super().__init__(jacobians, weights)
        N, n, m = self._sizes
        self._of_start = super().from_start(np.eye(n)).reshape(-1, n)
        self._of_moves = super().from_moves(np.eye(N * m)).reshape(-1, N * m)

    def from_start(self, start: Array) -> Array:
        return self._of_start.dot(start).reshape(len(self.weights), -1)

    def from_moves(self, moves: Array) -> Array:
        return self._of_moves.dot(moves).reshape(len(self.weights), -1)


def _riccati(jacobians: Array, weights: Array) -> Array:
    """Return for each stage the Cholesky factor of W + J'P⁺J, in the order (u, z).

    Its lower right block is the square root of that stage's P, which the stage before needs.
    """
    N, n, width = jacobians.shape
    m, order = width - n, _inputs_first(n, width)
    transposed = jacobians.take(order, axis=2).transpose(0, 2, 1)
    sizes = (weights[0].diagonal() + weights[N].diagonal()).take(order)
    for share, least in zip(DEFINITE, (1e-100, 1e-14 * sizes.max()), strict=True):
        # Transposed, each stage is laid out as LAPACK needs it to work in place.
        factors = weights.take(order, axis=1).take(order, axis=2) + np.diag(share * sizes + least)
        factors = factors.transpose(0, 2, 1)
        last, failed = dpotrf(factors[N, m:, m:], 1)
        root = last
        for jacobian, factor in zip(transposed[::-1], factors[N - 1 :: -1], strict=True):
            dsyrk(1.0, jacobian.dot(root), 1.0, factor, 0, 1, 1)
            failed |= dpotrf(factor, 1, 1, 1)[1]
            root = factor[m:, m:]
        if not failed:
            factors[N, m:, m:] = last
            return factors
    return np.full((N + 1, width, width), np.nan)


@cache
def _inputs_first(n: int, width: int) -> Array:
    return np.roll(np.arange(width), width - n)


@cache
def _band_places(N: int, n: int) -> Array:
    """Return where LAPACK's band storage keeps each entry of each Φ_k."""
    stage, row, column = np.indices((N, n, n)).reshape(3, -1)
    return (stage * n + column) * 2 * n + n + row - column
