"""Sequential quadratic programming by multiple shooting, with a line search on an ℓ1 merit.

While a plan only follows the plant, its first step is true to the model, and is also its last: the
real-time iteration. What is returned is always a step that the line search accepted.
"""

import math
from dataclasses import dataclass

from drmpc_ros.model.algebra.quick import most
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.dynamics import NoValueError
from drmpc_ros.planning.nmpc.merit import MISSED, LineSearch, plainly_true
from drmpc_ros.planning.nmpc.nlp import Iterate, Nlp
from drmpc_ros.planning.nmpc.policy import Status
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.qp.rows import SIDES
from drmpc_ros.planning.nmpc.subproblem import Direction

# A first solve has converged when a step promises less than this share of what it has gained, and
# a warm one at the second share. That has too when a whole step keeps its promise, since the next
# would then gain next to nothing.
NEGLIGIBLE, NEGLIGIBLE_IF_WARM = 1e-6, 0.05


@dataclass(eq=False, slots=True)
class SqpResult:
    """The accepted `points` and their `cost`, and the last program's `direction`.

    The model and the constraints themselves keep the margins up to the stage `borne_out`.
    """

    status: Status
    iterations: int
    points: Array
    cost: float
    direction: Direction
    borne_out: int
    condensed: Condensed | None = None


def solve(
    nlp: Nlp, guess: Array, iterations: int, warm: bool, earlier: Condensed | None = None
) -> SqpResult | None:
    """Return the best plan within so many iterations, or None if no program could be solved.

    Raises NoValueError or LinAlgError if the model has no value at the `guess`.
    """
    result = None
    multipliers = nlp.start.multipliers if nlp.setup.subproblems.nonlinear else None
    negligible = NEGLIGIBLE_IF_WARM if warm else NEGLIGIBLE
    gained = 0.0
    for count in range(1, iterations + 1):
        try:
            model = nlp.quadratic_model(guess, multipliers, earlier)
        except NoValueError:
            if result is None:
                raise
            break
        if (direction := nlp.direction(model, is_needed=result is None)) is None:
            break
        if warm and (iterate := plainly_true(nlp, model, direction)):
            stages = (
                len(guess) - 1 if nlp.start.judged == 1 else _borne_out(nlp, iterate, direction)
            )
            return SqpResult(
                Status.CONVERGED,
                count,
                iterate.points,
                iterate.cost,
                direction,
                stages,
                model.condensed,
            )
        search = LineSearch(nlp, model, direction)
        accepted = search.search()
        iterate = accepted or model.about
        stages = _borne_out(nlp, iterate, direction, search.values if accepted else None)
        gained += search.share * search.promised
        holds = warm and search.missed <= MISSED * search.promised
        settled = holds or search.promised <= negligible * gained + search.rounding
        if settled and (stages >= nlp.start.judged or not direction.keeps_margins):
            status = Status.CONVERGED
        else:
            status = Status.ITERATIONS if accepted else Status.FAILED
            stages = min(stages, nlp.start.judged)
        result = SqpResult(
            status, count, iterate.points, iterate.cost, direction, stages, model.condensed
        )
        if status is not Status.ITERATIONS or nlp.setup.subproblems.work.left <= 0:
            break
        guess = iterate.points
        multipliers = direction.constraints.by_constraint(direction.multipliers).table()
        earlier = None
    return result


def solve_once(nlp: Nlp, guess: Array) -> SqpResult | None:
    """Return the plan of a problem that is one quadratic program, or None if the solver fails.

    Only a first plan has a cost, since no other needs one.
    """
    if (direction := nlp.exact_optimum(guess)) is None:
        return None
    cost = math.nan
    if nlp.start.last is None:
        cost = nlp.cost.linearised(direction.points - nlp.tightening.errors)[0]
    return SqpResult(Status.CONVERGED, 1, direction.points, cost, direction, len(guess) - 1)


def _borne_out(
    nlp: Nlp, iterate: Iterate, direction: Direction, values: Array | None = None
) -> int:
    """Return the last stage up to which the model and the constraints keep the margins.

    The stages that are `judged` are simulated. Each later one is one step from the plan's point,
    which is where the rows have these `values`.
    """
    constraints = direction.constraints
    if (judged := nlp.start.judged) > 1 or values is None:
        simulated = nlp.dynamics.simulated(iterate.points, judged, nlp.tightening.gains)
        points = iterate.reached
        points[: judged + 1] = simulated[: judged + 1]
        values = constraints.true_values(points)
    bounds = constraints.bounds
    breaches = SIDES * values - (bounds.room + bounds.tolerated)
    if most(breaches) <= 0:
        return nlp.start.layout.horizon
    broken = ~(breaches <= 0).all(axis=0)
    return max(int(constraints.steps[broken].min()) - 1, 0)
