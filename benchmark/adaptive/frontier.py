"""Distance kept against violations: the three methods, and a nominal MPC with margins set by hand.

The SDP and the tube get an honest radius: the largest disturbance of the run.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import norm

from benchmark.adaptive.machines import DEVIATIONS, TRIALS, configured, drive
from benchmark.report import ROOT, Options, Results, on_all_cores, table
from drmpc_ros import InputError, make_controller
from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner

FILE = ROOT / "docs" / "figures" / "frontier.png"
CASES = ("point", "Gaussian"), ("point", "Grows fivefold"), ("cart", "Gaussian")
LEVELS = 0.01, 0.1, 0.3
MARGINS = {"point": (0, 3, 6, 10, 15, 25, 40, 60), "cart": (0, 0.5, 1, 2, 3, 5)}
STYLES = {
    "adaptive": ("#0b62c4", "o"),
    "tube": ("#d97706", "s"),
    "sdp": ("#15803d", "^"),
    "by hand": ("#6b7280", "."),
}


def run(options: Options) -> Results:
    steps = options.size(5000, 300)
    jobs = [
        (*case, method, setting, steps)
        for case in CASES
        for method in STYLES
        for setting in (MARGINS[case[0]] if method == "by hand" else LEVELS)
    ]
    found = dict(zip((job[:4] for job in jobs), on_all_cores(_measure, jobs), strict=True))
    _draw(found, FILE if options.write else ROOT / "results" / FILE.name)
    rows = [
        [f"{kind.capitalize()}, {name.lower()}"]
        + [_cell(*found[kind, name, method, 0.1]) for method in ("adaptive", "tube", "sdp")]
        for kind, name in CASES
    ]
    true = DEVIATIONS["point"] * norm.pdf(norm.ppf(0.9)) / 0.1
    ratio = found["point", "Gaussian", "adaptive", 0.1][0] / true
    note = f"For the point in Gaussian noise, `adaptive` keeps {ratio:.2f} times the true AVaR."
    yield (
        "frontier",
        f"{table(['At `alpha` 0.1', '`adaptive`', '`tube`', '`sdp`'], rows)}\n\n{note}",
    )


def _measure(kind: str, name: str, method: str, setting: float, steps: int) -> tuple[float, float]:
    """Return the mean distance and the share of violations after the first fifth, or NaN."""
    trial = TRIALS[name](steps, 1)
    if method == "by hand":
        config = configured(kind, 0.1)
        controller = make_controller(
            config, learner=ErrorLearner(config.problem, fixed=setting / 1e3)
        )
    else:
        radius = 1.001 * DEVIATIONS[kind] * np.abs(trial.pushes).max()
        bound = {} if method == "adaptive" else {"disturbance.radius": radius}
        try:
            controller = make_controller(configured(kind, setting, method=method, **bound))
        except InputError:
            return np.nan, np.nan
    distances = drive(controller, kind, trial).distances[steps // 5 :]
    return distances.mean(), np.mean(distances < 0)


def _cell(kept: float, violated: float) -> str:
    return "refused" if np.isnan(kept) else f"{1e3 * kept:.1f} mm, {violated:.1%}"


def _draw(found: dict, file: Path) -> None:
    figure = Figure(figsize=(11, 3.5), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(CASES), sharey=True), CASES, strict=True):
        for method, (colour, marker) in STYLES.items():
            points = np.array([each for key, each in found.items() if key[:3] == (*case, method)])
            label = "nominal MPC, margin by hand" if method == "by hand" else method
            axes.plot(
                *(points * [1e3, 100]).T, marker=marker, color=colour, label=label, clip_on=False
            )
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set(xlabel="Mean distance from the wall (mm)", ylim=(0, 70))
        axes.set_yticks([0, 0.1, 1, 10, 50], ["0", "0.1", "1", "10", "50"])
        axes.set_title(f"{case[0].capitalize()}, {case[1].lower()}", loc="left", weight="bold")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Steps past the wall (%)")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    file.parent.mkdir(exist_ok=True)
    figure.savefig(file, dpi=110)
