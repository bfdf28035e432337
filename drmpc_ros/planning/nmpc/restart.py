"""A second guess for a plan that may be stuck in a saddle point or a poor local optimum.

A warm start follows one local optimum, and Gauss-Newton steps see no negative curvature. So every
few plans, one that is suspect is solved again from elsewhere, and the better of the two is kept.

    suspect is a plan that                     for example                     the second guess
    ends at rest, away from its set-point      a base with its goal beside it  the plan, perturbed
    an obstacle holds back from a trajectory   a detour on the other side      that trajectory
    has an economic cost that keeps rising     a kite that leaves the wind     other commands
"""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc import sqp
from drmpc_ros.planning.nmpc.dynamics import NoValueError
from drmpc_ros.planning.nmpc.guess import from_start
from drmpc_ros.planning.nmpc.nlp import Nlp
from drmpc_ros.planning.nmpc.policy import Suspicion
from drmpc_ros.planning.nmpc.sqp import SqpResult
from drmpc_ros.planning.nmpc.targets.stages import trajectory_points

# One in so many plans is examined, and a second guess gets so many iterations.
PATIENCE, ITERATIONS = 5, 8
# Guess i adds a wave to the commands, with this amplitude in sizes and so many cycles in a horizon.
WAVES = (0.05, 0.0), (-0.25, 0.5), (0.25, 0.5), (-0.25, 1.0), (0.25, 1.0)
# A plan has stalled if a horizon at its last pace would cover less than this share of what is left.
STALLED = 0.05


def improved(nlp: Nlp, result: SqpResult) -> tuple[SqpResult, Suspicion]:
    """Return the better of the `result` and that of a second guess, if one is due."""
    start = nlp.start
    before = start.last.suspicion if start.last else Suspicion(PATIENCE)
    set_point = None if start.set_point is None else start.set_point.tolist()
    plans = before.plans + 1
    guesses = before.guesses if set_point == before.set_point else 0
    if _is_economic(nlp):
        plans *= result.cost > before.cost
    if plans < PATIENCE or nlp.setup.subproblems.work.left <= 0:
        return result, Suspicion(plans, guesses, result.cost, set_point)
    if start.trajectory is not None:
        is_due = _is_held_back(result)
    elif _is_economic(nlp):
        is_due = True
    elif _has_stalled(nlp, result):
        # A set-point may well be out of reach, so each wave is tried only once.
        is_due = guesses < len(WAVES)
    else:
        return result, Suspicion(0, 0, result.cost, set_point)
    if is_due and (other := _solved_again(nlp, result, guesses)) is not None:
        result = min(result, other, key=lambda each: _rank(each, start.judged))
    return result, Suspicion(0, guesses + is_due, result.cost, set_point)


def _is_economic(nlp: Nlp) -> bool:
    objective = nlp.setup.problem.cost.objective
    return objective is not None and objective.economic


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


def _solved_again(nlp: Nlp, result: SqpResult, number: int) -> SqpResult | None:
    start = nlp.start
    if start.trajectory is not None:
        guess = trajectory_points(start, start.trajectory)
    else:
        guess = _perturbed(nlp, result.points, *WAVES[number % len(WAVES)])
    if not is_tame(guess):
        return None
    try:
        return sqp.solve(
            nlp, from_start(nlp.setup, start, guess), ITERATIONS, warm=start.trajectory is not None
        )
    except (NoValueError, np.linalg.LinAlgError):
        return None


def _perturbed(nlp: Nlp, points: Array, amplitude: float, cycles: float) -> Array:
    """Return where the commands lead with a wave added, under feedback if there is a target."""
    layout = nlp.start.layout
    limits = nlp.setup.problem.limits
    wave = amplitude * np.cos(np.linspace(0, 2 * np.pi * cycles, len(points)))
    commands = points[:, layout.n :] + np.outer(wave, nlp.setup.sizes.input)
    points = np.hstack([points[:, : layout.n], clipped(commands, limits.min, limits.max)])
    gains = None if _is_economic(nlp) else nlp.tightening.gains
    with np.errstate(all="ignore"):
        points = nlp.dynamics.simulated(points, layout.horizon, gains)
    points[:, layout.n :] = clipped(points[:, layout.n :], limits.min, limits.max)
    return points


def _rank(result: SqpResult, judged: int) -> tuple[bool, bool, float]:
    """A sound plan comes before a cheap one."""
    return not result.direction.keeps_margins, result.borne_out < judged, result.cost
