"""Plot closed loops: a vehicle's path, and states, inputs, back-offs and modes against time."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.cli.plots import journey, margins, objective, panels, states
from drmpc_ros.cli.plots.figure import colours, drawing, label, time_axis
from drmpc_ros.cli.plots.plan_view import plan_view
from drmpc_ros.cli.units import bounded_state, without_rounding
from drmpc_ros.config.settings import Config
from drmpc_ros.simulation.run import Run

# Of each kind: such as states, terms or inputs.
MAX_PANELS = 15
_VIEW_INCHES = 4.2


def plot_runs(config: Config, runs: dict[str, Run], path: Path) -> None:
    """Draw the named runs over one another, in the format of the path's suffix. Raises OSError.

    A run's disturbances and timings are not read.
    """
    runs = {name: _tidied(run) for name, run in runs.items()}
    chosen, left_out = _panels(config, list(runs.values())[-1])
    columns = 1 if len(chosen) <= 5 else 2 if len(chosen) <= 12 else 3
    rows = math.ceil(len(chosen) / columns)
    heights = [1.0] * rows
    if columns == 1:
        heights[0] = 1.8
        heights[-1] = 0.55
    width = max(9, 6.3 * columns)
    height = 1.7 * sum(heights)
    # From above, and with three coordinates from the side as well.
    views = [[config.position[0], other] for other in config.position[1:]]
    above = _VIEW_INCHES + 0.8 if views else 0
    with drawing(path, width, 0.8 + above + height) as figure:
        below = figure
        if views:
            top, below = figure.subfigures(2, 1, height_ratios=[above, height])
            shape = min(2, (width / len(views) - 1) / _VIEW_INCHES)
            for pair, axes in zip(
                views, top.subplots(1, len(views), squeeze=False)[0], strict=True
            ):
                plan_view(pair, axes, config, runs, shape)
        grid = below.subplots(rows, columns, sharex=True, squeeze=False, height_ratios=heights)
        cells = list(grid.T.flat)
        for panel, axes in zip(chosen, cells, strict=False):
            panel(axes, config, runs)
            axes.margins(x=0.005)
        for axes in cells[len(chosen) :]:
            axes.remove()
        for axes in [*cells[rows - 1 : len(chosen) : rows], cells[len(chosen) - 1]]:
            time_axis(axes, config.problem.period * max(len(run.modes) for run in runs.values()))
        _name_runs(figure, runs, left_out)
        below.align_ylabels()


def _tidied(run: Run) -> Run:
    """Return the run without the rounding that a still signal's panel would magnify."""
    states, references = (without_rounding(run.problem, x) for x in (run.states, run.references))
    commands = without_rounding(run.problem, run.commands, "input")
    return replace(run, states=states, references=references, commands=commands)


def _panels(config: Config, run: Run) -> tuple[list[Callable[..., None]], int]:
    """Return what draws each panel, and how many did not fit."""
    problem = config.problem
    others = [
        each
        for each in (*problem.constraints, *problem.input_constraints)
        if bounded_state(each) is None and np.isfinite(run.excess(each)).any()
    ]
    readings = () if problem.sensor is None else problem.sensor.C
    mixed = [index for index, row in enumerate(readings) if np.count_nonzero(row) != 1]
    # The plan view shows where a drive is, so its x and y get a panel only for their bounds.
    seen = {0, 1} - set(map(bounded_state, problem.constraints)) if problem.drive else set()
    signals = range(0 if run.signals is None else problem.system.n_signals)
    kinds: list[list[Callable[..., None]]] = [
        [journey.clearance_panel] * (run.world is not None),
        [journey.off_path_panel] * (run.path is not None),
        [objective.cost_panel] * (problem.cost.is_general and run.costs is not None),
        [partial(objective.output_panel, name) for name in run.outputs],
        [partial(states.state_panel, i) for i in range(problem.system.n_states) if i not in seen],
        [partial(states.measurement_panel, index) for index in mixed],
        [partial(panels.constraint_panel, each) for each in others],
        [partial(panels.input_panel, index) for index in range(problem.system.n_inputs)],
        [partial(panels.signal_panel, index) for index in signals],
        [partial(objective.parameter_panel, name) for name in run.learned],
    ]
    chosen = [panel for kind in kinds for panel in kind[:MAX_PANELS]]
    left_out = sum(map(len, kinds)) - len(chosen)
    if closest := margins.pressed_against(run):
        chosen.append(partial(margins.close_up_panel, closest))
    if margins.with_back_offs(run):
        chosen.append(margins.back_off_panel)
    return [*chosen, panels.mode_panel], left_out


def _name_runs(figure: Any, runs: dict[str, Run], left_out: int) -> None:
    from matplotlib.lines import Line2D

    lines = [Line2D([], [], color=colour, linewidth=3) for colour in colours(runs).values()]
    # The blank title makes room: a legend outside the axes needs Matplotlib 3.7.
    note = f"{left_out} more panels are left out" if left_out else " "
    figure.suptitle(note, x=0.01, horizontalalignment="left", fontsize=14)
    figure.legend(lines, map(label, runs), loc="upper center", ncols=4, frameon=False, borderpad=0)
