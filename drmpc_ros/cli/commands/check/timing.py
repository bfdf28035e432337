"""What `drmpc check` says of speed: a timed solve, and what the node would make of it."""

import statistics
import time
from dataclasses import replace

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.cli.output import Section
from drmpc_ros.cli.units import duration
from drmpc_ros.config.settings import Config
from drmpc_ros.control.execution.lead import lead_for
from drmpc_ros.model.arrays import counted
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import BoundedPlanner

MAX_SOLVES, ENOUGH_SECONDS = 5, 1.0


def time_solve(
    config: Config, planner: BoundedPlanner, ambiguity: AmbiguitySet, soft: bool
) -> float:
    """Return the median time of a few solves from the initial state."""
    times: list[float] = []
    while len(times) < MAX_SOLVES and sum(times) < ENOUGH_SECONDS:
        started = time.perf_counter()
        # A copy is a new set to the planner, as it may be at each step while learning.
        planner.solve(config.plant.initial_state, replace(ambiguity), config.reference, soft=soft)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def explain_timing(problem: Problem, seconds: float, with_tube: float | None = None) -> Section:
    """Compare a solve with the period. `with_tube` is the time that the tube would take instead.

    The advice is no warning, since a file's warnings should not depend on the machine's load.
    """
    periods = seconds / problem.period
    lead = lead_for(seconds, problem.period)
    advice = "Each command will come from a fresh solve."
    if lead:
        advice = (
            f"That is too long for a command to wait, so the node will solve with a lead of "
            f"{counted(lead, 'period')} while its stored policy acts. The guarantee holds, but a "
            f"new set-point waits for the lead. Try it with `drmpc simulate --lag {lead}`."
        )
    if lead >= problem.horizon:
        advice = (
            f"That needs a lead of {counted(lead, 'period')}, but the horizon is "
            f"{problem.horizon}: plans will come too late to steer, and only feedback will act."
        )
    if tube := with_tube is not None and lead_for(with_tube, problem.period) < lead:
        advice += f" Set method: tube, whose solve takes {duration(with_tube or 0)} here."
    if lead and problem.cost.kind == "worst_case":
        advice += " For a quicker SDP with the same guarantees, set cost.kind to expected."
    elif lead > 1 and not tube:
        advice += " For less lead, shorten the horizon or lengthen the period."
    share = f"{periods:.1f} times" if periods >= 1 else f"{periods:.0%} of"
    share = "under 1% of" if periods < 0.01 else share
    report = {"solve_seconds": seconds, "period": problem.period, "lead": lead}
    return report | {"recommended_method": "tube" if tube else problem.method}, [
        f"Solve time: {duration(seconds)} on this machine, {share} the period of "
        f"{duration(problem.period)}.",
        f"  {advice}",
    ]
