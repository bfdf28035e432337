"""The problem's constraints that have no state: hard limits on the commands, of any shape."""

from functools import lru_cache

import numpy as np

from drmpc_ros.model.algebra.quick import most
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.least_distance import LeastDistance
from drmpc_ros.planning.nmpc.curvature import has_degree
from drmpc_ros.planning.nmpc.qp.rows import NO_BOUND
from drmpc_ros.planning.nmpc.stack import ConstraintStack

# A projection takes at most so many Newton steps. Each aims this share of its excess inside.
NEWTON_STEPS, INSIDE = 20, 1e-6
# A plan stays this share of its bound short of a face, so that rounding needs no projection.
SHORT = 1e-11


def is_face(constraint: Expression) -> bool:
    """Whether it is a'u ≤ b, with an a and a b that stay as they are."""
    return has_degree(constraint.function, 1, fixed=True)


def faces_of(problem: Problem) -> tuple[list[Array], list[float]]:
    """Return the a and the b of each face a'u ≤ b that limits the commands."""
    size = problem.system.n_states
    normals = [] if problem.limits.faces is None else list(problem.limits.faces)
    bounds = [1.0] * len(normals)
    for each in filter(is_face, problem.input_constraints):
        value, slopes = each.jacobian(np.zeros(size))
        normals.append(slopes[size:])
        bounds.append(float(-value - SHORT * abs(value)))
    return normals, bounds


def within_limits(
    problem: Problem, command: Array, previous: Array | None, signals: Array, estimate: Array
) -> Array:
    """Return the nearest command within the input limits and these constraints, by Newton's method.

    With no `previous` command, no rate is limited. If no command is within them all, the one that
    is returned keeps the input limits.
    """
    limits = problem.limits
    for _ in range(NEWTON_STEPS):
        command = limits.clip(command, command if previous is None else previous, problem.period)
        if not problem.input_constraints:
            return command
        no_state = np.zeros((1, problem.system.n_states))
        values, slopes = _stack(problem).jacobians(no_state, command, signals, estimate)
        if not most(values) > 0:
            return command
        step = _newton_step(problem, command, previous, values[0], slopes[0, :, -len(command) :])
        if step is None:
            return command
        command = command + step
    return limits.clip(command, command if previous is None else previous, problem.period)


def _newton_step(
    problem: Problem, command: Array, previous: Array | None, values: Array, normals: Array
) -> Array | None:
    """Return the shortest step, in shares of the inputs' ranges, that meets the tangents."""
    limits = problem.limits
    low = limits.min
    high = limits.max
    sizes = np.where(np.isfinite(high - low), high - low, 1.0)
    if previous is not None:
        low = np.maximum(low, previous - limits.rate_max * problem.period)
        high = np.minimum(high, previous + limits.rate_max * problem.period)
    lengths = np.linalg.norm(normals * sizes, axis=1) + 1e-150
    rounding = 4 * np.finfo(float).eps * np.abs(normals).dot(np.abs(command))
    gaps = -(values + INSIDE * np.abs(values) + rounding) / lengths
    worst = -gaps.min()
    rows = np.vstack([normals * sizes / lengths[:, None], np.eye(len(command))])
    upper = np.concatenate([gaps, np.maximum(high - command, 0.0) / sizes]) / worst
    lower = np.concatenate([np.full(len(gaps), -np.inf), np.minimum(low - command, 0.0) / sizes])
    solver = LeastDistance(rows, np.zeros(len(rows), bool))
    bounds = upper.clip(max=NO_BOUND), (lower / worst).clip(min=-NO_BOUND)
    found = solver.solve(*bounds, 1e-9, 10 * len(rows))
    return found.move * worst * sizes if found.status == "optimal" else None


@lru_cache(maxsize=8)
def _stack(problem: Problem) -> ConstraintStack:
    return ConstraintStack(problem.input_constraints)
