"""A nominal plan, and the constraints' rows along it, as linear functions of the variables.

A plan has N free inputs and a free steady state, which the LQR law approaches after them.
"""

import numpy as np

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.errors import MAX_ENTRIES, Errors
from drmpc_ros.planning.tube.gain import REGULARISATIONS, too_slow
from drmpc_ros.planning.tube.qp.cost import Parameters, TubeCost
from drmpc_ros.planning.tube.rows import TubeRows


class Prediction:
    """All is linear in the unknowns [variables; z; 1; the error that the inputs' rows see].

    `plan` takes all but the last to [two points; moves; `start`; steady state; 1]. The points are
    (z, v) at the stages 0 and 1. The input at stage k is the LQR law's plus move k, and the last
    move holds on. `advance` takes [z; v; move; 1] to the next (z, v). `start` is z at stage N, seen
    from the steady state.

    `near` has the horizon's rows. `tail` has those of `steps` more stages, as maps from the plan's
    end, and the last is at rest. `left` takes `start` to that stage, and from there on no row's
    response exceeds its `peaks`.
    """

    def __init__(self, model: Lifted, rows: TubeRows, errors: Errors) -> None:
        N = model.horizon
        n = model.n
        m = model.m
        K, steps = _tail_law(model, rows)
        close = np.vstack([np.eye(n), K])
        closed = model.A + model.B @ K
        self.steps = max(steps, errors.transient - N) + 2
        moved = np.eye(n + m, m, -n)
        self.advance = np.column_stack([close @ model.AB, moved, close @ model.offset])

        # Until they are rescaled, the variables are the horizon's moves and the steady state.
        count = self.variables = (N + 1) * m
        moves, place, z, one = np.split(np.eye(count + n + 1), [N * m, count, count + n])
        steady = model.steady_basis @ place + (model.steady_map @ model.offset)[:, None] * one
        points = []
        for k in range(N):
            points.append(close @ z + moved @ moves[k * m : (k + 1) * m])
            z = model.AB @ points[-1] + model.offset[:, None] * one
        start = z - steady[:n]
        last_move = steady[n:] - K @ steady[:n]
        self.cost = TubeCost(model, errors, np.array([*points, steady + close @ start, steady]))
        self.plan = self.cost.rescaled(
            np.vstack([*points[:2], moves, last_move, start, place, one])
        )
        self.start = slice(-n - m - 1, -m - 1)
        self._sizes = (n, m)

        near = self.cost.rescaled(np.vstack(rows.normals @ np.array(points)))
        seen = errors.effects[:N, :, :n].copy()
        seen[:, rows.states] = 0.0
        self.near = np.concatenate([near.reshape(*seen.shape[:2], -1), seen], axis=2)
        tail = stability.responses(rows.normals @ close, closed, self.steps)
        self.peaks = np.abs(tail).max(axis=0)
        self.left = np.linalg.matrix_power(closed, self.steps - 1)
        tail[-1] = 0.0
        at_rest = rows.normals @ steady[:, [*range(N * m, count), -1]]
        self.tail = np.concatenate([tail, np.broadcast_to(at_rest, (len(tail), *at_rest.shape))], 2)

    def motion(self, plan: Array) -> tuple[Array, Array, Array]:
        """Return a plan's first and second (z, v), and its moves."""
        size = sum(self._sizes)
        m = self._sizes[1]
        return plan[:size], plan[size : 2 * size], plan[2 * size : self.start.start].reshape(-1, m)

    def cost_of(self, plan: Array, given: Parameters) -> float:
        """Return a plan's cost, in the user's units."""
        point, _, moves = self.motion(plan)
        end = plan[self.start.stop :]
        unscaled = moves[:-1].ravel(), end[:-1], point[: self._sizes[0]], end[-1:]
        return self.cost.value(np.concatenate(unscaled), given)

    def gradients(self, stages: Array, rows: Array) -> Array:
        """Return the map from the unknowns to these `rows`, each at its entry of `stages`."""
        N = len(self.near)
        early = stages < len(self.near)
        found = self.tail[np.maximum(stages - N, 0), rows] @ self.plan[self.start.start :]
        found = np.pad(found, ((0, 0), (0, self._sizes[0])))
        found[early] = self.near[stages[early], rows[early]]
        return found


def _tail_law(model: Lifted, rows: TubeRows) -> tuple[Array, int]:
    """Return the LQR gain of the cost, and the steps in which its motion dies out."""
    for regularisation in REGULARISATIONS:
        K = stability.lqr(model.A, model.B, model.Q + regularisation * np.eye(model.n), model.R)
        steps = None if K is None else stability.settling_steps(model.A + model.B @ K)
        if K is not None and steps and steps * rows.normals.size <= MAX_ENTRIES:
            return K, steps
    raise too_slow(model, "under any gain")
