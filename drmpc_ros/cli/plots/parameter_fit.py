"""The figure of `drmpc identify --config`: the log, its prediction, and the error of that."""

from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BLUE, GREY, ORANGE, axis, drawing, legend, time_axis
from drmpc_ros.cli.plots.fit import MAX_STATES
from drmpc_ros.config.settings import Config
from drmpc_ros.identification.equations.result import ParameterFit


def plot_parameter_fit(fit: ParameterFit, config: Config, path: Path) -> None:
    """Draw a row for each output, in the format of the path's suffix. Raises OSError."""
    log = fit.log
    ahead = fit.ahead
    times = log.period * np.arange(len(log.states))
    units = dict(zip(config.problem.system.state_names, config.state_units, strict=True))
    names = log.state_names[:MAX_STATES]
    with drawing(path, 13, 1.2 + max(1.6 * len(names), 3)) as figure:
        grid = figure.subplots(len(names), 2, sharex=True, squeeze=False)
        for i, (left, right) in enumerate(grid):
            logged = log.states[:, i]
            predicted = logged - ahead.errors[:, i]
            curves = {
                "logged": _curve(left, times, logged, GREY, 1.8),
                f"predicted {ahead.steps} steps before": _curve(left, times, predicted, BLUE),
            }
            errors = {}
            if ahead.linear_errors is not None:
                errors["linear fit's error"] = _curve(
                    right, times, ahead.linear_errors[:, i], ORANGE
                )
            errors["equations' error"] = _curve(right, times, ahead.errors[:, i], BLUE)
            for axes in left, right:
                curves["held out"] = axes.axvspan(
                    times[ahead.first], times[-1], color="#eeeeee", zorder=0
                )
            left.set_ylabel(axis(names[i], units.get(names[i], "")))
            if not i:
                legend(left, curves)
                legend(right, errors)
        for axes in grid[-1]:
            time_axis(axes, times[-1])
        figure.align_ylabels()


def _curve(
    axes: Any, times: np.ndarray, values: np.ndarray, colour: str, width: float = 0.8
) -> Any:
    """Draw a line, or dots for an output that is read only now and then."""
    is_sparse = 2 * np.isfinite(values).sum() < len(values)
    style = {"marker": "." if is_sparse else "", "rasterized": len(times) > 20_000}
    return axes.plot(times, values, color=colour, linewidth=width, **style)[0]
