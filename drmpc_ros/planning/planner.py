"""Choose the planner of a problem's method. Each is imported late: only the SDP needs cvxpy."""

from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.plan import Method


def make_planner(problem: Problem) -> Method:
    """Return the planner of `problem.method`. Raises SizeError or AssumptionError."""
    require_tractable(problem)
    if problem.method == "adaptive":
        from drmpc_ros.planning.nmpc.planner import AdaptivePlanner

        return AdaptivePlanner(problem)
    if problem.method == "tube":
        from drmpc_ros.planning.tube.planner import TubePlanner

        return TubePlanner(problem)
    from drmpc_ros.planning.sdp.planner import SdpPlanner

    return SdpPlanner(problem)


# Its other public name.
Planner = make_planner


def require_tractable(problem: Problem) -> None:
    """Raise a SizeError with the limit and the way out, if the program would be too large."""
    if problem.method == "sdp":
        from drmpc_ros.planning.sdp.size import require_tractable as require
    else:
        from drmpc_ros.planning.tube.size import require_tractable as require
    require(problem)


def require_plausible(problem: Problem) -> None:
    """Raise an InputError for what can be known to fail without building anything slow."""
    require_tractable(problem)
    if problem.method == "sdp" and problem.terminal is not None:
        from drmpc_ros.planning.sdp.terminal import given_terminal

        given_terminal(Lifted(problem))
    if problem.method == "tube" and problem.gain is not None:
        from drmpc_ros.planning.tube.gain import given_gain

        given_gain(Lifted(problem))
