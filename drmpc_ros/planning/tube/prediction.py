"""A nominal plan as a linear function of the program's variables, and its cost.

A plan has N free inputs and a free steady state, which the LQR law approaches after them. The
variables are scaled so that the cost is their squared distance from the unconstrained optimum.
"""

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning import dynamics
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.tube.errors import MAX_ENTRIES, Errors
from drmpc_ros.planning.tube.gain import SPECKS, too_slow
from drmpc_ros.planning.tube.rows import Rows

# A light pull of the steady state toward the target makes the optimum unique.
STEADY_WEIGHT = 1e-3


class Prediction:
    """A plan is a flat array: (z, v) at the stages 0 to N, the steady (z, v), and the tail's start.

    `values` gives each row at `stages` stages: the horizon, the tail until it has died out, and
    last the steady state. In the tail, `law` takes (z, v) less the steady one a step on.
    """

    def __init__(self, model: Lifted, rows: Rows, errors: Errors) -> None:
        N, n, m = model.horizon, model.n, model.m
        self._model, self._normals = model, rows.normals.T.copy()
        K, steps = _tail_law(model, rows)
        close, closed = np.vstack([np.eye(n), K]), model.A + model.B @ K
        self.law, self.stages = close @ model.AB, max(N + steps, len(errors.hard)) + 1

        # Columns: the N inputs' departures from the law, the steady state, z, and 1.
        count = self.variables = (N + 1) * m
        moves, place, z, one = np.split(np.eye(count + n + 1), [N * m, count, count + n])
        steady = model.steady_basis @ place + (model.steady_map @ model.offset)[:, None] * one
        points = []
        for k in range(N):
            points.append(close @ z + np.pad(moves[k * m : (k + 1) * m], ((n, 0), (0, 0))))
            z = model.AB @ points[-1] + model.offset[:, None] * one
        start = z - steady[:n]
        points += [steady + close @ start, steady]
        left = np.linalg.matrix_power(closed, self.stages - N - 1) @ start
        whole = np.vstack([*points, left, start, place, one])

        self._weights = block_diag(model.Q, model.R), np.pad(model.Qf, (0, m))
        pull = STEADY_WEIGHT * (block_diag(model.Qf, model.R) + 1e-6 * np.eye(n + m))
        weights = [*[self._weights[0]] * N, self._weights[1], pull]
        weighted = np.vstack([W @ P[:, :count] for W, P in zip(weights, points, strict=True)])
        root = np.linalg.cholesky(weighted.T @ whole[: len(weighted), :count])
        self.of_variables = np.ascontiguousarray(
            solve_triangular(root, whole[:, :count].T, lower=True).T
        )
        self._whole = np.hstack([self.of_variables, whole[:, count:]])

        # The mean of (ξ, u) less the nominal one, from [e; the samples' mean].
        error = np.block([[errors.closed, model.E], [np.zeros((model.nw, n)), np.eye(model.nw)]])
        feedback = np.pad(np.vstack([np.eye(n), errors.K]), ((0, 0), (0, model.nw)))
        drift = dynamics.responses(feedback, error, N + 1).reshape(-1, n + model.nw)
        self._drift = drift
        pulls = solve_triangular(root, weighted.T, lower=True)
        on_targets = pulls[:, : len(drift)].copy()
        on_targets[:, -(n + m) :] += pulls[:, len(drift) :]
        known = np.hstack([-pulls @ whole[: len(weighted), count:], -on_targets @ drift])
        on_one = on_targets.reshape(count, N + 1, n + m).sum(axis=1)
        # By the number of targets: from [z; 1; e; mean; targets] to [variables; z; 1].
        self._optimum = {
            stages: np.vstack([np.hstack([known, part]), np.eye(n + 1, len(known.T) + len(part.T))])
            for stages, part in ((1, on_one), (N + 1, on_targets))
        }

        tail = dynamics.responses(rows.normals @ close, closed, self.stages - N)
        self._peaks = np.abs(tail).max(axis=0)
        tail[-1] = 0.0
        at_rest = rows.normals @ steady[:, [*range(N * m, count), -1]]
        self.tail = np.concatenate([tail, np.broadcast_to(at_rest, (len(tail), *at_rest.shape))], 2)
        self._tail = np.asfortranarray(self.tail.reshape(-1, n + m + 1))
        self._values = np.empty((self.stages, len(rows.normals)))
        self._near, self._far = self._values[:N], self._values[N:].reshape(-1)

    def unconstrained(self, z: Array, error: Array, mean: Array, targets: Array) -> Array:
        """Return the plan of least cost, where the state is `z` + `error`."""
        known = np.concatenate([z, _ONE, error, mean, targets.ravel()])
        return self._whole.dot(self._optimum[len(targets)].dot(known))

    def points(self, plan: Array) -> Array:
        """Return (z, v) at the stages 0 to N, and then at the steady state."""
        width, stages = len(self._normals), self._model.horizon + 2
        return plan[: stages * width].reshape(stages, width)

    def values(self, plan: Array) -> tuple[Array, Array]:
        """Return each row at each stage, valid until the next call.

        With it comes a bound on how far each row can stray from the steady state after the tail.
        """
        width = len(self._normals)
        self.points(plan)[:-2].dot(self._normals, out=self._near)
        self._tail.dot(plan[-width - 1 :], out=self._far)
        left = plan[-width - 1 - self._model.n : -width - 1]
        return self._values, self._peaks.dot(np.abs(left))

    def gradients(self, stages: Array, rows: Array) -> Array:
        """Return how the variables change these `rows`, each at its entry of `stages`."""
        N, width = self._model.horizon, len(self._normals)
        near = self._normals.T @ self.of_variables[: N * width].reshape(N, width, -1)
        found = self.tail[np.maximum(stages - N, 0), rows] @ self.of_variables[-width - 1 :]
        found[stages < N] = near[stages[stages < N], rows[stages < N]]
        return found

    def cost(self, plan: Array, error: Array, mean: Array, targets: Array) -> float:
        """Return the cost of the mean path."""
        gaps = self._drift.dot(np.concatenate([error, mean]))
        gaps += plan[: len(gaps)]
        gaps = gaps.reshape(-1, len(self._normals)) - targets
        weighted = gaps.dot(self._weights[0])
        weighted[-1] = gaps[-1].dot(self._weights[1])
        return float(weighted.ravel().dot(gaps.ravel())) * self._model.units.cost


_ONE = np.ones(1)


def _tail_law(model: Lifted, rows: Rows) -> tuple[Array, int]:
    """Return the LQR gain of the cost, and the steps in which its motion dies out."""
    for speck in SPECKS:
        K = dynamics.lqr(model.A, model.B, model.Q + speck * np.eye(model.n), model.R)
        steps = None if K is None else dynamics.settling_steps(model.A + model.B @ K)
        if K is not None and steps and steps * rows.normals.size <= MAX_ENTRIES:
            return K, steps
    raise too_slow(model, "under any gain")
