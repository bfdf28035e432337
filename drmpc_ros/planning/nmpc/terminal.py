"""What comes after the horizon: the cost to go, and a tail in which the plant can come to rest.

In the tail, u = Kz + c about a steady state. The offset c is a constant, plus a few terms that die
out. A plan whose tail keeps the constraints has braked in time, however short its horizon is.
"""

import math
from functools import cached_property

import numpy as np

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.algebra.quick import identity, most, solved
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.layout import StageLayout

# The tail lasts this many of its time constants, and its constraints are read at so many stages.
TIME_CONSTANTS, SAMPLES = 6, 24
# The rates at which the terms of c die out, per time constant.
RATES = np.array([0.0, 1.0, 2.0, 4.0])
# Its time constant is the closed loop's, but from the first to the second number of horizons.
SHORTEST, LONGEST = 1, 10
# A Jacobian that differs by less than this share of its rows is the same.
ALIKE = 0.02


class TerminalCost:
    """The cost to go z'Pz of p'Wp under one Jacobian, its gain `K`, and the loop it has `closed`.

    The cost is summed until it converges, or over `steps` at most. Where it still grows then, what
    the inputs cannot steer counts for the `unsteered` steps only, if those are given.
    """

    def __init__(
        self,
        layout: StageLayout,
        sizes: Sizes,
        jacobian: Array,
        W: Array,
        steps: float,
        unsteered: int = 0,
    ) -> None:
        n = layout.n
        self._layout = layout
        self.jacobian = jacobian
        self._B = jacobian[:, n:]
        size = layout.steady(sizes.state, sizes.input)
        self._scaling = size / size[:n, None]
        scaled = _cost_to_go(jacobian * self._scaling, W * np.outer(size, size), steps, unsteered)
        self.P = scaled / np.outer(size[:n], size[:n])
        H = W + jacobian.T @ self.P @ jacobian
        self._hessian = H[n:, n:]
        self.K = -solved(H[n:, n:], H[n:, :n])
        self.closed = jacobian[:, :n] + self._B @ self.K
        moves = np.abs(jacobian - np.eye(*jacobian.shape)) * self._scaling
        self._largest = moves.max(axis=1, keepdims=True)

    def serves(self, jacobian: Array, alike: float = ALIKE) -> bool:
        changes = np.abs(jacobian - self.jacobian) * self._scaling
        return most(changes - alike * self._largest) <= 1e-12

    @cached_property
    def tail(self) -> tuple[Array, Array, Array] | None:
        """The maps to the tail's sampled points, from its first z and from its own moves.

        The moves' cost is their squared length. Last comes the number of periods that each sample
        stands for. There is no tail if the loop is unstable.
        """
        n = self._layout.n
        m = self._layout.m
        N = self._layout.horizon
        if not (slowest := stability.spectral_radius(self.closed)) < 1 + 1e-6:
            return None
        constant = -1 / math.log(min(max(slowest, 0.1), 1 - 1e-9))
        constant = min(max(constant, SHORTEST * N), LONGEST * N)
        steps = np.arange(math.ceil(TIME_CONSTANTS * constant) + 1)
        terms = np.linalg.qr(np.exp(-np.outer(steps / constant, RATES)))[0]
        to_input = np.linalg.inv(np.linalg.cholesky(self._hessian)).T
        offsets = np.einsum("kt,ij->kitj", terms, to_input).reshape(len(steps), m, -1)
        offsets = np.pad(offsets, ((0, 0), (0, 0), (n, 0)))
        states = np.zeros((len(steps), n, offsets.shape[2]))
        pushes = self._B @ offsets
        states[0, :, :n] = np.eye(n)
        for k in steps[:-1].tolist():
            states[k + 1] = self.closed.dot(states[k]) + pushes[k]
        read = np.unique(np.round(np.linspace(0, 1, SAMPLES) ** 2 * steps[-1]).astype(int))
        points = np.concatenate([states[read], self.K @ states[read] + offsets[read]], axis=1)
        return points[:, :, :n], points[:, :, n:], np.gradient(read)


def _cost_to_go(jacobian: Array, W: Array, steps: float, unsteered: int) -> Array:
    """Solve the Riccati equation by doubling: each pass takes the sum twice as far.

    Unlike a direct method, this has an answer where a linearisation cannot be steered.
    """
    n = len(jacobian)
    B = jacobian[:, n:]
    cross = solved(W[n:, n:], W[n:, :n])
    A = jacobian[:, :n] - B @ cross
    G = B @ solved(W[n:, n:], B.T)
    P = W[:n, :n] - W[:n, n:] @ cross
    before = added = np.zeros((n, n))
    for _ in range(math.ceil(math.log2(steps))):
        both = solved(identity(n) + G.dot(P), np.concatenate([A, G], axis=1))
        before = added
        added = A.T.dot(P).dot(both[:, :n])
        G = G + A.dot(both[:, n:]).dot(A.T)
        A = A.dot(both[:, :n])
        # A mode that cannot be steered has blown up. The products do not depend on the units.
        if not most(np.abs(A * A.T)) < 1e12:
            break
        P = P + (added + added.T) / 2
        if (added.diagonal() <= 1e-13 * P.diagonal()).all():
            break
    else:
        # The second half of the sum is twice its second quarter: it grows alike in every step.
        if unsteered and (np.abs(added - 2 * before).diagonal() <= 1e-4 * P.diagonal()).all():
            return P - (added + added.T) * (1 - unsteered / steps)
    return P
