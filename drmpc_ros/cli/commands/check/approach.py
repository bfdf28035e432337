"""Where the model can rest near a set-point, and how soon a planner brings it there."""

import math
from dataclasses import dataclass

import daqp
import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.planning.bounded import BoundedPlanner
from drmpc_ros.planning.lifting import Lifted, Row
from drmpc_ros.planning.sdp.size import sdp_seconds
from drmpc_ros.planning.target import Target
from drmpc_ros.planning.tube.planner import TubePlanner

MAX_STEPS = 1000
# The state has arrived within this share of the way, or within one unit of `distance`.
ARRIVED = 0.1
# The SDP gets as many steps as take about this long. They are counted from its size and not
# timed, since a file's warnings should not depend on the machine's load.
_SECONDS = 3.0


@dataclass(frozen=True)
class Approach:
    """After `steps`, the share `covered` of the way is done, and the rows `binding` are active.

    `arrival` is `steps` if it has arrived, and else the steps that it would take at its last pace.
    """

    steps: int
    covered: float
    arrival: float
    binding: list[Row]


def distance(model: Lifted, point: Array, other: Array) -> float:
    """Return the distance by cost.Q between two lifted states. One disturbance costs about 1."""
    return float(np.linalg.norm(square_root(model.Q) @ (point[: model.n] - other[: model.n])))


def resting_point(
    planner: BoundedPlanner, ambiguity: AmbiguitySet, set_point: Array
) -> tuple[Array, Array, list[Row]]:
    """Return the steady (ξ, u) nearest to the set-point, and the nearest that keeps the margins.

    The rows that hold the second away from the first come with them.
    """
    model = planner.model
    free = Target(model).point(set_point, ambiguity.mean)
    basis = model.steady_basis
    room = _bounds(planner, ambiguity) - model.normals @ free
    if (room >= 0).all():
        return free, free, []
    weight = basis[: model.n].T @ model.Q @ basis[: model.n]
    weight = weight / (weight.trace() or 1.0) + 1e-9 * np.eye(len(weight))
    rows = np.ascontiguousarray(model.normals @ basis)
    move, _, status, info = daqp.solve(weight, np.zeros(len(weight)), rows, room)
    if status < 1:  # Only a terminal set of the user's lets a problem get this far.
        return free, free, []
    multipliers = np.abs(info["lam"])
    binding = [
        row for row, x in zip(model.rows, multipliers, strict=True) if x > 1e-3 * multipliers.max()
    ]
    return free, free + basis @ move, binding


def affordable_steps(planner: BoundedPlanner) -> int:
    """Return how many solves `check` may spend on a rehearsal."""
    if isinstance(planner, TubePlanner):
        return MAX_STEPS
    return min(int(_SECONDS / sdp_seconds(planner.problem)), MAX_STEPS)


def rehearse(
    planner: BoundedPlanner, ambiguity: AmbiguitySet, start: Array, set_point: Array, steps: int
) -> Approach | None:
    """Close the loop under the mean disturbance. Return None if a solve gives no plan."""
    model = planner.model
    n = len(start)
    goal = resting_point(planner, ambiguity, set_point)[1]
    state = model.lift(start, np.tile(planner.problem.limits.safe, (model.memory, 1)))
    left = [distance(model, state, goal)]
    point = goal
    near = max(ARRIVED * left[0], 1.0)
    while left[-1] > near and len(left) <= steps:
        own, sent = np.split(state * model.scale, [n])
        plan = planner.solve(own, ambiguity, set_point, sent.reshape(-1, model.m)).plan
        if plan is None:
            return None
        point = np.concatenate([state, plan.policy.command / model.units.input])
        state = model.AB @ point + model.E @ ambiguity.mean + model.offset
        left.append(distance(model, state, goal))
    done = len(left) - 1
    covered = 1 - left[-1] / (left[0] or 1.0)
    if left[-1] <= near:
        return Approach(done, covered, done, [])
    recent = math.ceil(done / 4)
    pace = (left[-1 - recent] - left[-1]) / recent
    slack = _bounds(planner, ambiguity) - model.normals @ point
    binding = [row for row, each in zip(model.rows, slack, strict=True) if each < 0.01]
    arrival = done + (left[-1] - near) / pace if pace > 0 else math.inf
    return Approach(done, covered, arrival, binding)


def _bounds(planner: BoundedPlanner, ambiguity: AmbiguitySet) -> Array:
    """Return the bound of each of the model's rows, less its margin."""
    model = planner.model
    back_offs = planner.back_offs.under(ambiguity)
    spare = planner.input_margins if isinstance(planner, TubePlanner) else {}
    margins = [back_offs[row.name] / row.unit for row in model.half_spaces]
    margins += [spare.get(row.key, 0.0) / row.unit for row in model.limits]
    return model.bounds - np.array(margins)
