"""A vehicle beside a kerb, whose sideways slip is in proportion to its speed.

It is fast for a tenth of the time. Its sideways input undoes a slip within a step, so a margin that
knows the law is the Gaussian AVaR of one step's slip.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import norm

from benchmark.report import Options, Results, table
from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values

PERIOD, ALPHA, KERB = 0.05, 0.05, 1.0
SLOW, FAST = 0.5, 2.0
# The deviation of one step's slip, in m for each m/s.
SLIP = 0.02
_VALUES = {
    "period": PERIOD,
    "horizon": 10,
    "model.states": ["side", "speed"],
    "model.A": [[1, 0], [0, 1]],
    "model.B": [[PERIOD, 0], [0, PERIOD]],
    "cost.Q": [1.0, 1.0],
    "cost.R": [1e-4, 1e-2],
    "constraints.kerb.a": [1, 0],
    "constraints.kerb.b": KERB,
    "constraints.kerb.alpha": ALPHA,
    "input.min": [-8.0, -4.0],
    "input.max": [8.0, 4.0],
}


class Spell(NamedTuple):
    """The share of violations at one speed, the mean margin, and that of one who knows the law."""

    violated: float
    margin: float
    knowing: float


def run(options: Options) -> Results:
    spells = drive(options.size(8000, 1000))
    rows = [
        [name, f"{violated:.1%}", f"{1e3 * margin:.0f} mm", f"{1e3 * knowing:.0f} mm"]
        for name, (violated, margin, knowing) in zip(("Slow", "Fast"), spells, strict=True)
    ]
    yield "slip", table(["Speed", "Violations", "Our margin", "One that knows the law"], rows)


def drive(steps: int, seed: int = 0) -> tuple[Spell, Spell]:
    """Return the slow steps and the fast ones. The margins leave out the first fifth of the run."""
    controller = make_controller(config_from_values(_VALUES))
    state = np.array([0.8, SLOW])
    wanted = np.where(np.arange(steps) % 400 >= 360, FAST, SLOW)
    record = []
    for index, slip in enumerate(np.random.default_rng(seed).normal(0, SLIP, steps)):
        if index % 40 == 0:
            controller.set_reference([1.2, wanted[index]])
        step = controller.step(state)
        speed = state[1]
        state = state + PERIOD * step.command + [speed * slip, 0.0]
        record.append([speed, state[0] > KERB, step.back_offs["kerb"]])
    speeds, violated, margins = np.transpose(record)
    knowing = SLIP * speeds * norm.pdf(norm.ppf(ALPHA)) / ALPHA
    later = np.arange(steps) >= steps // 5
    slow, fast = (
        Spell(violated[ours].mean(), margins[ours & later].mean(), knowing[ours & later].mean())
        for ours in (speeds < (SLOW + FAST) / 2, speeds >= (SLOW + FAST) / 2)
    )
    return slow, fast
