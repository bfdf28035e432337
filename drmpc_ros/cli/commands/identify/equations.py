"""`drmpc identify --config`: fit the parameters of the user's equations, and write them back."""

import argparse
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from drmpc_ros.cli.output import print_json, print_lines, progress, table, warn, writing
from drmpc_ros.cli.plots.fit import plot_parameter_fit
from drmpc_ros.config.loading import load_config
from drmpc_ros.config.settings import Config
from drmpc_ros.identification.configuration import with_parameters
from drmpc_ros.identification.equations import fit_parameters
from drmpc_ros.identification.equations.held_out import HeldOut
from drmpc_ros.identification.equations.result import ParameterFit


def fit_equations(arguments: argparse.Namespace, columns: dict[str, Any]) -> None:
    """Fit, write the configuration and the plot, and report. Raises InputError."""
    zone = [f"time_zone={arguments.time_zone}"] if arguments.time_zone else []
    config = load_config(arguments.config, [*arguments.set, *zone])
    with ExitStack() as stack:
        # Bad input ends the command before there is any progress to show.
        bar = cache(lambda: stack.enter_context(progress(0, " iterations", "Fitting")))
        options = {"drop_outliers": arguments.drop_outliers, "on_iteration": lambda: bar().update()}
        fit = fit_parameters(config, arguments.log, **options, **columns)
    output: Path = arguments.output
    with writing(output, "--output"):
        text = with_parameters(config, fit.parameters, fit.standard_errors, output.parent)
        output.write_text(text, encoding="utf-8")
    if plot := arguments.plot:
        with writing(plot, "--plot"):
            plot_parameter_fit(fit, config, plot)
    warnings = [*config.warnings, *fit.warnings]
    if arguments.json:
        files = {"config": str(output), "plot": plot and str(plot)}
        print_json(_report(fit) | files | {"warnings": warnings})
    else:
        print_lines(_summary(fit, config))
        print(f"\nWrote {output}" + (f" and {plot}." if plot else "."))
    warn(warnings)


def _report(fit: ParameterFit) -> dict[str, Any]:
    def judged(prefix: str, held_out: HeldOut) -> dict[str, Any]:
        return {
            f"{prefix}_rms": held_out.rms,
            f"{prefix}_fit": held_out.fit,
            f"linear_{prefix}_rms": held_out.linear_rms,
        }

    return {
        "period": fit.log.period,
        "samples": fit.samples,
        "outputs": fit.log.state_names,
        "inputs": fit.log.input_names,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "correlation": fit.correlation,
        "process_noise": fit.process_noise,
        "sensor_noise": 3 * fit.sensor_noise,
        **judged("held_out", fit.one_step),
        "horizon": fit.ahead.steps,
        **judged("horizon", fit.ahead),
    }


def _summary(fit: ParameterFit, config: Config) -> list[str]:
    parameters = [["parameter", "start", "fitted", "standard error"]]
    for name, start, _, _ in config.problem.system.estimated:
        error = fit.standard_errors[name]
        parameters.append([name, f"{start:.6g}", f"{fit.parameters[name]:.6g}", f"{error:.2g}"])
    errors = [["output", "1 step ahead", f"{fit.ahead.steps} steps ahead", "sensor noise"]]
    for i, name in enumerate(fit.log.state_names):
        compared = (_compared(each, i) for each in (fit.one_step, fit.ahead))
        errors.append([name, *compared, f"{fit.sensor_noise[i]:.2g}"])
    return [
        f"Fitted {fit.samples} steps of {fit.log.period:g} s.",
        *table(parameters),
        "",
        "The rms error on the last fifth of the log, of a fit to the rest:",
        *table(errors),
    ]


def _compared(held_out: HeldOut, output: int) -> str:
    linear = held_out.linear_rms
    beside = "" if linear is None else f" (linear fit: {linear[output]:.3g})"
    return f"{held_out.rms[output]:.3g}{beside}"
