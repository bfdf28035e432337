"""The panels of a run's plot. Each function draws all the runs on one Matplotlib `axes`."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import (
    BLUE,
    BOUND,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    axis,
    label,
    legend,
)
from drmpc_ros.cli.units import back_off_unit, bounded_state
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.simulation.run import Run

Runs = dict[str, Run]
SUPPORT_ONLY = "support only"
_MODES = ("safe", "waiting", "recovery", "policy", "optimal")
_MAX_ENTRIES = 12
_WALLS = (BLUE, ORANGE, GREEN, PINK, "black", "#56b4e9", "#8c564b")


def bounds_on(problem: Problem, index: int) -> dict[str, float]:
    """Return by name the level of each finite bound on one state."""
    return {
        each.name: each.b / each.a[index]
        for each in problem.constraints
        if isinstance(each, HalfSpace) and bounded_state(each) == index and each.b < np.inf
    }


def colours(runs: Runs) -> dict[str, str]:
    """Return each run's colour. The baseline is grey."""
    others, palette = [name for name in runs if name != SUPPORT_ONLY], (BLUE, ORANGE, GREEN, PINK)
    return {name: palette[others.index(name) % 4] if name in others else GREY for name in runs}


def state_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a state, its set-point and its bounds."""
    _curves(axes, config, runs, [run.states[:, index] for run in runs.values()])
    wanted, entries = list(runs.values())[-1].references[:, index], {}
    bounds = sorted(bounds_on(config.problem, index).items(), key=lambda bound: bound[1])
    shown = np.concatenate(
        [*(run.states[:, index] for run in runs.values()), [b for _, b in bounds]]
    )
    if len(wanted):
        # A set-point far behind a bound would squeeze all that happens into one line.
        far = bounds and not np.ptp(wanted) and np.abs(shown - wanted[0]).min() > 2 * np.ptp(shown)
        name = f"set-point: {wanted[0]:g}, off the scale" if far else "set-point"
        curve = ([], []) if far else (_times(config, wanted), wanted)
        (entries[name],) = axes.plot(*curve, "k:", drawstyle="steps-post")
    for name, level in bounds:
        entries[f"{label(name)}: {level + 0:g}"] = axes.axhline(level, **BOUND)
    axes.set_ylabel(axis(config.problem.system.state_names[index], config.state_units[index]))
    legend(axes, dict(list(entries.items())[:_MAX_ENTRIES]), 3)


def constraint_panel(constraint: Constraint, axes: Any, config: Config, runs: Runs) -> None:
    """Draw the value of a constraint that should stay below zero."""
    _curves(axes, config, runs, [constraint.excess(run.states) for run in runs.values()])
    linear = isinstance(constraint, HalfSpace)
    axes.set_ylabel("a'x − b\n(units of b)" if linear else "x'Gx + 2g'x + γ\n(units of γ)")
    legend(axes, {f"{label(constraint.name)}: violated above 0": axes.axhline(0, **BOUND)})


def input_panel(index: int, axes: Any, config: Config, runs: Runs) -> None:
    """Draw an input and its limits."""
    commands = [run.commands[:, index] for run in runs.values()]
    _curves(axes, config, runs, commands, drawstyle="steps-post")
    limits = {"min": config.problem.limits.min[index], "max": config.problem.limits.max[index]}
    finite = {name: level for name, level in limits.items() if np.isfinite(level)}
    legend(axes, {f"{name}: {at:g}": axes.axhline(at, **BOUND) for name, at in finite.items()})
    axes.set_ylabel(axis(config.problem.system.input_names[index], config.input_units[index]))


def back_off_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Draw one back-off in its own unit, or several as shares of their support-only values."""
    problem, entries = config.problem, {}
    walls = [each for each in problem.constraints if isinstance(each, HalfSpace)]
    if len(walls) == 1:
        wall = walls[0]
        _curves(axes, config, runs, [run.back_offs.get(wall.name, []) for run in runs.values()])
        axes.set_ylabel(axis("back-off", back_off_unit(config, wall)))
        axes.set_title(f"Margin kept from {label(wall.name)}", loc="right", fontsize=9)
    else:
        for name, run in runs.items():
            for number, wall in enumerate(walls):
                full = np.linalg.norm(wall.a @ problem.system.E * problem.radius)
                if full and len(values := run.back_offs.get(wall.name, np.empty(0))):
                    # Opposite walls often share a curve, so every second one is dashed. With an
                    # odd number of colours, no two walls in the legend look alike.
                    key, colour = label(wall.name), _WALLS[number % len(_WALLS)]
                    style = {"color": colour, "linestyle": "--" if number % 2 else "-"}
                    if name == SUPPORT_ONLY:
                        key, style = name, {"color": GREY}
                    share = 100 * np.asarray(values) / full
                    (entries[key],) = axes.plot(_times(config, share), share, **style)
        axes.set_ylabel("back-off (% of\nsupport only)")
    entries = dict(list(entries.items())[: _MAX_ENTRIES + 1])
    for run in runs.values():
        for step in run.drift_steps:
            entries["drift alarm"] = axes.axvline(step * problem.period, color=RED, linestyle=":")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    legend(axes, entries, 4)


def mode_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Mark each step's mode, in red where the step was not certified."""
    seen = {"recovery", "policy", "optimal"}.union(*(run.modes for run in runs.values()))
    modes, entries = [mode for mode in _MODES if mode in seen], {}
    for number, (name, run) in enumerate(runs.items()):
        levels = np.array([modes.index(mode) for mode in run.modes], dtype=float)
        levels += 0.5 * ((number + 0.5) / len(runs) - 0.5)
        times, doubt = _times(config, levels), ~np.array(run.certified, dtype=bool)
        style = {"marker": "s", "markersize": 3, "linestyle": "", "rasterized": True}
        (entries[label(name)],) = axes.plot(times, levels, color=colours(runs)[name], **style)
        if doubt.any():
            (entries["not certified"],) = axes.plot(times[doubt], levels[doubt], color=RED, **style)
    axes.set_yticks(range(len(modes)), modes)
    axes.set(ylim=(-0.5, len(modes) - 0.5), ylabel="mode")
    legend(axes, entries if "not certified" in entries else {})


def _curves(axes: Any, config: Config, runs: Runs, curves: list[Any], **style: Any) -> None:
    for values, colour in zip(curves, colours(runs).values(), strict=True):
        # The baseline is wider, so that it shows where another run lies on it.
        width = 1.8 if colour == GREY else 1.0
        axes.plot(_times(config, values), values, color=colour, linewidth=width, **style)


def _times(config: Config, values: Array) -> Array:
    return np.arange(len(values)) * config.problem.period
