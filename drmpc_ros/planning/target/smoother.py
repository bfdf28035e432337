"""From a stretch of a trajectory to targets that the model can follow."""

import numpy as np
from scipy.linalg import lstsq

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.preview import PADDING

# Weights beside the cost's: on the inputs' size, and on open states' distance from the set-point.
EFFORT, OPEN = 0.03, 1e-7
LEAST_WEIGHT = 1e-3


def smoother(model: Lifted, given: tuple[int, ...]) -> Array:
    """Return the map from [rows; rest; mean; 1] to (ξ, u) at the stages 0 to N.

    It gives the motion of the model, from any start, that is nearest to the rows by Q, while R
    weighs the changes of the input. So it yields velocities and feed-forward, and rounds a jump.
    """
    n = model.n
    m = model.m
    size = len(model.units.state)
    steps = model.horizon + 1 + 2 * PADDING
    count = len(given)
    unknowns = n + (steps + 1) * m
    knowns = steps * count + size + model.nw + 1
    K = stability.lqr(model.A, model.B, model.Q + 1e-6 * np.eye(n), model.R)
    K = np.zeros((m, n)) if K is None else K
    columns = np.eye(unknowns + knowns)
    start, moves, steady = np.split(columns[:unknowns], [n, unknowns - m])
    rows, rest, forcing = np.split(columns[unknowns:], [steps * count, steps * count + size])
    bias = model.bias @ forcing[:-1]
    forcing = np.c_[model.E, model.offset] @ forcing
    rest = (rest - bias) / model.units.state[:, None]
    rows = (rows.reshape(steps, count, -1) - bias[list(given)]) / model.units.state[
        list(given), None
    ]
    held = (model.steady_basis @ steady + model.steady_map @ forcing)[n:]

    picked = list(given)
    free = [index for index in range(size) if index not in given]
    nearness = square_root(model.Q[np.ix_(picked, picked)] + LEAST_WEIGHT * np.eye(count))
    effort = square_root(model.R)
    state = start
    points = []
    residuals = [1e-6 * steady]
    for k in range(steps):
        points.append(np.vstack([state, K @ state + moves[k * m : (k + 1) * m]]))
        command = points[-1][n:]
        residuals += [
            nearness @ (state[picked] - rows[k]),
            OPEN**0.5 * (state[free] - rest[free]),
            EFFORT**0.5 * effort @ (command - held),
            effort @ (command - points[max(k - 1, 0)][n:]),
        ]
        state = model.AB @ points[-1] + forcing
    # The commands from before the window change like any others.
    residuals += [effort @ (points[0][model.past(age + 1)] - points[0][model.past(age)])
                  for age in range(model.memory)]  # fmt: skip
    whole = np.vstack(residuals)
    best = lstsq(whole[:, :unknowns], -whole[:, unknowns:], lapack_driver="gelsy")[0]
    stages = np.vstack(points[PADDING:-PADDING])
    return stages[:, :unknowns] @ best + stages[:, unknowns:]
