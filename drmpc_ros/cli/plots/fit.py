"""The figures of `drmpc identify`: the model beside the log, and its errors."""

from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import (
    BLUE,
    BOUND,
    GREY,
    ORANGE,
    axis,
    drawing,
    label,
    legend,
    time_axis,
)
from drmpc_ros.config.settings import Config
from drmpc_ros.identification.equations.result import ParameterFit
from drmpc_ros.identification.fit import Identification
from drmpc_ros.identification.tuning import HORIZON

MAX_STATES = 15


def plot_fit(result: Identification, path: Path) -> None:
    """Draw a row for each state, in the format of the path's suffix. Raises OSError."""
    log = result.log
    outliers = result.outliers
    times = log.period * np.arange(len(log.states))
    residuals = np.full(log.states.shape, np.nan)
    residuals[result.steps + 1] = result.residuals
    predicted = log.states - _built_up(result, residuals)
    names = log.state_names[:MAX_STATES]
    with drawing(path, 13, 1.2 + max(1.6 * len(names), 3)) as figure:
        grid = figure.subplots(len(names), 2, sharex=True, squeeze=False)
        for i, (fit, rest) in enumerate(grid):
            thin: dict[str, Any] = {"linewidth": 0.7, "rasterized": len(times) > 20_000}
            (logged,) = fit.plot(times, log.states[:, i], color=GREY, **thin | {"linewidth": 1.8})
            (model,) = fit.plot(times, predicted[:, i], color=BLUE, **thin)
            fit.set_ylabel(label(names[i]))
            entries = {"residual": rest.plot(times, residuals[:, i], color=BLUE, **thin)[0]}
            for side in (-1, 1):
                entries["radius"] = rest.axhline(side * result.radius[i], **BOUND)
            if len(outliers.steps):
                points = times[outliers.steps + 1], outliers.values[:, i]
                name = "outlier, left out" if outliers.dropped else "outlier"
                (entries[name],) = rest.plot(*points, "o", color=ORANGE, markersize=4)
            if len(outliers.steps) and not outliers.dropped:
                for level in (-outliers.radius_without[i], outliers.radius_without[i]):
                    entries["radius without them"] = rest.axhline(level, color=ORANGE, ls=":")
            if not i:
                legend(fit, {"logged": logged, f"predicted {HORIZON} steps before": model})
                legend(rest, entries)
        for axes in grid[-1]:
            time_axis(axes, times[-1])
        if left_out := len(log.state_names) - len(names):
            figure.suptitle(f"{left_out} more states are left out")
        figure.align_ylabels()


def _built_up(result: Identification, residuals: np.ndarray) -> np.ndarray:
    """Return the error of a prediction over the horizon: e + Σ C Aⁱ⁻¹ K e from i steps ago."""
    A = result.estimate.A
    outputs = residuals.shape[1]
    effect = result.hidden.gain if result.hidden else A
    error = residuals
    for _ in range(HORIZON - 1):
        residuals = np.vstack([np.full(outputs, np.nan), residuals[:-1]])
        error = error + residuals @ effect[:outputs].T
        effect = A @ effect
    return error


def plot_parameter_fit(fit: ParameterFit, config: Config, path: Path) -> None:
    """Draw each output, its prediction over the horizon, and the error. Raises OSError."""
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
