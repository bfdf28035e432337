"""A point and a cart at a wall, with what a real machine adds. They share no code with the package.

Both are sent to a set-point behind the wall, so the distance that they keep is the controller's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from drmpc_ros import Config, Controller, Step
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.arrays import Array

PERIOD, WALL = 0.05, 1.0
# A disturbance of 1 moves the point by this many m in a step, and pushes the cart by this in m/s².
DEVIATIONS = {"point": 0.005, "cart": 0.2}
_MODELS = {
    "point": {"model.A": 1.0, "model.B": PERIOD, "cost.Q": 1.0, "cost.R": 1e-4},
    "cart": {
        "model.A": [[1, PERIOD], [0, 1]],
        "model.B": [PERIOD**2 / 2, PERIOD],
        "model.E": [PERIOD**2 / 2, PERIOD],
        "cost.Q": [10.0, 0.1],
        "cost.R": 0.003,
    },
}


def configured(kind: str, alpha: float, **more: object) -> Config:
    """Return the `point`, x⁺ = x + 0.05u + w, or the `cart`, whose input accelerates it."""
    wall = np.eye(1, 1 if kind == "point" else 2)[0]
    values = {
        **_MODELS[kind],
        "period": PERIOD,
        "horizon": 10,
        "cost.kind": "expected",
        "disturbance.source": "state",
        "constraints.wall.a": wall,
        "constraints.wall.b": WALL,
        "constraints.wall.alpha": alpha,
        "input.min": -4.0,
        "input.max": 4.0,
        "reference.state": 1.2 * wall,
    }
    return config_from_values(values | more)


@dataclass(frozen=True, eq=False)
class Trial:
    """`pushes` has a disturbance for each step. The actuator has a `gain`, and a `lag` in periods.

    An `adversary` sees the command, and adds just the push that takes the state past the wall,
    whenever this many deviations will do.
    """

    pushes: Array
    gain: float = 1.0
    lag: float = 0.0
    adversary: float = 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """The `distances` to the wall at which each of the `steps` ended."""

    distances: Array
    steps: list[Step]

    @property
    def violated(self) -> float:
        return float(np.mean(self.distances < 0))

    @property
    def certified(self) -> float:
        return float(np.mean([step.certified for step in self.steps]))

    def kept(self, after: int) -> float:
        return float(self.distances[after:].mean())


def drive(controller: Controller, kind: str, trial: Trial) -> Outcome:
    position, speed, acting, unit = 0.9, 0.0, 0.0, DEVIATIONS[kind]
    steps, distances, follows = [], [], 1 - np.exp(-1 / trial.lag) if trial.lag else 1.0
    for push in trial.pushes.tolist():
        steps.append(controller.step(np.array([position, speed][: 1 + (kind == "cart")])))
        acting += follows * (trial.gain * steps[-1].command.item() - acting)
        if kind == "point":
            position += PERIOD * acting + unit * push
            position += _strike((WALL - position) / unit, trial) * unit
        else:
            force = acting + unit * push
            # The cart cannot cross in one step, so the adversary leans on it as it nears the wall.
            force += unit * trial.adversary * (speed > 0 and position < WALL)
            position += PERIOD * speed + PERIOD**2 / 2 * force
            speed += PERIOD * force
        distances.append(WALL - position)
    return Outcome(np.array(distances), steps)


def _strike(needed: float, trial: Trial) -> float:
    return needed + 1e-3 if 0 <= needed < trial.adversary else 0.0


def _gaussian(count: int, seed: int) -> Array:
    return np.random.default_rng(seed).normal(size=count)


def _bursts(count: int, seed: int) -> Array:
    """Five times the deviation and a push of 3, in 30 of every 300 steps."""
    on = np.arange(count) % 300 >= 270
    return _gaussian(count, seed) * (1 + 4 * on) + 3 * on


def _growing(count: int, seed: int) -> Array:
    return _gaussian(count, seed) * np.where(np.arange(count) < count // 2, 1, 5)


# Each takes the number of steps and a seed.
TRIALS: dict[str, Callable[[int, int], Trial]] = {
    "Gaussian": lambda *size: Trial(_gaussian(*size)),
    "Student's t, 3 degrees of freedom": lambda count, seed: Trial(
        np.random.default_rng(seed).standard_t(3, count) / np.sqrt(3)
    ),
    "Correlated by 0.95": lambda *size: Trial(lfilter([0.312], [1, -0.95], _gaussian(*size))),
    "Grows fivefold": lambda *size: Trial(_growing(*size)),
    "Bursts": lambda *size: Trial(_bursts(*size)),
    "Input gain of 0.6": lambda *size: Trial(_gaussian(*size), gain=0.6),
    "Input gain of 1.4": lambda *size: Trial(_gaussian(*size), gain=1.4),
    "A lag of one period": lambda *size: Trial(_gaussian(*size), lag=1.0),
    "Adversary": lambda *size: Trial(0.1 * _gaussian(*size), adversary=8.0),
}
