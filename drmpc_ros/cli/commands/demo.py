"""Run the controller and the plant as ROS 2 processes, and plot what they did."""

import argparse
import math
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from drmpc_ros.cli.options import require_plot, require_range, tractable_config
from drmpc_ros.cli.output import print_json, print_lines, progress, warn, writing
from drmpc_ros.config.goal_files import file_warnings
from drmpc_ros.config.loading import make_learner
from drmpc_ros.model.errors import DrmpcError, InputError
from drmpc_ros.ros.main import NO_ROS
from drmpc_ros.simulation.plant import make_plant
from drmpc_ros.simulation.route import drive_route
from drmpc_ros.simulation.run import MAX_STEPS
from drmpc_ros.simulation.signals import scheduled_bounds

DEFAULT_SECONDS = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "config", metavar="CONFIG", nargs="?", default="demo", help="a file or a shipped name"
    )
    parser.add_argument(
        "--steps", metavar="T", type=int, help=f"periods to run (default: {DEFAULT_SECONDS} s)"
    )
    parser.add_argument(
        "--plot", metavar="FILE", type=Path, default="results/demo.png", help="default: %(default)s"
    )


def run(arguments: argparse.Namespace) -> int:
    """Run until the steps are done, or until Ctrl-C."""
    require_range("--steps", arguments.steps, 1, MAX_STEPS)
    require_plot(arguments.plot)
    config = tractable_config(arguments.config, arguments.set)
    warn([*config.warnings, *make_learner(config)[1]])
    # Their mistakes would otherwise end a node.
    warn([*file_warnings(config), *make_plant(config).warnings])
    if find_spec("rclpy") is None:
        raise InputError(f"{NO_ROS} `drmpc simulate` runs the same loop without ROS.")

    from drmpc_ros.cli.plots.runs import plot_runs
    from drmpc_ros.cli.summary import recorded, summarise, violation_rates
    from drmpc_ros.ros.demo import run_demo

    per_second = (config.plant.clock_speed or 1.0) / config.problem.period
    steps = arguments.steps or math.ceil(DEFAULT_SECONDS * per_second)
    with progress(steps + 1, "step", "Over DDS") as bar:

        def show(status: dict[str, str]) -> None:
            bar.set_postfix({key: status[key] for key in ("mode", "certified", "samples")}, False)
            bar.update()

        try:
            record = run_demo(config, steps, show)
        except DrmpcError as error:
            raise InputError(str(error)) from None
    record = replace(
        record, path=drive_route(config), bounds=scheduled_bounds(config, len(record.states))
    )
    with writing(arguments.plot, "--plot"):
        plot_runs(config, {"over DDS": record}, arguments.plot)
    if arguments.json:
        keys = "states commands references modes certified guarded samples back_offs cost"
        report = recorded(record, keys) | {"violation_rates": violation_rates(record)}
        print_json({"plot": str(arguments.plot), **report})
    else:
        print_lines([*summarise(config, record), f"Plot: {arguments.plot}"])
    return 0
