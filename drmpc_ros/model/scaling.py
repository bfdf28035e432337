"""Choose internal units from the problem itself, so that the user's units do not matter."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem

# Differences up to this size, in internal units, are rounding.
ROUNDING = 1e-4
# A sample on the edge of the support may be outside by this much, through rounding.
EDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Units:
    """The size, in the user's units, of one internal unit of each state, input and the cost."""

    state: Array
    input: Array
    cost: float


def natural_units(problem: Problem) -> Units:
    """Return units in which one disturbance, one unit of a state or of an input each cost 1.

    Costs are those of the unconstrained optimum over the horizon. A state that costs little or
    nothing is measured by how far the disturbance moves it instead.
    """
    A, B, E = problem.linear.A, problem.linear.B, problem.system.E * problem.disturbance_scale
    Q, R = problem.cost.Q, problem.cost.R
    P, moved = Q, E @ E.T
    for _ in range(problem.horizon):
        K = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        P = Q + K.T @ R @ K + (A - B @ K).T @ P @ (A - B @ K)
    for _ in range(len(A) - 1):
        moved = A @ moved @ A.T + E @ E.T
    cost, reach = float(np.trace(E.T @ P @ E)), np.sqrt(np.diag(moved))
    with np.errstate(divide="ignore", invalid="ignore"):
        by_cost = np.where(np.diag(P) * cost > 0, np.sqrt(cost / np.diag(P)), np.inf)
        reach = np.where(reach > 0, reach, np.where(by_cost < np.inf, by_cost, 1.0))
        state = np.where(by_cost < np.inf, np.minimum(by_cost, 100 * reach), reach)
        effect = np.linalg.norm(B / state[:, None], axis=0)
        useful = np.where(effect > 0, 0.1 / effect, 0.0)
    inputs = np.maximum(np.sqrt(cost / np.diag(R + B.T @ P @ B)), useful)
    inputs[inputs == 0] = 1.0
    return Units(state, inputs, cost or float(inputs**2 @ np.diag(R)))
