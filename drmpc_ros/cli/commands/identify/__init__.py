"""Fit a model to a CSV log or a ROS 2 bag, and write a starting configuration."""

import argparse
import math
import os
from pathlib import Path

import numpy as np

from drmpc_ros.cli.commands.identify.report import fit_report, fit_summary
from drmpc_ros.cli.output import print_json, require_writable, warn, writing
from drmpc_ros.data.bags import is_bag, read_bag
from drmpc_ros.data.logs import Log, read_log
from drmpc_ros.identification.configuration import configuration, override_warnings, read_overrides
from drmpc_ros.identification.fit import identify
from drmpc_ros.model.errors import InputError, Mistakes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("log", metavar="LOG", type=Path, help="a CSV file, or a ROS 2 bag")
    for name, columns, topic in ("states", "x1,x2", "/state"), ("inputs", "u1,u2", "/command"):
        parser.add_argument(
            f"--{name}",
            metavar="A,B",
            action="append",
            help=f"columns by name or number, or TOPIC:FIELD (default: {columns},... or {topic})",
        )
    parser.add_argument("--time", metavar="COLUMN", help="a CSV file's time (default: time)")
    parser.add_argument("--period", metavar="SECONDS", type=float, help="default: as logged")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        default=Path("identified.yaml"),
        help="the configuration to write, with the samples beside it (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> int:
    """Fit, write the configuration and the samples, and report. Bad input writes nothing."""
    config = arguments.output
    samples = config.parent / f"{config.stem}_samples.csv"
    mistakes = Mistakes()
    with mistakes:
        for path in config, samples:
            _require_free(path, arguments)
    with mistakes:
        overrides, delay = read_overrides(arguments.set)
    with mistakes:
        log = _read(arguments)
    mistakes.raise_any()
    result = identify(log, delay)
    text = configuration(log, result, samples.name, overrides, delay)
    header = ",".join(f"w{i + 1}" for i in range(len(result.radius)))
    with writing(samples, "--output"):
        np.savetxt(samples, result.residuals, "%.10g", ",", header=header, comments="")
    with writing(config, "--output"):
        config.write_text(text, encoding="utf-8")
    warnings = [*result.warnings, *override_warnings(overrides)]
    if arguments.json:
        files = {"config": str(config), "samples_file": str(samples)}
        print_json(fit_report(log, result) | files | {"warnings": warnings})
    else:
        following = "Fill in the limits and weights, then run `drmpc check`."
        print(*fit_summary(log, result), f"\nWrote {config} and {samples}. {following}", sep="\n")
    warn(warnings)
    return 0


def _require_free(path: Path, arguments: argparse.Namespace) -> None:
    require_writable(path, "--output")
    if path.exists() and _in_log(path, arguments.log):
        raise InputError(f"--output: {path} is the log. Name another file.")
    if os.path.lexists(path) and not arguments.force:
        raise InputError(f"--output: {path} exists. Name another file, or add --force.")


def _in_log(path: Path, log: Path) -> bool:
    try:
        return path.samefile(log) or (is_bag(log) and path.name == "metadata.yaml")
    except OSError:  # Reading the log will say what is wrong with it.
        return False


def _read(arguments: argparse.Namespace) -> Log:
    period = arguments.period
    if period is not None and not 0 < period < math.inf:
        raise InputError(f"--period is {period}. Give the seconds per step, above 0.")
    states, inputs = (
        [name.strip() for name in ",".join(lists or ()).split(",") if name.strip()]
        for lists in (arguments.states, arguments.inputs)
    )
    if not is_bag(arguments.log):
        return read_log(arguments.log, states, inputs, arguments.time, period)
    if arguments.time is not None:
        raise InputError(f"--time is {arguments.time!r}, but a bag has its own times. Remove it.")
    return read_bag(arguments.log, states, inputs, period)
