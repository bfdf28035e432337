"""The outcome of one solve, in a word and in a phrase."""

from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Solution


def status_of(solution: Solution) -> str:
    """Return optimal, infeasible or failed. A plan that gives up a constraint is infeasible."""
    return "infeasible" if solution.plan and solution.plan.soft else solution.status


def no_plan(problem: Problem, solution: Solution) -> str:
    """Say why the status is not optimal."""
    if doubt := solution.doubt or (solution.plan and solution.plan.doubt):
        return doubt.text
    if status_of(solution) == "failed":
        return "the solver gave no plan that passed our check"
    after = "" if problem.method == "adaptive" else " and for good after it"
    return f"no plan meets the constraints over the horizon{after}"
