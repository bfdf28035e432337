"""The options of `drmpc simulate`, and every check that can be made before the run."""

import argparse
import math
import os
from pathlib import Path

from drmpc_ros.cli.options import (
    add_config,
    add_jobs,
    require_jobs,
    require_plot,
    require_range,
    tractable_config,
)
from drmpc_ros.cli.output import require_writable
from drmpc_ros.config.goal_files import file_warnings, forecast_file
from drmpc_ros.config.learners import AnyLearner
from drmpc_ros.config.loading import Config, make_learner
from drmpc_ros.config.locations import find_config
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.simulation.noise import make_noise
from drmpc_ros.simulation.route import length, route
from drmpc_ros.simulation.run import MAX_STEPS
from drmpc_ros.simulation.signals import make_signals

MAX_RUNS = 100_000
DEFAULT_STEPS, MAX_DEFAULT_STEPS = 200, 10_000
# A drive gets this many seconds, and this many times what its path takes at full speed.
PATIENCE, SLOWEST = 30.0, 4.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_config(parser)
    add = parser.add_argument
    add(
        "--steps",
        metavar="T",
        type=int,
        help="periods to run (default: 200, or what a file or path needs)",
    )
    add("--seed", metavar="S", type=int, help="of the noise (default: plant.seed)")
    add("--lag", metavar="K", type=int, default=0, help="each solve takes K periods")
    add("--csv", metavar="FILE", type=Path, help="write one row per step")
    add("--plot", metavar="FILE", type=Path, help="draw the run, as .png, .svg or .pdf")
    add("--animate", metavar="FILE", type=Path, help="film a run among obstacles, as .gif")
    add("--compare", action="store_true", help="also run without learning, under the same noise")
    add("--runs", metavar="R", type=int, default=1, help="estimate violation rates from R runs")
    add_jobs(parser)
    add("--save", action="store_true", help="write ambiguity.state_file at the end")


def prepare(arguments: argparse.Namespace) -> tuple[Config, AnyLearner, list[str]]:
    """Return the configuration, its learner and warnings, and settle --steps. Raises InputError."""
    mistakes = Mistakes()
    for option, least, most in (
        ("steps", 1, MAX_STEPS),
        ("seed", 0, 2**63 - 1),
        ("lag", 0, MAX_STEPS),
        ("runs", 1, MAX_RUNS),
    ):
        with mistakes:
            require_range(f"--{option}", getattr(arguments, option), least, most)
    with mistakes:
        require_jobs(arguments.jobs)
    outputs = {
        f"--{name}": path
        for name in ("csv", "plot", "animate")
        if (path := getattr(arguments, name))
    }
    with mistakes:
        if arguments.csv:
            require_writable(arguments.csv, "--csv")
    with mistakes:
        if arguments.plot:
            require_plot(arguments.plot)
    with mistakes:
        config = tractable_config(arguments.config, arguments.set)
        with mistakes:
            learner, of_samples = make_learner(config)
        with mistakes:
            of_files = file_warnings(config) + make_signals(config)[1]
        with mistakes:
            of_noise = make_noise(config)[1]
        with mistakes:
            if arguments.animate:
                _require_animation(arguments.animate, config)
        with mistakes:
            _require_apart(outputs, config, find_config(arguments.config))
        if arguments.save:
            if config.learning.state_file is None:
                raise InputError("--save needs a file. Add --set ambiguity.state_file=FILE.")
            require_writable(config.learning.state_file, "ambiguity.state_file")
    mistakes.raise_any()
    arguments.until_arrived = False
    if arguments.steps is None:
        seconds, arguments.until_arrived = _seconds_needed(config)
        periods = seconds / config.problem.period
        arguments.steps = round(min(max(periods, DEFAULT_STEPS), MAX_DEFAULT_STEPS))
    warnings = *config.warnings, *of_samples, *of_files, *of_noise, *_doubts(config, arguments)
    return config, learner, list(warnings)


def _seconds_needed(config: Config) -> tuple[float, bool]:
    """Return how long to run, and whether to end sooner on arrival."""
    problem = config.problem
    (points, is_path) = route(config)
    if problem.drive is not None and points is not None and is_path:
        speed = min(problem.drive.max_speed, problem.goal.speed or math.inf)
        return PATIENCE + SLOWEST * length(points.states) / speed, True
    forecast = forecast_file(config)
    # A plan looks a horizon ahead, so a forecast serves until that long before its end.
    served = forecast.times[-1] - problem.horizon * problem.period if forecast else 0.0
    return max(1.1 * points.times[-1] if points else 0.0, served), False


def _require_animation(path: Path, config: Config) -> None:
    require_writable(path, "--animate")
    if path.suffix.lower() != ".gif":
        raise InputError(f"--animate is {path}, but should end in .gif.")
    if config.plant.world is None:
        raise InputError(
            "--animate needs a drive among plant.posts, .walls or .people. Use --plot."
        )


def _require_apart(outputs: dict[str, Path], config: Config, source: Path) -> None:
    files = {
        "CONFIG": source,
        "ambiguity.samples_file": config.learning.samples_file,
        "ambiguity.state_file": config.learning.state_file,
        "reference.file": config.reference_file,
        "forecast.file": config.forecast_file,
        "plant.signals_file": config.plant.signals_file,
        "plant.noise.file": config.plant.noise_file,
    }
    taken = {os.path.realpath(path): key for key, path in files.items() if path}
    for option, path in outputs.items():
        owner = taken.setdefault(os.path.realpath(path), option)
        if owner != option:
            raise InputError(f"{option} is {path}, which is also {owner}. Name another file.")


def _doubts(config: Config, arguments: argparse.Namespace) -> list[str]:
    plant = config.plant
    warnings = []
    if arguments.runs > 1 and plant.noise_file:
        warnings.append(
            "Each run replays plant.noise.file from a random row, so the intervals describe "
            "that recording and not the plant."
        )
    elif arguments.runs > 1 and not (
        plant.noise_std.any() or plant.sensor_noise.any() or plant.world
    ):
        warnings.append("plant.noise.std is 0, so all runs are the same.")
    if (
        arguments.compare
        and config.problem.method != "adaptive"
        and config.learning.bound == "support"
    ):
        warnings.append("ambiguity.bound is support, so --compare runs one controller twice.")
    if arguments.lag > config.problem.horizon:
        warnings.append(
            f"--lag is {arguments.lag}, past the horizon of {config.problem.horizon}, so each plan "
            "comes after the one before it has run out."
        )
    return warnings
