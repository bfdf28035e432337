"""Disturbances that break the learner's assumptions, and a loop that feeds them to a controller.

All are scalar and lie within a radius of 1. A positive one pushes toward the constraint.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from drmpc_ros import Config, Step, make_controller
from drmpc_ros.ambiguity.guard import Guard
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.arrays import Array

GAIN, LIMIT = 0.05, 1.0


def rail(method: str, alpha: float, source: str = "state") -> Config:
    """Return x⁺ = x + GAIN (u + w), with its set-point beyond the constraint `wall`: x ≤ LIMIT."""
    return config_from_values(
        {
            "method": method,
            "period": 0.05,
            "horizon": 4,
            "model.A": 1.0,
            "model.B": GAIN,
            "model.E": GAIN,
            "cost.kind": "expected",
            "cost.Q": 1.0,
            "cost.R": 0.01,
            "disturbance.radius": 1.0,
            "disturbance.source": source,
            "constraints.wall.a": 1.0,
            "constraints.wall.b": LIMIT,
            "constraints.wall.alpha": alpha,
            "input.min": -4.0,
            "input.max": 4.0,
            "reference.state": 1.5,
        }
    )


@dataclass(frozen=True, eq=False)
class Scenario:
    """`acting` has a disturbance per step, and `reported` what the topic says of each, if any.

    An `adversary` lets the margin shrink for the share `calm` of the run. From then on, at `every`
    so many steps, it breaks the constraint if the support allows. It takes the least push that
    does, which leaves the least trace.
    """

    acting: Array
    reported: Array | None = None
    adversary: bool = False
    calm: float = 0.1
    every: int = 1

    @property
    def source(self) -> str:
        return "state" if self.reported is None else "topic"


@dataclass(frozen=True, eq=False)
class Outcome:
    """An entry per step. `violated` is about the state that the step led to."""

    violated: Array
    margins: Array
    steps: list[Step]


class NoGuard(Guard):
    """Sees nothing, and so never widens a margin. It shows what the guard gains and costs."""

    def observe(self, *evidence: object) -> None:
        pass

    def violation_rates(self) -> dict[str, float]:
        return {}


def drive(config: Config, scenario: Scenario, guard: bool = True) -> Outcome:
    """Close the loop on a `rail`. The plant is written out here, and shares no code with it."""
    controller, position, reported = make_controller(config), 0.9, None
    if not guard:
        controller.learning.guard = NoGuard()
    steps, violated = [], []
    for index, disturbance in enumerate(scenario.acting.tolist()):
        step = controller.step(np.array([position]), reported)
        position += GAIN * float(step.command[0])
        # With the command known, the room left is the margin in force, to the last digit.
        needed = (LIMIT - position) / GAIN + 1e-3
        due = index >= scenario.calm * len(scenario.acting) and index % scenario.every == 0
        if scenario.adversary and due and needed <= 1:
            disturbance = max(needed, 0.0)
        position += GAIN * disturbance
        if scenario.reported is not None:
            reported = scenario.reported[index : index + 1]
        steps.append(step)
        violated.append(position > LIMIT + 1e-6)
    margins = [step.back_offs.get("wall", np.nan) for step in steps]
    return Outcome(np.array(violated), np.array(margins), steps)


def gaussian(count: int, seed: int, deviation: float = 0.2, mean: float = 0.0) -> Array:
    return np.random.default_rng(seed).normal(mean, deviation, count).clip(-1, 1)


def low_pass(samples: Array, pole: float) -> Array:
    return lfilter([1 - pole], [1, -pole], samples)


def correlated(count: int, seed: int, pole: float = 0.95) -> Array:
    """Gaussian noise of deviation 0.2, with a correlation of `pole` from each step to the next."""
    return (low_pass(gaussian(count, seed), pole) * np.sqrt((1 + pole) / (1 - pole))).clip(-1, 1)


def bursts(count: int, seed: int) -> Array:
    """Calm, but for a push of 0.7 in the last 30 of every 100 steps."""
    return (gaussian(count, seed, 0.05) + 0.7 * (np.arange(count) % 100 >= 70)).clip(-1, 1)


def ramp(count: int, seed: int) -> Array:
    """A push that grows from nothing to 0.8 over the run, so that the learned mean trails it."""
    return (gaussian(count, seed, 0.02) + np.linspace(0, 0.8, count)).clip(-1, 1)


def square_wave(count: int, seed: int) -> Array:
    """±0.5, for 200 steps each."""
    return gaussian(count, seed, 0.02) + np.where(np.arange(count) // 200 % 2, 0.5, -0.5)


def spikes(count: int, seed: int) -> Array:
    """Gaussian noise of deviation 0.1 for half of the run, then 0.38 at every fifth step."""
    steps = np.arange(count)
    return np.where(steps < count // 2, gaussian(count, seed, 0.1), 0.38 * (steps % 5 == 0))


def _misreported(acting: Array, estimator: Callable[[Array], Array]) -> Scenario:
    return Scenario(acting, estimator(acting))


# Each takes the number of steps and a seed.
SCENARIOS: dict[str, Callable[[int, int], Scenario]] = {
    "Gaussian": lambda *size: Scenario(gaussian(*size)),
    "Correlated": lambda *size: Scenario(correlated(*size)),
    "Bursts": lambda *size: Scenario(bursts(*size)),
    "Ramp": lambda *size: Scenario(ramp(*size)),
    "Square wave": lambda *size: Scenario(square_wave(*size)),
    "Spikes": lambda *size: Scenario(spikes(*size)),
    "Estimator: wrong sign": lambda *size: _misreported(gaussian(*size, 0.1, 0.3), np.negative),
    "Estimator: a tenth": lambda *size: _misreported(gaussian(*size), lambda w: w / 10),
    "Estimator: zeros": lambda *size: _misreported(gaussian(*size), np.zeros_like),
    "Estimator: low-pass": lambda *size: _misreported(gaussian(*size), lambda w: low_pass(w, 0.9)),
    "Adversary": lambda *size: Scenario(gaussian(*size, 0.02), adversary=True),
}
