"""A tank whose pump is weaker than the inflow can be, sent to a level above its bound.

x⁺ = x + 0.01 (inflow − u)        0 ≤ u ≤ 1.2        x ≤ 1
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from drmpc_ros import Controller, Step, make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.arrays import Array

ALPHA, BOUND, PUMP = 0.05, 1.0, 1.2
# An inflow is given the step's number and the level.
Inflow = Callable[[int, float], float]


@dataclass(frozen=True, eq=False)
class Filling:
    """The `levels` at which each of the `steps` ended."""

    levels: Array
    steps: list[Step]

    @property
    def violated(self) -> float:
        return float(np.mean(self.levels > BOUND))

    @property
    def lost(self) -> Array:
        """Which steps said that the level is lost."""
        return np.array([any("is lost" in text for text in x.warnings) for x in self.steps])


def controller(**more: object) -> Controller:
    values = {
        "period": 1.0,
        "horizon": 10,
        "model.A": 1.0,
        "model.B": -0.01,
        "model.offset": 0.01,
        "cost.Q": 1.0,
        "cost.R": 1e-3,
        "constraints.brim.a": 1.0,
        "constraints.brim.b": BOUND,
        "constraints.brim.alpha": ALPHA,
        "input.min": 0.0,
        "input.max": PUMP,
        "reference.state": 1.2,
    }
    return make_controller(config_from_values(values | more))


def fill(control: Controller, inflow: Inflow, count: int) -> Filling:
    levels = [0.8]
    steps = []
    for index in range(count):
        steps.append(control.step(np.array(levels[-1:])))
        levels.append(levels[-1] + 0.01 * (inflow(index, levels[-1]) - steps[-1].command.item()))
    return Filling(np.array(levels[1:]), steps)


def noisy(count: int, seed: int, pole: float = 0.0) -> Inflow:
    """Return an inflow of 1 with a deviation of 0.5, correlated by `pole`."""
    white = np.random.default_rng(seed).normal(0, 0.5, count)
    values = 1 + lfilter([np.sqrt(1 - pole**2)], [1, -pole], white)
    return lambda index, _: values[index]


class Adversary:
    """Saves water up while the tank is low, and pours 2 whenever its savings can overflow it."""

    def __init__(self, most: float = 40.0) -> None:
        self._most = most
        self._saved = 0.0
        self._pouring = False

    def __call__(self, index: int, level: float) -> float:
        needed = (BOUND - level) / 0.01 / (2 - PUMP)
        self._pouring = self._saved >= 1 and (self._pouring or self._saved >= max(needed + 5, 10))
        inflow = 2.0 if self._pouring else 0.5 if self._saved < self._most else 1.0
        self._saved += 1 - inflow
        return inflow


def flood(count: int, seed: int) -> Inflow:
    """Return a calm inflow, which in the second tenth of the run is more than the pump takes."""
    calm = noisy(count, seed)
    return lambda index, level: 1.3 if 10 * index // count == 1 else 0.8 + calm(index, level) / 10


INFLOWS: dict[str, Callable[[int, int], Inflow]] = {
    "White noise": noisy,
    "Correlated by 0.7": lambda count, seed: noisy(count, seed, 0.7),
    "Correlated by 0.9": lambda count, seed: noisy(count, seed, 0.9),
    "Adversary": lambda count, seed: Adversary(),
    "A flood": flood,
}
