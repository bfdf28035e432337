"""The decision variables: an affine disturbance feedback, and the states' response to it.

    ξ_t = origin + x_t + Σ_{i<t} H_{t,i} (w_i − mean)
    u_t = v_t + Σ_{i<t} M_{t,i} (w_i − mean)

The responses H stay variables, tied by the dynamics, which keeps the program sparse.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.formulation.frame import ShiftedOrigin

NEVER = np.iinfo(np.int32).max


class Responses:
    """Blocks H_{t,i} and M_{t,i} lie side by side, ordered by the age t − i and then by t.

    `stage[p]` and `source[p]` are the t and the i of block p of H. The blocks of M are those
    with t < N, listed in `acted`. The first N blocks of H equal E, and are no variables.
    """

    def __init__(self, frame: ShiftedOrigin, about_mean: bool) -> None:
        model = frame.model
        N = model.horizon
        n = model.n
        m = model.m
        nw = model.nw
        self.frame = frame
        self.model = model
        pairs = [(t, t - age) for age in range(1, N + 1) for t in range(age, N + 1)]
        self.stage, self.source = np.array(pairs).T
        self.acted = np.flatnonzero(self.stage < N)
        self.mean = cp.Parameter(nw) if about_mean else None
        # The lead at which each entry of a variable is decided by the committed inputs.
        self.settled: dict[cp.Variable, Array | int] = {}

        self.x = self.variable((n, N), np.arange(1, N + 1))
        self.v = self.variable((m, N), np.arange(1, N + 1))
        self.later = self.variable((n, nw * len(self.acted)), np.repeat(self.stage[N:], nw))
        self.M = self.variable((m, nw * len(self.acted)), np.repeat(self.stage[self.acted] + 1, nw))
        self.H = cp.hstack([np.tile(model.E, N), self.later])
        # (ξ, u) at the stages 0 to N − 1: its path, and its blocks.
        self.path = cp.vstack([self.x @ sparse.eye(N, k=1, format="csc"), self.v])
        self.blocks = cp.vstack([self.take(self.H, self.acted), self.M])

        drift = frame.drift if self.mean is None else frame.drift + model.E @ self.mean
        self.constraints = [
            self.x == model.AB @ self.path + column(drift) @ np.ones((1, N)),
            self.later == model.AB @ self.blocks,
        ]

    def variable(self, shape: tuple[int, ...], settled: Array | int = NEVER) -> cp.Variable:
        """Return a new variable, whose entries are held once the lead reaches `settled`."""
        variable = cp.Variable(shape)
        self.settled[variable] = settled
        return variable

    def take(self, matrix: cp.Expression, blocks: Array) -> cp.Expression:
        """Return these blocks of the columns of `matrix`."""
        pick = sparse.eye(matrix.shape[1] // self.model.nw, format="csc")[:, blocks]
        return matrix @ sparse.kron(pick, sparse.eye(self.model.nw), format="csc")

    def at_zero(self, path: cp.Expression, blocks: cp.Expression, columns: Array) -> cp.Expression:
        """Return the path under w = 0. Block p of `blocks` belongs to column `columns[p]` of it."""
        if self.mean is None:
            return path
        into = summing(columns, path.shape[1])
        for j, channel in enumerate(np.eye(self.model.nw)):
            path = path - self.mean[j] * (blocks @ sparse.kron(into, channel[:, None], "csc"))
        return path


def summing(groups: Array, count: int) -> sparse.csc_array:
    """Return the matrix that adds each column p into column `groups[p]`."""
    entries = np.ones(len(groups)), (np.arange(len(groups)), groups)
    return sparse.csc_array(entries, shape=(len(groups), count))


def column(vector: cp.Expression) -> cp.Expression:
    return cp.reshape(vector, (vector.size, 1), order="F")
