"""Fit a model to a CSV log or a ROS 2 bag, and write a starting configuration."""

import argparse
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.cli.commands.identify.equations import fit_equations
from drmpc_ros.cli.commands.identify.report import fit_report, fit_summary, outlier_warnings
from drmpc_ros.cli.options import require_plot
from drmpc_ros.cli.output import print_json, print_lines, require_writable, warn, writing
from drmpc_ros.cli.plots.fit import plot_fit
from drmpc_ros.config.keys.files import TIME_ZONE
from drmpc_ros.data.bags import is_bag, read_bag
from drmpc_ros.data.logs import Log, read_log
from drmpc_ros.identification.configuration import configuration
from drmpc_ros.identification.fit import identify
from drmpc_ros.identification.overrides import angle_indices, override_warnings, read_overrides
from drmpc_ros.model.errors import InputError, Mistakes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("log", metavar="LOG", type=Path, help="a CSV file, or a ROS 2 bag")
    parser.add_argument(
        "--config", metavar="FILE", help="fit this file's model.estimate, in place of matrices"
    )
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
    parser.add_argument("--time-zone", metavar="ZONE", help="that of local dates, as Europe/Berlin")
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
    """Fit, write the configuration, and report. Bad input writes nothing."""
    if arguments.config is None:
        _fit_matrices(arguments)
        return 0
    mistakes = _unwritable(arguments, [arguments.output])
    for option in "order", "uncontrolled":
        if getattr(arguments, option) is not None:
            mistakes.found.append(f"--{option} is set, but --config gives the model. Remove it.")
    with mistakes:
        columns = _columns(arguments)
    mistakes.raise_any()
    del columns["uncontrolled"]
    fit_equations(arguments, columns)
    return 0


def _fit_matrices(arguments: argparse.Namespace) -> None:
    config = arguments.output
    samples = config.parent / f"{config.stem}_samples.csv"
    mistakes = _unwritable(arguments, [config, samples])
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
    if plot := arguments.plot:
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


def _unwritable(arguments: argparse.Namespace, outputs: list[Path]) -> Mistakes:
    mistakes = Mistakes()
    with mistakes:
        for path in outputs:
            _require_free(path, arguments)
    with mistakes:
        if plot := arguments.plot:
            require_plot(plot)
            is_output = os.path.realpath(plot) == os.path.realpath(arguments.output)
            if is_output or _in_log(plot, arguments.log):
                raise InputError(f"--plot is {plot}, the log or the --output. Name another file.")
    return mistakes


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


def _columns(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that say what to read, by their names in the library."""
    period = arguments.period
    if period is not None and not 0 < period < math.inf:
        raise InputError(f"--period is {period}. Give the seconds per step, above 0.")
    if arguments.time is not None and is_bag(arguments.log):
        raise InputError(f"--time is {arguments.time!r}, but a bag has its own times. Remove it.")
    if arguments.time_zone is not None:
        TIME_ZONE.check("--time-zone", arguments.time_zone)
    columns = {"period": period, "time": arguments.time}
    for option in "states", "inputs", "measured", "uncontrolled":
        names = ",".join(getattr(arguments, option) or ()).split(",")
        columns[option] = [name.strip() for name in names if name.strip()]
    return columns


def _read(arguments: argparse.Namespace) -> Log:
    columns = _columns(arguments)
    if not is_bag(arguments.log):
        return read_log(arguments.log, **columns, time_zone=arguments.time_zone or "")
    del columns["time"]
    return read_bag(arguments.log, **columns)
