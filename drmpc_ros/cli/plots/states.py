"""The panels of what the plant did, and of what a sensor and the observer made of it."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BOUND, ORANGE, RED, Runs, axis, curves, label, legend, trace
from drmpc_ros.cli.units import bounded_state
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.simulation.run import Run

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


def state_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a state, its reference, and its bounds with their back-offs shaded."""
    problem = config.problem
    run = list(runs.values())[-1]
    curves(axes, config, runs, [each.states[:, index] for each in runs.values()])
    entries = _sensed(axes, config, runs, np.eye(problem.system.n_states)[index])
    shown = np.concatenate([each.states[:, index] for each in runs.values()])
    bounds = _levels(run, index)
    if problem.cost.Q[index, index] and np.isfinite(wanted := run.references[:, index]).any():
        far = (
            bounds
            and not np.ptp(wanted)
            and _far(wanted[0], np.concatenate([shown, *bounds.values()]), 2)
        )
        moving = np.count_nonzero(np.diff(wanted)) > len(wanted) / 10
        name = "reference" if moving else "set-point"
        name += f": {wanted[0]:g}, off the scale" if far else ""
        style = {"color": "k", "linestyle": ":", "drawstyle": "default" if moving else "steps-post"}
        entries[name] = trace(axes, config, [] if far else wanted, **style)
    for bound in sorted(bounds, key=lambda bound: bounds[bound].mean()):
        entries |= _bound(axes, config, run, bound, bounds[bound], shown)
    axes.set_ylabel(axis(problem.system.state_names[index], config.state_units[index]))
    legend(axes, dict(list(entries.items())[:_MAX_ENTRIES]), 3)


def measurement_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a measurement of a term or of several states, which has no place in a state's panel."""
    sensor = config.problem.sensor
    assert sensor is not None
    sensor = sensor.with_parameters(list(runs.values())[-1].true_parameters)
    read = [sensor.read(run.states[:-1], run.acting, run.signals) for run in runs.values()]
    curves(axes, config, runs, [each[:, index] for each in read])
    if sensor.C[index].any():
        legend(axes, _sensed(axes, config, runs, sensor.C[index]))
    elif (measured := list(runs.values())[-1].measurements) is not None:
        legend(axes, {"measured": trace(axes, config, measured[:, index], **_MEASURED)})
    axes.set_ylabel(axis(sensor.names[index], ""))


def _levels(run: Run, index: int) -> dict[HalfSpace, Array]:
    """Return for each bound on one state its level at each step, or NaN while it is off."""
    found = {}
    for each in run.problem.constraints:
        if isinstance(each, HalfSpace) and bounded_state(each) == index:
            b = run.bounds.get(each.name, np.full(len(run.states), each.b))
            if np.isfinite(b).any():
                found[each] = np.where(np.isfinite(b), b / each.a[index], np.nan)
    return found


def _bound(
    axes: Any, config: Config, run: Run, bound: HalfSpace, levels: Array, shown: Array
) -> dict[str, Any]:
    """Draw a bound with its back-off shaded, and return its legend."""
    back_offs = np.asarray(run.back_offs.get(bound.name, []))
    kept = levels[: len(back_offs)] - back_offs / bound.a[bounded_state(bound)]
    if bound.name in run.bounds:
        name = label(bound.name)
        line = trace(axes, config, levels, drawstyle="steps-post", **BOUND)
    else:
        name = f"{label(bound.name)}: {levels[0] + 0:g}"
        if all(_far(each, shown, _FAR) for each in (levels[0], *kept[-1:])):
            return {f"{name}, off the scale": trace(axes, config, [], **BOUND)}
        line = axes.axhline(levels[0], **BOUND)
    view = axes.get_ylim()
    times = config.problem.period * np.arange(len(kept))
    style = {"color": RED, "alpha": 0.1, "linewidth": 0, "rasterized": True, "step": "post"}
    axes.fill_between(times, kept, levels[: len(kept)], **style)
    axes.set_ylim(view, auto=True)
    return {name: line}


def _sensed(axes: Any, config: Config, runs: Runs, row: Array) -> dict[str, Any]:
    """Draw the last run's measurements and estimate of row·x, and return their legend."""
    run = list(runs.values())[-1]
    sensor = config.problem.sensor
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
