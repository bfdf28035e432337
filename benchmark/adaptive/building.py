"""The shipped `building` under a poor forecast, beside a thermostat and a nominal MPC.

The house shares neither code nor structure with the controller's model. The two rivals are tuned
afterwards, on the very weather that they are judged on, to be as comfortable as ours.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import daqp
import numpy as np
from scipy.linalg import solve_discrete_are

from benchmark.report import Options, Results, table
from drmpc_ros import load_config, make_controller
from drmpc_ros.config.locations import shipped_configs

PERIOD, STEPS_PER_DAY, RATING = 900.0, 96, 14.0
# From the step's number and the thermometer's reading to the heating, in kW.
Law = Callable[[int, float], float]


class House:
    """Air, walls and a radiator whose output is not linear, in wind, and with people in it.

    `forecast` has the outside temperature, the sun and the bound for each step. The weather that
    comes is off by a bias of 1 K, by 3 K more that lasts for hours, and by each day's clouds.
    """

    def __init__(self, seed: int) -> None:
        self._random, self.forecast = np.random.default_rng(seed), forecast()
        self.air, self._walls, self._radiator, self.steps = 18.0, 16.0, 25.0, 0
        self._error, self._wind, self._clouds = 0.0, 0.0, 1.0

    def reading(self) -> float:
        """Return the air's temperature with noise, to a twentieth of a kelvin."""
        return round(20 * (self.air + 0.02 * self._random.standard_normal())) / 20

    def heat(self, power: float) -> None:
        """Advance one period, in steps of a minute. Flows are in kW, and capacities in kWh/K."""
        draw, (outside, sun, bound) = self._random, self.forecast[self.steps]
        self._error = 0.975 * self._error + 3 * math.sqrt(1 - 0.975**2) * draw.standard_normal()
        self._wind = 0.95 * self._wind + 0.3 * draw.standard_normal()
        if self.steps % STEPS_PER_DAY == 0:
            self._clouds = draw.uniform(0.1, 1.8)
        outside += self._error - 1
        people = draw.exponential(0.3) * (bound > 18)
        leak = 0.13 + 0.04 * abs(self._wind) + 0.15 * (draw.random() < 0.02)  # An open door.
        for _ in range(15):
            given = 0.15 * max(self._radiator - self.air, 0) ** 1.3
            to_walls = 0.9 * (self.air - self._walls)
            gains = given + people + 3 * sun * self._clouds
            self._radiator += (power - given) / 0.03 / 60
            self.air += (gains - to_walls - leak * (self.air - outside)) / 1.8 / 60
            self._walls += (to_walls - 0.15 * (self._walls - outside)) / 20 / 60
        self.steps += 1


@dataclass(frozen=True)
class Outcome:
    """The heat in kWh a day, the share of steps below the bound, and their depth in K·h a day."""

    heat: float
    below: float
    discomfort: float


def forecast() -> np.ndarray:
    """Return the shipped forecast by step: the weather interpolated, and the bound held."""
    file = shipped_configs()["building"].with_name("building_forecast.csv")
    hours, outside, sun, bound = np.loadtxt(file, delimiter=",", skiprows=1).T
    now = np.arange(15 * STEPS_PER_DAY) / 4
    held = bound[np.searchsorted(hours, now, "right") - 1]
    return np.column_stack([np.interp(now, hours, outside), np.interp(now, hours, sun), held])


def live_in(make_law: Callable[[], Law], seeds: range, days: int) -> Outcome:
    """Heat a house for each seed, each with a new controller."""
    powers, shortfalls = [], []
    for seed in seeds:
        house, law = House(seed), make_law()
        for step in range(days * STEPS_PER_DAY):
            powers.append(law(step, house.reading()))
            house.heat(powers[-1])
            shortfalls.append(max(house.forecast[step + 1, 2] - house.air, 0))
    below = np.count_nonzero(shortfalls) / len(shortfalls)
    return Outcome(24 * np.mean(powers), below, 24 * np.mean(shortfalls))


def adaptive(*settings: str) -> Law:
    controller = make_controller(load_config("building", settings))
    return lambda _, reading: float(controller.step([reading]).command[0])


