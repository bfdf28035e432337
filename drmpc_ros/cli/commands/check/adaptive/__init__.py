"""What `drmpc check` says of the adaptive method, most of it from a short simulated run."""

import copy
import statistics

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.cli.commands.check.adaptive.formulation import explain_cost, explain_equations
from drmpc_ros.cli.commands.check.adaptive.margins import (
    explain_margins,
    explain_obstacles,
    explain_promise,
)
from drmpc_ros.cli.commands.check.adaptive.rehearsal import explain_approach, rehearse
from drmpc_ros.cli.commands.check.adaptive.steering import explain_steering
from drmpc_ros.cli.commands.check.adaptive.stiffness import explain_stiffness
from drmpc_ros.cli.commands.check.problem import sizes, start
from drmpc_ros.cli.commands.check.reference import explain_route, set_point_of
from drmpc_ros.cli.commands.check.timing import explain_timing
from drmpc_ros.cli.output import Section
from drmpc_ros.config.settings import Config
from drmpc_ros.simulation.closed_loop import solve_once


def sections_of(config: Config, learner: ErrorLearner) -> tuple[list[Section], list[str]]:
    """Return the report's sections in order, and their warnings. Raises InputError."""
    problem = config.problem
    cost = problem.cost
    wanted = set_point_of(config)
    solution = solve_once(config, config.plant.initial_state, copy.deepcopy(learner))[1]
    basis, run, warnings = rehearse(config, learner, wanted)
    sections = [sizes(config)]

    def add(section: Section, found: list[str]) -> bool:
        sections.append(section)
        warnings.extend(found)
        return not found

    if cost.is_general:
        sections.append(explain_cost(config, run, wanted))
    if problem.system.scope is not None and problem.drive is None:
        add(*explain_equations(config, run))
    sections.append(start(config, solution))
    if (given := explain_route(config)) is not None:
        sections.append(given)
    elif cost.Q.any() and not (cost.is_economic or cost.output_names):
        add(*explain_approach(config, run, wanted))
    # A drive cannot move sideways from rest, and its follower steers round that.
    steerable = False
    if problem.drive is not None:
        sections.append(explain_obstacles(problem.drive.avoidance))
    elif not cost.is_economic:
        # A cost by name says nothing of the other states, so the run shows where they rest.
        steerable = add(*explain_steering(config, run.states[-1] if cost.is_general else wanted))
    sections.append(explain_margins(config, run, basis))
    if problem.constraints:
        sections.append(explain_promise(problem))
    if steerable and problem.constraints and not cost.is_general:
        sections.append(explain_stiffness(config, wanted, learner))
    sections.append(explain_timing(problem, statistics.median(run.step_seconds)))
    return sections, warnings
