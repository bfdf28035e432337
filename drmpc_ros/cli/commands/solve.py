"""Solve once, and print the first command and the cost."""

import argparse
from typing import Any, cast

from drmpc_ros.cli.options import add_config, tractable_config
from drmpc_ros.cli.output import NO_PLAN, named, print_json, warn
from drmpc_ros.cli.units import without_rounding
from drmpc_ros.config.loading import make_learner
from drmpc_ros.config.reading.values import parse_value
from drmpc_ros.model.arrays import vector
from drmpc_ros.model.errors import Mistakes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_config(parser)
    parser.add_argument(
        "--state", metavar="X", help="as in -1.5,2 or '[-1.5, 2]' (default: plant.initial_state)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Solve with hard constraints. Return 1 if there is no plan."""
    mistakes, given = Mistakes(), None
    with mistakes:
        if arguments.state is not None:
            given = parse_value(arguments.state, "--state", "vector")
    with mistakes:
        config = tractable_config(arguments.config, arguments.set)
        system, state = config.problem.system, config.plant.initial_state
        with mistakes:
            if given is not None:
                state = vector(given, "--state", system.n_states, "state")
        learner, warnings = make_learner(config)
    mistakes.raise_any()
    warn(warnings := [*config.warnings, *warnings])

    from drmpc_ros.simulation.closed_loop import make_controller

    controller = make_controller(config, learner=learner)
    if config.plant.path is not None:
        controller.set_trajectory(*config.plant.path, as_path=True)
    # This joins a path where it is nearest, and makes reference.hold hold this state.
    sensor = config.problem.sensor
    controller.observe(state if sensor is None else sensor.C @ state)
    solution = controller.solve(state)
    plan, command, wheels = solution.plan, None, {}
    lines = [f"State: {named(system.state_names, state, config.state_units)}"]
    if plan is None:
        lines.append(f"Status: {solution.status}: {NO_PLAN[solution.status]}")
    else:
        limits = config.problem.limits
        command = limits.clip(plan.policy.command, limits.safe, config.problem.period)
        shown = without_rounding(config.problem, command, "input")
        lines += [
            "Status: optimal",
            f"Command: {named(system.input_names, shown, config.input_units)}",
        ]
        if config.drive is not None:
            twist = wheels["twist"] = config.drive.twist(command, config.plant.heading)
            lines.append(
                f"Twist at plant.heading: {named(('speed', 'turn rate'), twist, ('m/s', 'rad/s'))}"
            )
        lines.append(f"Cost: {plan.cost:.7g}")
    if arguments.json:
        print_json(
            {
                "status": solution.status,
                "state": state,
                "command": command,
                **wheels,
                "cost": None if plan is None else plan.cost,
                "back_offs": cast("Any", controller.planner).back_offs.under(learner.accepted),
                "samples": learner.moments.count,
                "warnings": warnings,
            }
        )
    else:
        print(*lines, sep="\n")
    return int(plan is None)
