"""A second guess for a plan that may be stuck in a saddle point or a poor local optimum.

Gauss-Newton steps see no negative curvature. A parked base with its goal beside it, or one that is
headed for the middle of a disc, is at a stationary point that only symmetry holds. So a plan that
has stalled is solved once more from a perturbed guess, and one that an obstacle holds back from a
reference trajectory is solved once more from that trajectory. The cheaper plan is kept.
"""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.nlp import Nlp
from drmpc_ros.planning.nmpc.sqp import SqpResult
from drmpc_ros.planning.nmpc.targets.stages import trajectory_points

# A plan has stalled if a horizon at its last pace would cover less than this share of what is left.
STALLED = 0.05
# The perturbation of each input, as a share of its size.
PERTURBATION = 0.05
# Along a trajectory, the wait for the next restart as a share of the horizon.
AMONG_OBSTACLES = 0.25


def second_guess(nlp: Nlp, result: SqpResult) -> tuple[Array | None, int]:
    """Return another guess if one is due, and how many plans must pass before the next is.

    Plans that stay stalled at the same set-point do not count, so each stall is tried once.
    """
    start = nlp.start
    last = start.last
    wait = last.restart_wait if last else 0
    if start.trajectory is not None:
        if wait or not _is_held_back(result):
            return None, max(wait - 1, 0)
        guess = trajectory_points(start, start.trajectory)
        guess[0, : start.layout.n] = start.z
        return guess, round(AMONG_OBSTACLES * start.layout.horizon)
    if not _has_stalled(nlp, result):
        return None, max(wait - 1, 0)
    if last and wait:
        return None, wait - (not np.array_equal(last.set_point, start.set_point))
    return _perturbed(nlp, result), start.layout.horizon


def is_better(other: SqpResult, result: SqpResult, judged: int) -> bool:
    """Whether the `other` plan is as sound, and sounder or cheaper."""

    def rank(each: SqpResult) -> tuple[bool, bool, float]:
        return not each.direction.keeps_margins, each.borne_out < judged, each.cost

    return rank(other) < rank(result)


def _is_held_back(result: SqpResult) -> bool:
    """Whether an obstacle binds in the last quarter of the plan."""
    multipliers = result.direction.multipliers
    if multipliers is None:
        return False
    constraints = result.direction.constraints
    added = slice(len(constraints.linear.rows.stages), None)
    late = constraints.rows.stages[added] > 0.75 * len(result.points)
    return bool(np.count_nonzero(multipliers[added] * late))


def _has_stalled(nlp: Nlp, result: SqpResult) -> bool:
    """Whether the plan ends at rest away from its set-point, though no flat wall holds it."""
    terminal = nlp.targets.terminal
    if nlp.start.set_point is None or terminal is None:
        return False
    n = len(terminal.P)
    before, end = (result.points[-2:] - nlp.tightening.errors[-2:])[:, :n]
    left = end - np.atleast_2d(nlp.targets.points)[-1, :n]
    pace = (end - before) * len(result.points)
    if not pace.dot(terminal.P).dot(pace) < STALLED**2 * left.dot(terminal.P).dot(left):
        return False
    multipliers = result.direction.multipliers
    soft = ~result.direction.constraints.linear.rows.hard
    return multipliers is None or not np.count_nonzero(multipliers[: len(soft)] * soft)


def _perturbed(nlp: Nlp, result: SqpResult) -> Array | None:
    """Return the points to which the plan's feedback leads, under an offset on each command."""
    layout = nlp.start.layout
    limits = nlp.setup.problem.limits
    points = result.points.copy()
    points[:, layout.n :] += PERTURBATION * nlp.setup.sizes.input
    with np.errstate(all="ignore"):
        points = nlp.dynamics.simulated(points, layout.horizon, nlp.tightening.gains)
    points[:, layout.n :] = clipped(points[:, layout.n :], limits.min, limits.max)
    return points if is_tame(points) else None
