"""Run the closed loop without ROS, once or many times."""

import argparse
import copy
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from drmpc_ros.ambiguity.store import snapshot, write_state
from drmpc_ros.cli.commands.simulate.baseline import baseline, own_name
from drmpc_ros.cli.commands.simulate.options import add_arguments, prepare
from drmpc_ros.cli.commands.simulate.run_csv import write_csv
from drmpc_ros.cli.output import print_json, print_lines, progress, warn, writing
from drmpc_ros.cli.plots.runs import plot_runs
from drmpc_ros.cli.summary import recorded, summarise, summarise_study, violation_rates
from drmpc_ros.config.learners import AnyLearner
from drmpc_ros.config.settings import Config
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.plant import make_plant
from drmpc_ros.simulation.route import drive_route
from drmpc_ros.simulation.run import Run

__all__ = ["add_arguments", "run"]

_RECORDED = (
    "states commands disturbances references modes certified guarded reasons samples "
    "step_seconds solver_seconds back_offs drift_steps faults cost arrived blocked"
)


def run(arguments: argparse.Namespace) -> int:
    """Simulate, write the files that were asked for, and report. Recovery still returns 0."""
    config, learner, warnings = prepare(arguments)
    warn(warnings)
    ours = own_name(learner)
    runs = {}
    reports = {}
    lines = []
    cases = [baseline(config, learner)] if arguments.compare else []
    for name, case, each in [*cases, (ours, config, learner)]:
        runs[name], reports[name], text = _case(case, name, each, arguments)
        lines += [f"{name.capitalize()}:", *text, ""] if arguments.compare else text
    report = reports[ours]
    for other, *_ in cases:
        report[other.replace(" ", "_")] = reports[other]
        if runs[other].cost and len(runs[other].modes) == len(runs[ours].modes):
            change = runs[ours].cost / runs[other].cost - 1
            side = "above" if change > 0 else "below"
            lines.append(f"Under the same noise, the cost is {abs(change):.1%} {side} {other}.")
    files = _write(config, runs, learner, arguments)
    later = [warning for warning in runs[ours].warnings if warning not in warnings]
    if arguments.json:
        print_json(report | {"files": files, "warnings": warnings + later})
    else:
        print_lines(lines)
        for file in files:
            print(f"Wrote {file}.")
    warn(later)
    return 0


def _case(
    config: Config, name: str, learner: AnyLearner, arguments: argparse.Namespace
) -> tuple[Run, dict[str, Any], list[str]]:
    """Return one controller's run, its JSON and its summary. `learner` ends as that run left it."""
    from drmpc_ros.simulation.closed_loop import closed_loop, make_controller

    steps = arguments.steps
    seed = arguments.seed
    lag = arguments.lag
    fresh = copy.deepcopy(learner)
    controller = make_controller(config, lag, learner)
    plant = make_plant(config, seed)
    with progress(steps, "step", name.capitalize()) as bar:
        try:
            run = closed_loop(controller, plant, steps, bar.update, arguments.until_arrived)
            bar.total = bar.n
        except InputError as error:
            domain = "" if config.problem.system.linear else " Or it left its equations' domain."
            raise InputError(
                f"The plant diverged after {plant.steps:,} steps: {error} Start it nearer to the "
                f"set-point, or widen the input limits.{domain}"
            ) from None
    run = replace(run, path=drive_route(config))
    steps = len(run.modes)
    report = recorded(run, _RECORDED)
    report["violation_rates"] = violation_rates(run)
    lines = summarise(config, run)
    if arguments.runs > 1:
        from drmpc_ros.simulation.monte_carlo import monte_carlo

        with progress(arguments.runs, "run", "Monte Carlo") as bar:
            study = monte_carlo(
                config, steps, arguments.runs, seed, lag, fresh, arguments.jobs, bar.update
            )
        report["monte_carlo"] = {"runs": arguments.runs, **asdict(study)}
        report["violation_rates"] = {name: each.rate for name, each in study.rates.items()}
        lines += summarise_study(config, study)
    return run, report, lines


def _write(
    config: Config, runs: dict[str, Run], learner: AnyLearner, arguments: argparse.Namespace
) -> list[str]:
    files: list[Path] = []
    if arguments.save and (state_file := config.learning.state_file):
        write_state(state_file, snapshot(config.problem, learner))
        files.append(state_file)
    if arguments.csv:
        with writing(arguments.csv, "--csv"):
            write_csv(list(runs.values())[-1], arguments.csv)
        files.append(arguments.csv)
    if arguments.plot:
        with writing(arguments.plot, "--plot"):
            plot_runs(config, runs, arguments.plot)
        files.append(arguments.plot)
    if arguments.animate:
        from drmpc_ros.cli.plots.animation import save_animation

        with writing(arguments.animate, "--animate"):
            save_animation(list(runs.values())[-1], arguments.animate)
        files.append(arguments.animate)
    return list(map(os.fspath, files))
