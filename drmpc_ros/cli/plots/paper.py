"""The figures of the paper's two experiments."""

from pathlib import Path

import numpy as np

from drmpc_ros.cli.plots.figure import (
    BLUE,
    BOUND,
    GREEN,
    GREY,
    ORANGE,
    axis,
    drawing,
    label,
    legend,
)
from drmpc_ros.cli.units import bounded_state
from drmpc_ros.config.settings import Config
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.simulation.paper import OFFLINE_STEPS, ONLINE_CASES, Offline
from drmpc_ros.simulation.run import Run

_BOUNDS = {"hoeffding": ("Hoeffding (the paper)", ORANGE), "bernstein": ("Bernstein", BLUE)}
# Powers of ten without mathtext, which is off for the sake of users' names.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_COLOURS = {"robust": GREY, "online": ORANGE, "offline": GREEN, "online_bernstein": BLUE}


def plot_offline(config: Config, result: Offline, path: Path) -> None:
    """Draw the cost against the sample count, and the state paths at the least and the most."""
    with drawing(path, 10, 4.2) as figure:
        costs, paths = figure.subplots(1, 2)
        entries = {}
        for bound, (name, colour) in _BOUNDS.items():
            each = result.costs[bound]
            span = each.min(axis=0), each.max(axis=0)
            costs.fill_between(result.counts, *span, color=colour, alpha=0.25, linewidth=0)
            (entries[name],) = costs.plot(result.counts, each.mean(axis=0), "o-", color=colour)
        costs.set(xscale="log", xlabel="samples")
        costs.set_ylabel(f"cost of {OFFLINE_STEPS} steps\n(mean and range of {len(each)} runs)")
        costs.xaxis.set_major_formatter(lambda x, _: "10" + f"{np.log10(x):.0f}".translate(_RAISED))
        costs.minorticks_off()
        legend(costs, entries)

        entries = {}
        for bound, index, colour in (
            ("hoeffding", 0, GREY),
            ("hoeffding", -1, ORANGE),
            ("bernstein", -1, BLUE),
        ):
            states = result.paths[bound][:, index]
            lines = paths.plot(states[..., 0].T, states[..., -1].T, color=colour, linewidth=0.6)
            entries[f"{bound.title()}, {result.counts[index]:,} samples"] = lines[0]
        for name, level in _bounds_on_first_state(config).items():
            entries[label(name)] = paths.axvline(level, **BOUND)
        start = config.plant.initial_state
        (entries["start"],) = paths.plot(start[0], start[-1], "ko")
        names = config.problem.system.state_names
        units = config.state_units
        paths.set(xlabel=axis(names[0], units[0]), ylabel=axis(names[-1], units[-1]))
        legend(paths, entries, 2)


def plot_online(config: Config, runs: dict[str, Run], path: Path) -> None:
    """Draw the first state under each of the online experiment's controllers."""
    with drawing(path, 10, 4.2) as figure:
        axes = figure.subplots()
        entries = {}
        for case, run in runs.items():
            bound, count, learn = ONLINE_CASES[case]
            name = f"{'online from' if learn else 'offline with'} {count:,} samples"
            name = f"{name}, {bound.title()}" if count else "robust: the support only"
            steps = np.arange(len(run.states))
            colour = _COLOURS[case]
            (entries[name],) = axes.plot(steps, run.states[:, 0], color=colour, linewidth=0.7)
        for name, level in _bounds_on_first_state(config).items():
            entries[label(name)] = axes.axhline(level, **BOUND)
        state = axis(config.problem.system.state_names[0], config.state_units[0])
        axes.set(xlabel="step", ylabel=state, xlim=(0, steps[-1]))
        legend(axes, entries, 3)


def _bounds_on_first_state(config: Config) -> dict[str, float]:
    return {
        each.name: each.b / each.a[0]
        for each in config.problem.constraints
        if isinstance(each, HalfSpace) and bounded_state(each) == 0 and each.b < np.inf
    }
