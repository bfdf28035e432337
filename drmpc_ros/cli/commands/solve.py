"""Solve once, and print the first command and the cost."""

import argparse

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.cli.options import add_config, tractable_config
from drmpc_ros.cli.outcomes import no_plan, status_of
from drmpc_ros.cli.output import named, print_json, warn
from drmpc_ros.cli.units import without_rounding
from drmpc_ros.config.goal_files import file_warnings
from drmpc_ros.config.loading import make_learner
from drmpc_ros.config.reading.values import parse_value
from drmpc_ros.model.arrays import vector
from drmpc_ros.model.errors import Mistakes
from drmpc_ros.planning.bounded import BoundedPlanner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_config(parser)
    parser.add_argument(
        "--state", metavar="X", help="as in -1.5,2 or '[-1.5, 2]' (default: plant.initial_state)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Solve once. Return 1 if no plan meets the constraints."""
    mistakes = Mistakes()
    given = None
    with mistakes:
        if arguments.state is not None:
            given = parse_value(arguments.state, "--state", "vector")
    with mistakes:
        config = tractable_config(arguments.config, arguments.set)
        system = config.problem.system
        state = config.plant.initial_state
        with mistakes:
            if given is not None:
                state = vector(given, "--state", system.n_states, "state")
        learner, warnings = make_learner(config)
        warnings += file_warnings(config)
    mistakes.raise_any()
    warn(warnings := [*config.warnings, *warnings])

    from drmpc_ros.simulation.closed_loop import solve_once

    controller, solution = solve_once(config, state, learner)
    status = status_of(solution)
    plan = solution.plan
    command = None
    wheels = {}
    lines = [f"State: {named(system.state_names, state, config.state_units)}"]
    lines.append(
        f"Status: {status}"
        + (f": {no_plan(config.problem, solution)}" if status != "optimal" else "")
    )
    if plan is not None:
        limits = config.problem.limits
        command = limits.clip(plan.policy.command, limits.safe, config.problem.period)
        shown = without_rounding(config.problem, command, "input")
        lines.append(f"Command: {named(system.input_names, shown, config.input_units)}")
        if config.drive is not None:
            twist = wheels["twist"] = config.drive.twist(command, config.plant.heading)
            lines.append(
                f"Twist at plant.heading: {named(('speed', 'turn rate'), twist, ('m/s', 'rad/s'))}"
            )
        lines.append(f"Cost: {plan.cost:.7g}")
    back_offs = {} if plan is None else plan.back_offs
    if isinstance(controller.planner, BoundedPlanner) and isinstance(learner, Learner):
        back_offs = controller.planner.back_offs.under(learner.accepted)
    if arguments.json:
        print_json(
            {
                "status": status,
                "state": state,
                "command": command,
                **wheels,
                "cost": None if plan is None else plan.cost,
                "back_offs": back_offs,
                "samples": learner.count,
                "warnings": warnings,
            }
        )
    else:
        print(*lines, sep="\n")
    return int(status != "optimal")
