"""What a drive adds to a figure: its route and plans from above, and its distances against time."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BLUE, BOUND, GREEN, RED, Runs, axis, curves, legend
from drmpc_ros.config.settings import Config
from drmpc_ros.simulation.route import distances
from drmpc_ros.simulation.run import OBSTACLES, Run

# The heading and the plan are drawn at this many moments.
_MOMENTS = 12


def draw_journey(axes: Any, run: Run) -> dict[str, Any]:
    """Draw the route, and the world or else some of the plans. Return the legend's entries."""
    entries = {}
    if run.path is not None:
        (entries["reference"],) = axes.plot(*run.path[:, :2].T, "k:", zorder=1.9)
    if run.world is not None:
        from drmpc_ros.cli.plots.surroundings import draw_surroundings

        return entries | draw_surroundings(axes, run)
    for step in np.unique(np.linspace(0, len(run.modes), _MOMENTS, dtype=int)):
        x, y, yaw = run.states[step]
        arrow = {"pivot": "middle", "scale_units": "inches", "scale": 5, "units": "inches"}
        axes.quiver(x, y, np.cos(yaw), np.sin(yaw), color=BLUE, width=0.025, zorder=3, **arrow)
        if step < len(run.plans) and (plan := run.plans[step]) is not None:
            style = {"color": GREEN, "linewidth": 4, "alpha": 0.3, "zorder": 1.8}
            (entries["plans"],) = axes.plot(*plan[:, :2].T, **style)
    return entries


def off_path_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Draw the distance from the path."""
    paths = [distances(run.path, run.states) for run in runs.values() if run.path is not None]
    curves(axes, config, runs, paths)
    axes.set_ylabel(axis("off the path", "m"))


def clearance_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Draw the true distance from the footprint to the nearest thing, and what was kept."""
    run = list(runs.values())[-1]
    drive = config.problem.drive
    assert drive is not None
    curves(axes, config, runs, [each.world.clearances for each in runs.values() if each.world])
    least = drive.avoidance.distance
    kept = np.asarray(run.back_offs.get(OBSTACLES, []))
    times = config.problem.period * np.arange(len(kept))
    entries = {
        f"obstacles.distance: {least:g}": axes.axhline(least, **BOUND),
        "back-off": axes.fill_between(times, least, least + kept, color=RED, alpha=0.1, lw=0),
    }
    axes.set_ylabel(axis("clearance", "m"))
    legend(axes, entries)
