"""The distance that each of the three methods keeps at one level.

The SDP and the tube get an honest radius: the largest disturbance of the run.
"""

import numpy as np
from scipy.stats import norm

from benchmark.adaptive.machines import DEVIATIONS, TRIALS, configured, drive
from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros import make_controller

CASES = ("point", "Gaussian"), ("point", "Grows fivefold"), ("cart", "Gaussian")
METHODS = "adaptive", "tube", "sdp"
ALPHA = 0.1


def run(options: Options) -> Results:
    steps = options.size(5000, 300)
    found = on_all_cores(measure, [(*case, method, steps) for case in CASES for method in METHODS])
    rows = [
        [f"{kind.capitalize()}, {name.lower()}"]
        + [f"{1e3 * kept:.1f} mm, {violated:.1%}" for kept, violated in results]
        for (kind, name), results in zip(CASES, np.reshape(found, (len(CASES), -1, 2)), strict=True)
    ]
    ratio = found[0][0] / (DEVIATIONS["point"] * norm.pdf(norm.ppf(ALPHA)) / ALPHA)
    note = f"For the point in Gaussian noise, `adaptive` keeps {ratio:.2f} times the true AVaR."
    header = [f"At `alpha` {ALPHA}", *(f"`{method}`" for method in METHODS)]
    yield "frontier", f"{table(header, rows)}\n\n{note}"


def measure(kind: str, name: str, method: str, steps: int) -> tuple[float, float]:
    """Return the mean distance and the share of violations after the first fifth."""
    trial = TRIALS[name](steps, 1)
    radius = 1.001 * DEVIATIONS[kind] * np.abs(trial.pushes).max()
    bound = {} if method == "adaptive" else {"disturbance.radius": radius}
    controller = make_controller(configured(kind, ALPHA, method=method, **bound))
    distances = drive(controller, kind, trial).distances[steps // 5 :]
    return distances.mean(), np.mean(distances < 0)
