"""The panels of what the plant did, and of what a sensor and the observer made of it."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BOUND, ORANGE, RED, Runs, axis, curves, label, legend, trace
from drmpc_ros.cli.units import bounded_state
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem

_MAX_ENTRIES = 12
# A line further off than this many times the motion would squeeze all that happens into one line.
_FAR = 4
_MEASURED: dict[str, Any] = {
    "color": "#7fc7a9",
    "marker": ".",
    "markersize": 3,
    "linestyle": "",
    "zorder": 1.6,
    "rasterized": True,
}


def bounds_on(problem: Problem, index: int) -> dict[str, float]:
    """Return by name the level of each finite bound on one state."""
    return {
        each.name: each.b / each.a[index]
        for each in problem.constraints
        if isinstance(each, HalfSpace) and bounded_state(each) == index and each.b < np.inf
    }


def state_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a state, its reference, and its bounds with their back-offs shaded."""
    problem, run = config.problem, list(runs.values())[-1]
    curves(axes, config, runs, [each.states[:, index] for each in runs.values()])
    entries = _sensed(axes, config, runs, np.eye(problem.system.n_states)[index])
    shown = np.concatenate([each.states[:, index] for each in runs.values()])
    bounds = bounds_on(problem, index)
    if np.isfinite(wanted := run.references[:, index]).any():
        far = (
            bounds
            and not np.ptp(wanted)
            and _far(wanted[0], np.append(shown, [*bounds.values()]), 2)
        )
        moving = np.count_nonzero(np.diff(wanted)) > len(wanted) / 10
        name = "reference" if moving else "set-point"
        name += f": {wanted[0]:g}, off the scale" if far else ""
        style = {"color": "k", "linestyle": ":", "drawstyle": "default" if moving else "steps-post"}
        entries[name] = trace(axes, config, [] if far else wanted, **style)
    slopes = {
        each.name: each.a[index] for each in problem.constraints if isinstance(each, HalfSpace)
    }
    for name, level in sorted(bounds.items(), key=lambda bound: bound[1]):
        kept = level - np.asarray(run.back_offs.get(name, [])) / slopes[name]
        if _far(level, shown, _FAR) and all(_far(each, shown, _FAR) for each in kept[-1:]):
            entries[f"{label(name)}: {level + 0:g}, off the scale"] = trace(
                axes, config, [], **BOUND
            )
            continue
        entries[f"{label(name)}: {level + 0:g}"] = axes.axhline(level, **BOUND)
        view, times = axes.get_ylim(), problem.period * np.arange(len(kept))
        axes.fill_between(times, kept, level, color=RED, alpha=0.1, linewidth=0, rasterized=True)
        axes.set_ylim(view, auto=True)
    axes.set_ylabel(axis(problem.system.state_names[index], config.state_units[index]))
    legend(axes, dict(list(entries.items())[:_MAX_ENTRIES]), 3)


def measurement_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a measurement that mixes states, which therefore has no place in a state's panel."""
    sensor = config.problem.sensor
    assert sensor is not None
    curves(axes, config, runs, [run.states @ sensor.C[index] for run in runs.values()])
    legend(axes, _sensed(axes, config, runs, sensor.C[index]))
    axes.set_ylabel(axis(sensor.names[index], ""))


def _sensed(axes: Any, config: Config, runs: Runs, row: Array) -> dict[str, Any]:
    """Draw the last run's measurements and estimate of row·x, and return their legend."""
    run, sensor = list(runs.values())[-1], config.problem.sensor
    if sensor is None or run.measurements is None or run.estimates is None:
        return {}
    entries = {"true": axes.lines[-1]}
    for reading, values in zip(sensor.C, run.measurements.T, strict=True):
        gain = reading @ row / (row @ row)
        if gain and np.allclose(reading, gain * row, atol=0):
            entries["measured"] = trace(axes, config, values / gain, **_MEASURED)
    style = {"color": ORANGE, "linewidth": 0.9, "zorder": 1.8}
    return entries | {"estimate": trace(axes, config, run.estimates @ row, **style)}


def _far(level: float, shown: Array, factor: float) -> bool:
    return bool(np.abs(shown - level).min() > factor * np.ptp(shown))
