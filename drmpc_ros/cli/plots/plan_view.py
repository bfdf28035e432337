"""A vehicle seen from above or from the side: its path, its reference and its fence."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import BOUND, RED, Runs, axis, colours, legend
from drmpc_ros.cli.plots.journey import draw_journey
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.simulation.run import Run

_GRID = 400
_MAX_GOALS = 20


def plan_view(pair: list[int], axes: Any, config: Config, runs: Runs, shape: float) -> None:
    """Draw two states against each other, to one scale, in a box `shape` times as wide as high."""
    entries: dict[str, Any] = {}
    for run, colour in zip(runs.values(), colours(runs).values(), strict=True):
        (entries["path"],) = axes.plot(*run.states[:, pair].T, color=colour)
    (entries["start"],) = axes.plot(*run.states[0, pair], "o", color=colour)
    wanted = run.references[:, pair]
    wanted = wanted[np.isfinite(wanted).all(axis=1)]
    goals = np.unique(wanted, axis=0)
    if config.problem.drive is not None and pair == [0, 1]:
        entries |= draw_journey(axes, run)
    if run.path is not None:
        goals = run.path[:, pair]
    elif len(goals) > _MAX_GOALS:
        (entries["reference"],) = axes.plot(*wanted.T, "k:")
    elif len(goals):
        (entries["set-point"],) = axes.plot(*goals.T, "kx")
    fence = [each for each in config.problem.constraints if _within(each, pair, run)]
    world = run.world if pair == [0, 1] else None
    things = [world.posts[:, :2], world.walls.reshape(-1, 2)] if world else []
    points = np.vstack([*(run.states[:, pair] for run in runs.values()), goals, *things])
    low, high = _view(points[np.isfinite(points).all(axis=1)], fence, pair, shape)
    grid = np.meshgrid(*np.linspace(low, high, _GRID).T)
    states = np.zeros((_GRID, _GRID, config.problem.system.n_states))
    states[..., pair] = np.stack(grid, axis=-1)
    excesses = [np.nan_to_num(each.excess(states), posinf=0, neginf=0) for each in fence]
    outside = np.max([-np.ones(grid[0].shape), *(x / (np.ptp(x) or 1) for x in excesses)], axis=0)
    if outside.max() > 0 > outside.min():
        axes.contourf(*grid, outside, [0, outside.max()], colors=[RED], alpha=0.08)
        axes.contour(*grid, outside, [0], colors=[RED], linestyles="--", linewidths=1.2)
        (entries["fence"],) = axes.plot([], [], **BOUND)
    x, y = (axis(config.problem.system.state_names[i], config.state_units[i]) for i in pair)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=x, ylabel=y, aspect="equal")
    legend(axes, entries, 4 if shape < 1.9 else 8)


def _within(constraint: Constraint, pair: list[int], run: Run) -> bool:
    """Whether the constraint is switched on, stands still, and involves no other state."""
    if constraint.has_inputs or constraint.has_signals:
        return False
    # Off the run too, since a run may keep to where a state has no effect.
    states = np.vstack([run.states[:: len(run.states) // 50 + 1], run.states[-1] + 0.1])
    involved = np.nan_to_num(constraint.gradient(states)).any(axis=0)
    is_on = np.isfinite(constraint.excess(states)).any() and constraint.name not in run.bounds
    return bool(is_on) and not np.delete(involved, pair).any()


def _view(points: Array, fence: list[Constraint], pair: list[int], shape: float) -> Array:
    """Return the corners of a box around the points, and around each wall that is near them."""
    span = float(np.ptp(points, axis=0).max()) or 1.0
    shown = [points]
    for wall in (each for each in fence if isinstance(each, HalfSpace)):
        length = np.linalg.norm(wall.a)
        gaps = (wall.b - points @ wall.a[pair]) / length
        if gaps.min() < span:
            shown.append(points[gaps.argmin()] + gaps.min() * wall.a[pair] / length)
    low = np.vstack(shown).min(axis=0)
    high = np.vstack(shown).max(axis=0)
    sides = np.array([shape, 1.0])
    half = 0.56 * sides * (((high - low) / sides).max() or span)
    return np.array([(low + high) / 2 - half, (low + high) / 2 + half])
