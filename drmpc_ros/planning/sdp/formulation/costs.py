"""The two costs, on the distance to each stage's target.

Both are divided by a `size` near that distance, so that a far target does not swamp the solver.
"""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from drmpc_ros.ambiguity.risk import MomentBounds, expectation_envelope, s_procedure
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.conic.compiled import Square
from drmpc_ros.planning.sdp.formulation.frame import Values
from drmpc_ros.planning.sdp.formulation.responses import Responses, column
from drmpc_ros.planning.target import Targets


@dataclass(frozen=True, eq=False)
class CostTargets:
    """`points` has (ξ, u) at the stages 0 to N, a motion of the model under the disturbance `mean`.

    ξ is measured from the origin.
    """

    points: Array
    mean: Array
    size: float

    @classmethod
    def seen_from(cls, origin: Array, targets: Targets) -> "CostTargets":
        points = targets.stages.copy()
        points[:, : len(origin)] -= origin
        distance = max(float(np.abs(points).max()), 1.0)
        # Powers of 16 change seldom, and each change sets the solver up anew.
        return cls(points, targets.mean, 16.0 ** round(math.log(distance, 16)))


class ExpectedCost:
    """The expectation under independent disturbances with a given mean and covariance.

    That is the cost of the mean path plus tr(H'QH·covariance) and tr(M'RM·covariance) over all
    blocks: a sparse quadratic.
    """

    def __init__(self, responses: Responses, weight: cp.Parameter) -> None:
        model = responses.model
        N = responses.model.horizon
        n = model.n
        stage = responses.stage[N:]
        self.covariance = cp.Parameter((model.nw, model.nw))
        self._weighted_targets = cp.Parameter((N + 1, n + model.m))
        self.squares = [
            Square(responses.x, range(N - 1), model.Q, weight),
            Square(responses.x, [N - 1], model.Qf, weight),
            Square(responses.v, range(N), model.R, weight),
            Square(responses.later, np.flatnonzero(stage < N), model.Q, self.covariance),
            Square(responses.later, np.flatnonzero(stage == N), model.Qf, self.covariance),
            Square(responses.M, range(len(stage)), model.R, self.covariance),
        ]
        self._W = block_diag(model.Q, model.R)
        self._last = np.pad(model.Qf, (0, model.m))
        self.objective = -2 * (
            cp.sum(cp.multiply(self._weighted_targets[:N].T, responses.path))
            + self._weighted_targets[N, :n] @ responses.x[:, -1]
        )
        self.constraints: list[cp.Constraint] = []
        self._newest = np.ravel(model.E.T @ ((N - 1) * model.Q + model.Qf) @ model.E)

    def values(self, goal: CostTargets, covariance: Array) -> tuple[Values, float]:
        """Return the parameters' values, and the part of the cost that no variable changes."""
        weighted_targets = goal.points.dot(self._W)
        weighted_targets[-1] = goal.points[-1].dot(self._last)
        constant = weighted_targets.ravel().dot(goal.points.ravel())
        constant += self._newest.dot(covariance.ravel())
        values: Values = [
            (self._weighted_targets, weighted_targets / goal.size),
            (self.covariance, covariance / goal.size),
        ]
        return values, float(constant)


class WorstCaseCost:
    """The paper's cost: the largest expectation over the product of ambiguity sets.

    Completing the square, the cost is Σ ‖S_t^½ (u_t − u*_t)‖² + y'Wy, with y = (e_0, w − mean)
    and u* the unconstrained optimum when all of w is known. An expectation envelope covers it
    through one LMI of side N(n_w + n_u) + 1.
    """

    def __init__(self, responses: Responses, bounds: MomentBounds) -> None:
        model = responses.model
        N = model.horizon
        n = model.n
        m = model.m
        nw = model.nw
        self._n = n
        self._repeat = np.tile(np.eye(nw), (N, 1))
        self._W, on_stage, self._on_w = _clairvoyant_optimum(responses)
        self._on_point = block_diag(*on_stage)
        self._shrink = cp.Parameter()
        self._known = cp.Parameter((N * m, N * nw + 1))
        self._fixed = cp.Parameter((N * nw + 1, N * nw + 1))

        rows = []
        for t, factor in enumerate(on_stage):
            mine = np.flatnonzero(responses.stage[responses.acted] == t)
            into = sparse.eye(N, format="csr")[responses.source[responses.acted][mine]]
            into = sparse.kron(into, sparse.eye(nw))
            effects = (
                responses.take(responses.blocks, mine) @ into if t else np.zeros((n + m, N * nw))
            )
            rows.append(factor @ cp.hstack([effects, column(responses.path[:, t])]))
        Y = self._shrink * cp.vstack(rows) + self._known
        envelope = expectation_envelope([bounds] * N)
        form, signs = s_procedure(envelope.form - self._fixed, N)
        covers = cp.bmat([[form, Y.T], [Y, np.eye(N * m)]]) >> 0
        self.objective = envelope.bound
        self.constraints = [*envelope.constraints, signs, covers]
        self.squares: list[Square] = []

    def values(self, goal: CostTargets, covariance: Array) -> tuple[Values, float]:
        """Return the parameters' values, and the part of the cost that no variable changes."""
        n = self._n
        mean = self._repeat @ goal.mean
        y = -np.concatenate([goal.points[0, :n], mean])
        cross = self._W[n:] @ y
        fixed = np.zeros(self._fixed.shape)
        fixed[:-1, :-1] = self._W[n:, n:]
        fixed[-1, :-1] = cross
        fixed[:-1, -1] = cross
        on_points = self._on_point @ goal.points[:-1].ravel()
        known = np.column_stack([self._on_w, -self._on_w @ mean - on_points])
        shrink = goal.size**-0.5
        values: Values = [
            (self._shrink, shrink),
            (self._known, shrink * known),
            (self._fixed, fixed / goal.size),
        ]
        return values, float(y @ self._W @ y)


def _clairvoyant_optimum(responses: Responses) -> tuple[Array, list[Array], Array]:
    """Run the Riccati recursion on the state (e, w_0, …, w_{N−1}).

    Returns W, and S_t^½ (u_t − u*_t) as one map from (e_t, u_t) per stage and one map from w.
    """
    model = responses.model
    N = model.horizon
    n = model.n
    nw = model.nw
    W = np.pad(model.Qf, (0, N * nw))
    B = np.pad(model.B, ((0, N * nw), (0, 0)))
    on_stage = []
    on_w = []
    for t in reversed(range(N)):
        A = block_diag(model.A, np.eye(N * nw))
        A[:n, n + t * nw : n + (t + 1) * nw] = model.E
        root = np.linalg.cholesky(model.R + B.T @ W @ B)
        gain = np.linalg.solve(root, B.T @ W @ A)
        W = np.pad(model.Q, (0, N * nw)) + A.T @ W @ A - gain.T @ gain
        W = (W + W.T) / 2
        on_stage.append(np.hstack([gain[:, :n], root.T]))
        on_w.append(gain[:, n:])
    return W, on_stage[::-1], np.vstack(on_w[::-1])
