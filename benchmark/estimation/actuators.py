"""A cart that is sent past a wall, with an actuator that is not what its model says."""

import math
from dataclasses import dataclass

import numpy as np

from benchmark.report import Options, Results, table
from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values

PERIOD = 0.05
PARTS = 10
CART = {
    "period": PERIOD,
    "horizon": 15,
    "model.continuous": True,
    "model.A": "0 1; 0 0",
    "model.B": "0; 1",
    "cost.Q": "10 1",
    "cost.R": 0.1,
    "input.min": -4.0,
    "input.max": 4.0,
    "state.max": "1 inf",
    "state.alpha": 0.1,
    "reference.state": "1.5 0",
}
PLANTS = {
    "As modelled": {},
    "As modelled, noise correlated by 0.95": {"colour": 0.95},
    "Gain 0.7": {"gain": 0.7},
    "Gain 1.4": {"gain": 1.4},
    "Lag 0.07 s": {"lag": 0.07},
    "Lag 0.17 s": {"lag": 0.17},
    "Lag 0.31 s": {"lag": 0.31},
    "Gain 0.7, lag 0.17 s, noise correlated by 0.95": {"gain": 0.7, "lag": 0.17, "colour": 0.95},
    "Gain 0.7, lag 0.17 s, position alone to 3 mm": {"gain": 0.7, "lag": 0.17, "sensor": 0.003},
}


@dataclass(frozen=True)
class Outcome:
    """The last estimates, the mean `distance` in the second half, and `violations` in all steps."""

    gain: float
    lag: float
    distance: float
    violations: float


def run(options: Options) -> Results:
    steps = options.size(600, 200)
    seeds = range(options.size(2, 1))
    rows = []
    for label, plant in PLANTS.items():
        true = {"input.gain": plant.get("gain", 1.0), "input.lag": plant.get("lag", 0.0)}
        learned, unlearned, told = (
            [at_a_wall(plant, steps, seed, values) for seed in seeds]
            for values in ({}, {"input.learn": False}, {"input.learn": False, **true})
        )
        gains = _range([each.gain for each in learned])
        lags = _range([each.lag for each in learned])
        rows.append([label, gains, f"{lags} s", *map(_kept, (learned, unlearned, told))])
    header = ["The plant", "Gain found", "Lag found", "Learned", "Not learned", "Told the truth"]
    yield "actuators", table(header, rows)


def at_a_wall(
    plant: dict[str, float], steps: int, seed: int = 0, values: dict[str, object] | None = None
) -> Outcome:
    """The `plant` may have a gain, a lag, a colour of its noise, and a sensor's deviation."""
    sensor = plant.get("sensor", 0.0)
    sensed = {"sensor.C": "1 0", "sensor.noise": 3 * sensor} if sensor else {}
    controller = make_controller(config_from_values(CART | sensed | (values or {})))
    random = np.random.default_rng(seed)
    colour = plant.get("colour", 0.0)
    h = PERIOD / PARTS
    kept = math.exp(-h / 2 / plant["lag"]) if "lag" in plant else 0.0
    x = v = force = push = 0.0
    distances = []
    for _ in range(steps):
        step = controller.step([random.normal(x, sensor)] if sensor else [x, v])
        assert step.command is not None
        command = step.command.item()
        push = colour * push + math.sqrt(1 - colour**2) * random.normal(0, 0.2)
        for _ in range(PARTS):
            middle = command + kept * (force - command)
            force = command + kept * (middle - command)
            acceleration = plant.get("gain", 1.0) * middle + push
            x += h * v + h * h / 2 * acceleration
            v += h * acceleration
        distances.append(1 - x)
    return Outcome(
        gain=step.parameters["u1.gain"],
        lag=step.parameters["u1.lag"],
        distance=float(np.mean(distances[steps // 2 :])),
        violations=float(np.mean(np.array(distances) < 0)),
    )


def _range(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{each(values):.2f}" for each in (min, max)))


def _kept(outcomes: list[Outcome]) -> str:
    distance = np.mean([each.distance for each in outcomes])
    return f"{1e3 * distance:,.1f} mm, {max(each.violations for each in outcomes):.1%}"