def thermostat(early: int, margin: float) -> Law:
    """A PI law that aims `margin` above the bound, and starts the day `early` steps ahead."""
    bounds, integral = forecast()[:, 2], 4.0

    def law(step: int, reading: float) -> float:
        nonlocal integral
        error = bounds[step : step + early + 1].max() + margin - reading
        power = min(max(6 * error + integral, 0), RATING)
        integral += 1.5 * error * (0 < power < RATING)
        return power

    return law


def nominal(margin: float) -> Law:
    """An offset-free MPC for least heat, on our model and forecast, `margin` above the bound."""
    problem, expected = load_config("building").problem, forecast()
    system, N = problem.linear, problem.horizon
    # The third state is a slow unknown gain to the air.
    A = np.block([[system.A, np.eye(2, 1)], [np.zeros((1, 2)), 1]])
    B, G = np.append(system.B, 0), np.vstack([system.G, [0, 0]])
    spread = solve_discrete_are(A.T, np.eye(3, 1), np.diag([0.05, 0.01, 0.02]) ** 2, 0.025**2)
    gain = spread[:, 0] / (spread[0, 0] + 0.025**2)
    free = np.array([np.linalg.matrix_power(A, k)[0] for k in range(N + 1)])
    forced, weather = (
        sum(np.kron(np.eye(N, k=-k), free[k] @ each) for k in range(N)) for each in (B, G)
    )
    # The variables are the heating and the shortfalls. The squares only make the answer unique.
    hessian, prices = 0.01 * np.eye(2 * N), np.repeat([1.0, 100.0], N)
    rows, upper = np.hstack([forced, np.eye(N)]), np.repeat([RATING, 1e30, 1e30], N)
    estimate = np.array([18.0, 16.0, 0.0])

    def law(step: int, reading: float) -> float:
        nonlocal estimate
        estimate = estimate + gain * (reading - estimate[0])
        unheated = free[1:] @ estimate + weather @ expected[step : step + N, :2].ravel()
        needed = expected[step + 1 : step + N + 1, 2] + margin - unheated
        power = daqp.solve(hessian, prices, rows, upper, np.append(np.zeros(2 * N), needed))[0][0]
        estimate = A @ estimate + B * power + G @ expected[step, :2]
        return float(power)

    return law


def as_comfortable(
    make_law: Callable[[float], Law], ours: Outcome, seeds: range, days: int
) -> tuple[float, Outcome]:
    """Return the least margin, to 0.02 K, that is no more often and no further too cold."""
    low, high = 0.0, 2.56
    while high - low > 0.021:
        middle = (low + high) / 2
        theirs = live_in(partial(make_law, middle), seeds, days)
        enough = theirs.below <= ours.below and theirs.discomfort <= ours.discomfort
        low, high = (low, middle) if enough else (middle, high)
    return high, live_in(partial(make_law, high), seeds, days)


def run(options: Options) -> Results:
    seeds, days = range(options.size(3, 1)), options.size(14, 1)
    ours = live_in(adaptive, seeds, days)
    timers = {
        early: as_comfortable(partial(thermostat, early), ours, seeds, days)
        for early in options.size((2, 3, 4, 6, 8), (4,))
    }
    early = min(timers, key=lambda each: timers[each][1].heat)
    margin, tuned = as_comfortable(nominal, ours, seeds, days)
    cases = [
        ("`building`, at `alpha` 0.05", "learned", ours),
        ("Nominal MPC, tuned afterwards", f"{margin:.2f} K", tuned),
        (
            "PI thermostat with a timer, tuned afterwards",
            f"{timers[early][0]:.2f} K, {early / 4:g} h early",
            timers[early][1],
        ),
        ("Nominal MPC", "none", live_in(partial(nominal, 0.0), seeds, days)),
    ]
    rows = [
        (name, kept, f"{each.below:.1%}", f"{each.discomfort:.3f}", f"{each.heat:.1f}")
        for name, kept, each in cases
    ]
    head = ["Controller", "Margin", "Steps too cold", "K·h a day too cold", "Heat, kWh a day"]
    yield "building", table(head, rows)
