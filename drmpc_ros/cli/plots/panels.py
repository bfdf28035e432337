"""The panels of what the controller did. Each draws all the runs on one Matplotlib `axes`."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import (
    BLUE,
    BOUND,
    GREEN,
    ORANGE,
    RED,
    Runs,
    axis,
    colours,
    curves,
    label,
    legend,
    trace,
)
from drmpc_ros.config.goal_files import file_settings
from drmpc_ros.config.settings import Config
from drmpc_ros.model.constraints import Constraint, HalfSpace, Quadratic

_MODES = ("safe", "waiting", "recovery", "policy", "optimal")
_FORMS: dict[type, str] = {
    HalfSpace: "a'x − b\n(units of b)",
    Quadratic: "x'Gx + 2g'x + γ\n(units of γ)",
}


def constraint_panel(constraint: Constraint, axes: Any, config: Config, runs: Runs) -> None:
    """Draw the value of a constraint that should stay below zero."""
    curves(axes, config, runs, [run.excess(constraint) for run in runs.values()])
    axes.set_ylabel(_FORMS.get(type(constraint), "expression"))
    legend(axes, {f"{label(constraint.name)}: violated above 0": axes.axhline(0, **BOUND)})


def input_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw an input and its limits."""
    commands = [run.commands[:, index] for run in runs.values()]
    curves(axes, config, runs, commands, drawstyle="steps-post")
    limits = {"min": config.problem.limits.min[index], "max": config.problem.limits.max[index]}
    finite = {name: level for name, level in limits.items() if np.isfinite(level)}
    legend(axes, {f"{name}: {at:g}": axes.axhline(at, **BOUND) for name, at in finite.items()})
    axes.set_ylabel(axis(config.problem.system.input_names[index], config.input_units[index]))


def signal_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a measured signal as it came, and as it was forecast."""
    run = list(runs.values())[-1]
    assert run.signals is not None and run.forecasts is not None
    entries = {
        "true": trace(axes, config, run.signals[:, index], color=BLUE),
        "forecast": trace(axes, config, run.forecasts[:, index], color="k", linestyle=":"),
    }
    unit = file_settings(config).measured_units[index]
    axes.set_ylabel(axis(config.problem.system.signal_names[index], unit))
    legend(axes, entries)


def mode_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Mark each step's mode, and where it was guarded or not certified."""
    seen = {"recovery", "policy", "optimal"}.union(*(run.modes for run in runs.values()))
    modes = [mode for mode in _MODES if mode in seen]
    entries = {}
    for number, (name, run) in enumerate(runs.items()):
        levels = np.array([modes.index(mode) for mode in run.modes], dtype=float)
        levels += 0.5 * ((number + 0.5) / len(runs) - 0.5)
        times = config.problem.period * np.arange(len(levels))
        style = {"marker": "s", "markersize": 3, "linestyle": "", "rasterized": True}
        (entries[label(name)],) = axes.plot(times, levels, color=colours(runs)[name], **style)
        for text, colour, steps in (
            ("guarded", ORANGE, np.flatnonzero(run.guarded or ())),
            ("arrived", GREEN, np.flatnonzero(run.arrived)),
            ("blocked", "black", np.flatnonzero(run.blocked)),
            ("not certified", RED, np.flatnonzero(np.logical_not(run.certified))),
        ):
            if len(steps):
                (entries[text],) = axes.plot(times[steps], levels[steps], color=colour, **style)
    axes.set_yticks(range(len(modes)), modes)
    axes.set(ylim=(-0.5, len(modes) - 0.5), ylabel="mode")
    legend(axes, entries if len(entries) > len(runs) else {})
