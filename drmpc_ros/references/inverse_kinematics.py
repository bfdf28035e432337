"""One step of the joints toward the targets of a robot's links, within the constraints.

With e the weighted errors and J their Jacobian by the joints, the step Δ is Levenberg-Marquardt's:

    minimise  ‖e + JΔ‖² + λ‖Δ‖²    such that  g + ∂g/∂q Δ ≤ 0,    where  λ = ‖e‖ ‖J‖

A turning joint's second derivative is as large as its first. So λ covers the curvature that J
leaves out, and the steps settle at a singular pose too, and short of a target that is out of reach.
"""

from collections.abc import Mapping

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.stage import StageFunction
from drmpc_ros.model.problem import Problem

# Slopes are taken this far from the joints' positions. An arm that is stretched out exactly has no
# slope that says which way to bend.
_ASIDE = 1e-4
_TINY = 1e-12


def link_errors(problem: Problem, targets: Mapping[str, float], states: Array) -> Array:
    """Return by how much each of these terms is above its target."""
    return _terms(problem, targets, states)[0]


def joint_step(problem: Problem, targets: Mapping[str, float], state: Array) -> Array:
    """Return Δ for the joints' positions, which are the first entries of `state`."""
    n = problem.system.n_inputs
    points = np.array([state, state])
    points[1, :n] += _ASIDE
    errors, slopes = _terms(problem, targets, points)
    roots = np.sqrt([problem.cost.weights[name] for name in targets])
    e = roots * errors[0]
    J = roots[:, None] * slopes[1, :, :n]
    size = np.linalg.norm(J)
    if not size > _TINY:
        return np.zeros(n)
    damping = np.linalg.norm(e) * size + 1e-6 * size**2
    H = (J.T @ J + damping * np.eye(n)) / size**2
    rows, room = _constraints(problem, points)
    # If no step gets back inside all of the constraints, one that goes no further out will do.
    for upper in room, np.maximum(room, 0.0):
        step, _, flag, _ = daqp.solve(H, J.T @ e / size**2, rows, upper, np.full(len(room), -1e30))
        if flag > 0 and np.isfinite(step).all():
            return np.array(step)
    return np.zeros(n)


def _terms(problem: Problem, targets: Mapping[str, float], states: Array) -> tuple[Array, Array]:
    objective = problem.cost.objective
    assert objective is not None
    values, slopes = StageFunction(objective.parameters, objective.outputs).evaluated(states)
    picks = [objective.names.index(name) for name in targets]
    return values[..., picks] - list(targets.values()), slopes[..., picks, :]


def _constraints(problem: Problem, points: Array) -> tuple[Array, Array]:
    """Return the unit rows and the bounds on Δ, of those that the positions alone decide."""
    n = problem.system.n_inputs
    rows = [np.zeros((0, n))]
    room = []
    for each in problem.constraints:
        if each.has_inputs or each.has_signals:
            continue
        slope = each.gradient(points[1])[:n]
        excess = each.excess(points[0])
        if _TINY < (size := np.linalg.norm(slope)) < np.inf and np.isfinite(excess):
            rows.append(slope / size)
            room.append(-excess / size)
    return np.vstack(rows), np.array(room)
