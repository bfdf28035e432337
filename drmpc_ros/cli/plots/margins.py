"""The panels of the margins that were kept, and of how they fell."""

from functools import partial
from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import (
    BASELINES,
    BLUE,
    BOUND,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    Runs,
    axis,
    curves,
    label,
    legend,
    trace,
)
from drmpc_ros.cli.units import back_off_unit
from drmpc_ros.config.settings import Config
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.simulation.run import Run

# A margin is thin below this share of the motion. A run is close within this many margins, and
# stays long for this share of its steps.
_THIN, _CLOSE, _LONG = 0.05, 1.6, 0.1
_COLOURS = (BLUE, ORANGE, GREEN, PINK, "black", "#56b4e9", "#8c564b")


def with_back_offs(run: Run) -> list[Constraint]:
    """Return the constraints that have a back-off: each half-space, and any other that got one."""
    constraints = run.problem.constraints
    return [x for x in constraints if isinstance(x, HalfSpace) or x.name in run.back_offs]


def back_off_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Draw one back-off in its own unit, or several as shares of their largest values."""
    problem = config.problem
    entries = {}
    bounds = with_back_offs(list(runs.values())[-1])
    if len(bounds) == 1:
        bound = bounds[0]
        curves(axes, config, runs, [run.back_offs.get(bound.name, []) for run in runs.values()])
        axes.set_ylabel(axis("back-off", back_off_unit(config, bound)))
        axes.set_title(f"Margin kept from {label(bound.name)}", loc="right", fontsize=9)
    else:
        nearest = sorted(bounds, key=partial(_clearance, list(runs.values())[-1]))[: len(_COLOURS)]
        for number, bound in enumerate(each for each in bounds if each in nearest):
            values = [np.asarray(run.back_offs.get(bound.name, [])) for run in runs.values()]
            if largest := np.fmax.reduce(np.concatenate(values), initial=0):
                for name, each in zip(runs, values, strict=True):
                    # Opposite bounds often share a curve, so every second one is dashed.
                    key = label(bound.name)
                    style = {"color": _COLOURS[number], "ls": "-" * (1 + number % 2)}
                    if name in BASELINES:
                        key = name
                        style = {"color": GREY}
                    entries[key] = trace(axes, config, 100 * each / largest, **style)
        some = f",\nnearest {len(nearest)} of {len(bounds)}" if len(nearest) < len(bounds) else ""
        axes.set_ylabel(f"back-off (% of\nits largest){some}")
    for run in runs.values():
        for step in run.drift_steps:
            entries["drift alarm"] = axes.axvline(step * problem.period, color=RED, linestyle=":")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    legend(axes, entries, 4)


def pressed_against(run: Run) -> HalfSpace | None:
    """Return the half-space that the run stayed at longest, if its margin is too thin to see."""
    shares = {}
    for each in run.problem.constraints:
        largest = _scale(run, each)
        if isinstance(each, HalfSpace) and 0 < largest < _THIN * np.ptp(run.states @ each.a):
            shares[each] = np.mean(np.abs(run.excess(each)) < _CLOSE * largest)
    longest = max(shares, key=shares.__getitem__, default=None)
    return longest if longest and shares[longest] > _LONG else None


def close_up_panel(bound: HalfSpace, axes: Any, config: Config, runs: Runs) -> None:
    """Draw the distance from a half-space, on the scale of its back-off."""
    curves(axes, config, runs, [-run.excess(bound) for run in runs.values()])
    run = list(runs.values())[-1]
    kept = run.back_offs[bound.name]
    times = config.problem.period * np.arange(len(kept))
    largest = _scale(run, bound)
    entries = {
        f"{label(bound.name)}, close up": axes.axhline(0, **BOUND),
        "back-off": axes.fill_between(times, 0, kept, color=RED, alpha=0.1, linewidth=0),
    }
    axes.set(ylim=(-0.4 * largest, _CLOSE * largest))
    axes.set_ylabel(axis("distance", back_off_unit(config, bound)))
    legend(axes, entries)


def _scale(run: Run, bound: Constraint) -> float:
    """Return the largest back-off. That of the adaptive method's start says nothing of the rest."""
    kept = np.asarray(run.back_offs.get(bound.name, []))
    return np.fmax.reduce(kept[len(kept) // 5 * (run.problem.method == "adaptive") :], initial=0)


def _clearance(run: Run, bound: Constraint) -> float:
    """Return how near the run came to a bound, in units of its motion toward it."""
    excess = run.excess(bound)
    return -excess.max() / (np.ptp(excess) or 1.0) if np.isfinite(excess).all() else np.inf
