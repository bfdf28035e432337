"""Try a configuration out, and gather what `drmpc check` has to say of it."""

from functools import cache, partial
from typing import TYPE_CHECKING, cast

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.cli.commands.check.learning import explain_back_offs, forecast, source_warnings
from drmpc_ros.cli.commands.check.problem import sizes, start, terminal_set
from drmpc_ros.cli.commands.check.reference import explain_route, explain_set_point
from drmpc_ros.cli.commands.check.timing import explain_timing, time_solve
from drmpc_ros.cli.commands.check.tube import (
    explain_first_estimate,
    explain_sensor,
    explain_tube,
    tube_instead,
)
from drmpc_ros.cli.output import Section
from drmpc_ros.config.settings import Config
from drmpc_ros.control.execution.lead import lead_for
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning.bounded import BoundedPlanner
from drmpc_ros.planning.planner import make_planner
from drmpc_ros.planning.tube.planner import TubePlanner

if TYPE_CHECKING:  # The tube does not wait for cvxpy.
    from drmpc_ros.planning.sdp.planner import SdpPlanner

_FROM_A_LOG = (
    "A radius must hold every sample of ambiguity.samples_file, so the adaptive method suits a log "
    "best. To keep this one, try `drmpc identify` with --drop-outliers, or with a --period several "
    "times as long: over a longer step, an input gains on the noise."
)


def bounded_planner(config: Config) -> BoundedPlanner:
    """Return the planner. Raises an AssumptionError, with any further way out that is known."""
    try:
        return cast("BoundedPlanner", make_planner(problem := config.problem))
    except AssumptionError as error:
        if problem.terminal is None and tube_instead(problem):
            raise AssumptionError(f"{error} Or set method: tube, whose margins do fit.") from None
        if config.learning.samples_file and "disturbance.radius" in str(error):
            raise AssumptionError(f"{error} {_FROM_A_LOG}") from None
        raise


def sections_of(
    config: Config, planner: BoundedPlanner, learner: Learner
) -> tuple[list[Section], list[str]]:
    """Return the report's sections in order, and their warnings."""
    problem = config.problem
    warnings = list[str]()
    tube = cache(partial(tube_instead, problem))
    sections = [sizes(config)]
    if isinstance(planner, TubePlanner):
        sections.append(explain_tube(config, planner))
        if problem.sensor:
            sections += [explain_sensor(config, planner), explain_first_estimate(problem)]
    else:
        sections.append(terminal_set(config, cast("SdpPlanner", planner)))

    solution = planner.solve(config.plant.initial_state, learner.accepted, config.reference)
    sections.append(start(config, solution))
    if (given := explain_route(config)) is not None:
        sections.append(given)
    else:
        section, of_set_point = explain_set_point(config, planner, learner.accepted, tube)
        sections.append(section)
        warnings += of_set_point

    warnings += source_warnings(config)
    basis, later = forecast(config, learner)
    sections.append(explain_back_offs(config, planner, learner, basis, later))
    # Once learning has begun, a solve includes the back-offs of a new set.
    typical = later[0] if learner.learn and later else learner.accepted
    timed = partial(time_solve, config, ambiguity=typical, soft=solution.plan is None)
    seconds = timed(planner)
    other = tube() if lead_for(seconds, problem.period) else None
    sections.append(explain_timing(problem, seconds, timed(other) if other else None))
    return sections, warnings
