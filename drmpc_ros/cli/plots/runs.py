"""Plot closed loops: states, constraints, inputs, back-offs and modes against time."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.cli.plots import panels
from drmpc_ros.cli.plots.figure import drawing, label, time_axis
from drmpc_ros.cli.units import bounded_state
from drmpc_ros.config.settings import Config
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.simulation.run import Run

# Of each kind: states, other constraints and inputs.
MAX_PANELS = 15


def plot_runs(config: Config, runs: dict[str, Run], path: Path) -> None:
    """Draw the named runs over one another, in the format of the path's suffix. Raises OSError.

    A run's disturbances and timings are not read.
    """
    chosen, left_out = _panels(config)
    columns = 1 if len(chosen) <= 5 else 2 if len(chosen) <= 12 else 3
    rows = math.ceil(len(chosen) / columns)
    heights = [1.0] * rows
    if columns == 1:
        heights[0], heights[-1] = 1.8, 0.55
    with drawing(path, max(9, 6.3 * columns), 0.8 + 1.7 * sum(heights)) as figure:
        grid = figure.subplots(rows, columns, sharex=True, squeeze=False, height_ratios=heights)
        cells = list(grid.T.flat)
        for panel, axes in zip(chosen, cells, strict=False):
            panel(axes, config, runs)
            axes.margins(x=0.005)
        for axes in cells[len(chosen) :]:
            axes.remove()
        for axes in [*cells[rows - 1 : len(chosen) : rows], cells[len(chosen) - 1]]:
            time_axis(axes, config.problem.period * max(len(run.modes) for run in runs.values()))
        _name_runs(figure, runs, left_out)
        figure.align_ylabels()


def _panels(config: Config) -> tuple[list[Callable[..., None]], int]:
    """Return what draws each panel, and how many did not fit."""
    problem = config.problem
    others = [
        each
        for each in problem.constraints
        if bounded_state(each) is None
        and np.isfinite(each.excess(np.zeros(problem.system.n_states)))
    ]
    kinds = [
        [partial(panels.state_panel, index) for index in range(problem.system.n_states)],
        [partial(panels.constraint_panel, each) for each in others],
        [partial(panels.input_panel, index) for index in range(problem.system.n_inputs)],
    ]
    chosen: list[Callable[..., None]] = [panel for kind in kinds for panel in kind[:MAX_PANELS]]
    left_out = sum(map(len, kinds)) - len(chosen)
    if any(isinstance(each, HalfSpace) for each in problem.constraints):
        chosen.append(panels.back_off_panel)
    return [*chosen, panels.mode_panel], left_out


def _name_runs(figure: Any, runs: dict[str, Run], left_out: int) -> None:
    from matplotlib.lines import Line2D

    lines = [Line2D([], [], color=colour, linewidth=3) for colour in panels.colours(runs).values()]
    # The blank title makes room: a legend outside the axes needs Matplotlib 3.7.
    note = f"{left_out} more panels are left out" if left_out else " "
    figure.suptitle(note, x=0.01, horizontalalignment="left", fontsize=14)
    figure.legend(lines, map(label, runs), loc="upper center", ncols=4, frameon=False, borderpad=0)
