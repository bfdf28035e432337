"""Fit a model to a CSV log or a ROS 2 bag, and write a starting configuration."""

import argparse
import math
import os
from pathlib import Path

import numpy as np

from drmpc_ros.cli.commands.identify.report import fit_report, fit_summary, outlier_warnings
from drmpc_ros.cli.options import require_plot
from drmpc_ros.cli.output import print_json, print_lines, require_writable, warn, writing
from drmpc_ros.cli.plots.fit import plot_fit
from drmpc_ros.data.bags import is_bag, read_bag
from drmpc_ros.data.logs import Log, read_log
from drmpc_ros.identification.configuration import configuration
from drmpc_ros.identification.fit import identify
from drmpc_ros.identification.overrides import angle_indices, override_warnings, read_overrides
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
    for name, text in (
        ("measured", "signals that act on the plant and get a forecast, such as the weather"),
        ("uncontrolled", "signals that act on the plant, and that the controller is not told"),
    ):
        parser.add_argument(f"--{name}", metavar="A,B", action="append", help=text)
    parser.add_argument(
        "--order", metavar="N", type=int, help="fit N states, of which only --states are measured"
    )
    parser.add_argument("--time", metavar="COLUMN", help="a CSV file's time (default: time)")
    parser.add_argument("--period", metavar="SECONDS", type=float, help="as logged, or a multiple")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        default=Path("identified.yaml"),
        help="the configuration to write, with the samples beside it (default: %(default)s)",
    )
    parser.add_argument(
        "--drop-outliers", action="store_true", help="leave outliers out of the fit and the radius"
    )
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw the fit and the residuals")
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
        if plot := arguments.plot:
            require_plot(plot)
            if _in_log(plot, arguments.log) or os.path.realpath(plot) == os.path.realpath(config):
                raise InputError(f"--plot is {plot}, the log or the --output. Name another file.")
    with mistakes:
        overrides, delay = read_overrides(arguments.set)
    with mistakes:
        log = _read(arguments)
    mistakes.raise_any()
    angles = angle_indices(log, overrides)
    result = identify(log, delay, angles, arguments.drop_outliers, arguments.order)
    written = configuration(result, samples.name, overrides)
    header = ",".join(f"w{i + 1}" for i in range(len(result.radius)))
    with writing(samples, "--output"):
        np.savetxt(samples, result.residuals, "%.10g", ",", header=header, comments="")
    with writing(config, "--output"):
        config.write_text(written.text, encoding="utf-8")
    if plot:
        with writing(plot, "--plot"):
            plot_fit(result, plot)
    warnings = [*result.warnings, *outlier_warnings(result, written.method)]
    warnings += [*override_warnings(overrides), *written.warnings]
    if arguments.json:
        files = {"config": str(config), "samples_file": str(samples), "plot": plot and str(plot)}
        print_json(fit_report(result) | files | {"method": written.method, "warnings": warnings})
    else:
        print_lines(fit_summary(result))
        print(f"\nWrote {config}" + (f", {samples} and {plot}." if plot else f" and {samples}."))
        print(f"The method is {written.method}.")
        print("Fill in the input limits and any state bounds, then run `drmpc check`.")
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
    options = arguments.states, arguments.inputs, arguments.uncontrolled, arguments.measured
    states, inputs, others, told = (
        [name.strip() for name in ",".join(lists or ()).split(",") if name.strip()]
        for lists in options
    )
    if not is_bag(arguments.log):
        return read_log(arguments.log, states, inputs, arguments.time, period, others, told)
    if arguments.time is not None:
        raise InputError(f"--time is {arguments.time!r}, but a bag has its own times. Remove it.")
    return read_bag(arguments.log, states, inputs, period, others, told)
