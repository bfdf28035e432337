"""A nominal plan, and the constraints' rows along it, as linear functions of the variables.

A plan has N free inputs and a free steady state, which the LQR law approaches after them.
"""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning import dynamics
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.cost import Cost
from drmpc_ros.planning.tube.errors import MAX_ENTRIES, Errors
from drmpc_ros.planning.tube.gain import SPECKS, too_slow
from drmpc_ros.planning.tube.rows import Rows


class Prediction:
    """All is linear in `unknowns` = [variables; z; 1; the error that the inputs' rows see].

    Rows have a value at `stages` stages: the horizon, the tail until it has died out, and last the
    steady state. In the tail, `law` takes (z, v), less the steady one, a step on.
    """

    def __init__(self, model: Lifted, rows: Rows, errors: Errors) -> None:
        N, n, m = model.horizon, model.n, model.m
        K, steps = _tail_law(model, rows)
        close, closed = np.vstack([np.eye(n), K]), model.A + model.B @ K
        self.law, self.stages = close @ model.AB, max(N + steps, errors.youth) + 2

        # Until they are rescaled, the variables are departures from the law, and the steady state.
        count = self.variables = (N + 1) * m
        moves, place, z, one = np.split(np.eye(count + n + 1), [N * m, count, count + n])
        steady = model.steady_basis @ place + (model.steady_map @ model.offset)[:, None] * one
        points = []
        for k in range(N):
            points.append(close @ z + np.pad(moves[k * m : (k + 1) * m], ((n, 0), (0, 0))))
            z = model.AB @ points[-1] + model.offset[:, None] * one
        start = z - steady[:n]
        points += [steady + close @ start, steady]
        self.cost = Cost(model, errors, np.array(points))
        left = np.linalg.matrix_power(closed, self.stages - N - 1) @ start
        self._plan = self.cost.rescaled(np.vstack([*points, left, start, place, one]))
        self._shape, self._left = (N + 2, n + m), slice(-2 * n - m - 1, -n - m - 1)

        self._normals = rows.normals.T.copy()
        seen = errors.effects[:N, :, :n].copy()
        seen[:, : rows.on_states] = 0.0
        self._seen = np.asfortranarray(seen.reshape(-1, n))
        tail = dynamics.responses(rows.normals @ close, closed, self.stages - N)
        self._peaks = np.abs(tail).max(axis=0)
        tail[-1] = 0.0
        at_rest = rows.normals @ steady[:, [*range(N * m, count), -1]]
        self.tail = np.concatenate([tail, np.broadcast_to(at_rest, (len(tail), *at_rest.shape))], 2)
        self._tail = np.asfortranarray(self.tail.reshape(-1, n + m + 1))
        self._values = np.empty((self.stages, len(rows.normals)))
        self._near, self._far = self._values[:N], self._values[N:].reshape(-1)
        self._near_flat = self._near.reshape(-1)

    def roll_out(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return (z, v) at the stages 0 to N and at the steady state, and each row at each stage.

        The rows are valid until the next call. The third result bounds how far each can stray from
        its steady value after the tail.
        """
        plan, (stages, width) = self._plan.dot(unknowns[: self._plan.shape[1]]), self._shape
        points = plan[: stages * width].reshape(stages, width)
        points[:-2].dot(self._normals, out=self._near)
        self._near_flat += self._seen.dot(unknowns[self._plan.shape[1] :])
        self._tail.dot(plan[-width - 1 :], out=self._far)
        return points, self._values, self._peaks.dot(np.abs(plan[self._left]))

    def gradients(self, stages: Array, rows: Array) -> Array:
        """Return the map from the unknowns to these `rows`, each at its entry of `stages`."""
        N, width, early = len(self._near), self._shape[1], stages < len(self._near)
        near = self._normals.T @ self._plan[: N * width].reshape(N, width, -1)
        near = np.concatenate([near, self._seen.reshape(*self._near.shape, -1)], axis=2)
        found = self.tail[np.maximum(stages - N, 0), rows] @ self._plan[-width - 1 :]
        found = np.pad(found, ((0, 0), (0, self._seen.shape[1])))
        found[early] = near[stages[early], rows[early]]
        return found


def _tail_law(model: Lifted, rows: Rows) -> tuple[Array, int]:
    """Return the LQR gain of the cost, and the steps in which its motion dies out."""
    for speck in SPECKS:
        K = dynamics.lqr(model.A, model.B, model.Q + speck * np.eye(model.n), model.R)
        steps = None if K is None else dynamics.settling_steps(model.A + model.B @ K)
        if K is not None and steps and steps * rows.normals.size <= MAX_ENTRIES:
            return K, steps
    raise too_slow(model, "under any gain")
