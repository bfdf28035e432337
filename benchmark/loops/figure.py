"""The README's figure: the quadrotor closes in on its fence as it learns."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from benchmark.problems import plant
from benchmark.report import ROOT, Options, Results
from drmpc_ros import Run, simulate
from drmpc_ros.model.arrays import Array

FILE = ROOT / "docs" / "figures" / "quadrotor.png"
FENCE, GOAL = 2.0, (2.5, 1.0)
BLUE, GREY, RED, BEYOND = "#0b62c4", "#6b7280", "#b42318", "#fdecea"


def run(options: Options) -> Results:
    goal = "plant.references=", f"reference.state={[*GOAL, *[0.0] * 10]}"
    learning, robust = (
        simulate(plant("quadrotor", *goal, f"ambiguity.bound={bound}"), options.size(1500, 200))
        for bound in ("bernstein", "support")
    )
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1, 2])
    _from_above(left, learning.states[:, :2])
    _close_up(right, learning, robust)
    file = FILE if options.write else ROOT / "results" / FILE.name
    file.parent.mkdir(exist_ok=True)
    figure.savefig(file, dpi=150)
    print(f"Wrote {file}.\n")
    return iter(())


def _from_above(axes: Any, path: Array) -> None:
    axes.set_facecolor(BEYOND)
    axes.add_patch(Rectangle((-FENCE, -FENCE), 2 * FENCE, 2 * FENCE, fc="white", ec=RED, lw=1.5))
    axes.plot(*path.T, color=BLUE, lw=1.5)
    axes.plot(*GOAL, "*", color="black", ms=11)
    axes.annotate("goal", GOAL, (0, 9), textcoords="offset points", ha="center")
    axes.text(-1.9, 1.7, "fence", color=RED)
    for arm in 0.2 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]):
        axes.plot(*np.transpose([path[0], path[0] + arm]), color="black", lw=1.8, zorder=3)
        axes.add_patch(Circle(path[0] + arm, 0.13, fc="white", ec="black", lw=1.2, zorder=4))
    axes.margins(0.08)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title("A quadrotor in gusts", loc="left", weight="bold")


def _close_up(axes: Any, learning: Run, robust: Run) -> None:
    times = learning.problem.period * np.arange(len(learning.states) - 1)
    top = 1.4e3 * robust.back_offs["x_max"][-1]
    axes.axhspan(-top / 8, 0, color=BEYOND)
    axes.axhline(0, color=RED, lw=1.5)
    axes.text(times[-1] / 50, -top / 16, "fence", color=RED, va="center")
    for flight, colour, label in (
        (robust, GREY, "Without learning, it allows for the worst gusts"),
        (learning, BLUE, "It learns the gusts in flight, and closes in"),
    ):
        gap = 1e3 * (FENCE - flight.states[:-1, 0])
        axes.plot(times, gap, color=colour, lw=1.8)
        height = gap[len(gap) // 3 :].max() + top / 25
        axes.text(0.99 * times[-1], height, label, color=colour, ha="right", size=12)
    margin = 1e3 * learning.back_offs["x_max"]
    axes.fill_between(times, margin, color=BLUE, alpha=0.12, lw=0)
    axes.text(times[-1] / 50, top / 20, "margin for a risk of 10%", color=BLUE)
    axes.set(xlim=(0, times[-1]), ylim=(-top / 8, top))
    axes.set(xlabel="Time (s)", ylabel="Distance from the fence (mm)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title("Close up, at the fence", loc="left", weight="bold")
