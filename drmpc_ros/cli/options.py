"""The CONFIG argument, and checks on options that several commands have."""

import argparse
from dataclasses import replace
from pathlib import Path

from drmpc_ros.cli.output import require_writable
from drmpc_ros.cli.plots.figure import FORMATS
from drmpc_ros.config.loading import Config, load_config
from drmpc_ros.model.errors import InputError
from drmpc_ros.planning.lifting import memory_of
from drmpc_ros.planning.planner import require_tractable

MAX_JOBS = 1024


def add_config(parser: argparse.ArgumentParser) -> None:
    """Declare the CONFIG argument."""
    parser.add_argument(
        "config", metavar="CONFIG", help="a parameter file, or a shipped name such as demo"
    )


def add_jobs(parser: argparse.ArgumentParser) -> None:
    """Declare --jobs. Check it with `require_jobs`."""
    parser.add_argument(
        "--jobs", metavar="J", type=int, default=-1, help="processes (default: -1, one per core)"
    )


def tractable_config(name: str, overrides: list[str]) -> Config:
    """Load a configuration, and refuse one that is too large before cvxpy is imported."""
    config = load_config(name, overrides)
    require_tractable(problem := config.problem)
    if problem.terminal is None or problem.method != "sdp" or not memory_of(problem):
        return config
    cause = "model.delay_steps" if problem.system.delay_steps else "input.rate_max"
    unused = (
        f"terminal is not used: with {cause}, the set must also bound past inputs, so one is "
        "computed in its place. Remove the terminal keys."
    )
    return replace(config, warnings=(*config.warnings, unused))


def require_range(option: str, value: int | None, least: int, most: int) -> None:
    """Raise an InputError if the option was given, and lies outside the range."""
    if value is not None and not least <= value <= most:
        raise InputError(f"{option} is {value}, but should be from {least} to {most:,}.")


def require_plot(path: Path) -> None:
    """Raise an InputError unless --plot names a file that can be written, in a known format."""
    require_writable(path, "--plot")
    if path.suffix[1:].lower() not in ("", *FORMATS):
        raise InputError(f"--plot is {path}, but should end in .png, .svg or .pdf.")


def require_jobs(jobs: int) -> None:
    """Raise an InputError unless joblib can start this many processes."""
    if jobs != -1 and not 1 <= jobs <= MAX_JOBS:
        raise InputError(
            f"--jobs is {jobs}, but should be from 1 to {MAX_JOBS}, or -1 for one per core."
        )
