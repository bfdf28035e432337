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

# Between two rows of a thinned tail, a response leaves the straight line by this share at most.
THINNING = 0.02


class Prediction:
    """All is linear in `unknowns` = [variables; z; 1; the error that the inputs' rows see].

    Rows have a value at `stages` stages: the horizon, the tail until it has died out, and last the
    steady state. In the tail, `law` takes (z, v), less the steady one, a step on.

    `seen` has the error's part of the horizon's rows. `tail` has the later rows, as maps from
    [start; steady state; 1], where start is z at stage N less the steady one. `left` takes that to
    the tail's end, and from there on no row's response exceeds its `peaks`.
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
        self._plan = self.cost.rescaled(np.vstack([*points, start, place, one]))
        self._shape, self.normals = (N + 2, n + m), rows.normals

        self.seen = errors.effects[:N, :, :n].copy()
        self.seen[:, : rows.on_states] = 0.0
        tail = dynamics.responses(rows.normals @ close, closed, self.stages - N)
        self.peaks = np.abs(tail).max(axis=0)
        self.left = np.linalg.matrix_power(closed, len(tail) - 1)
        tail[-1] = 0.0
        at_rest = rows.normals @ steady[:, [*range(N * m, count), -1]]
        self.tail = np.concatenate([tail, np.broadcast_to(at_rest, (len(tail), *at_rest.shape))], 2)

    def roll_out(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return (z, v) at the stages 0 to N and at rest, and what `tail` and `seen` multiply."""
        known, (stages, width) = self._plan.shape[1], self._shape
        plan = self._plan.dot(unknowns[:known])
        return plan[: stages * width].reshape(stages, width), plan[-width - 1 :], unknowns[known:]

    def gradients(self, stages: Array, rows: Array) -> Array:
        """Return the map from the unknowns to these `rows`, each at its entry of `stages`."""
        N, width, early = len(self.seen), self._shape[1], stages < len(self.seen)
        near = self.normals @ self._plan[: N * width].reshape(N, width, -1)
        near = np.concatenate([near, self.seen], axis=2)
        found = self.tail[np.maximum(stages - N, 0), rows] @ self._plan[-width - 1 :]
        found = np.pad(found, ((0, 0), (0, self.seen.shape[2])))
        found[early] = near[stages[early], rows[early]]
        return found


def thinned(response: Array) -> Array:
    """Return steps between which the vectors along the last axis are nearly straight."""
    sizes = np.linalg.norm(response - response[-1], axis=-1)
    steps, stride, allowed = [0], 1, THINNING * sizes.max()
    while steps[-1] < len(response) - 1 and sizes[steps[-1] :].max() > allowed / 20:
        start, stride = steps[-1], min(2 * stride, len(response) - 1 - steps[-1])
        while stride > 1:
            stretch = response[start : start + stride + 1]
            line = np.linspace(stretch[0], stretch[-1], stride + 1)
            if np.linalg.norm(stretch - line, axis=-1).max() <= allowed:
                break
            stride = stride * 3 // 4
        steps.append(start + stride)
    return np.array(steps)


def _tail_law(model: Lifted, rows: Rows) -> tuple[Array, int]:
    """Return the LQR gain of the cost, and the steps in which its motion dies out."""
    for speck in SPECKS:
        K = dynamics.lqr(model.A, model.B, model.Q + speck * np.eye(model.n), model.R)
        steps = None if K is None else dynamics.settling_steps(model.A + model.B @ K)
        if K is not None and steps and steps * rows.normals.size <= MAX_ENTRIES:
            return K, steps
    raise too_slow(model, "under any gain")
