"""How near a drone in wind flies to its fence, with a learned margin and with one set by hand.

The set-point lies beyond the fence, downwind. With `--data`, MuJoCo Menagerie's Skydio X2 flies as
well, if that folder holds `skydio_x2`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmark.flight.airframe import AIRFRAME, Airframe
from benchmark.peers.on_daqp import Mpc
from benchmark.problems import PENALTY, nominal
from benchmark.report import Options, Results, table
from drmpc_ros import Config, Step, load_config, make_controller
from drmpc_ros.model.arrays import Array

FENCE, BEYOND = 2.0, 2.5
# The approach, which counts for violations but not for the distance kept.
APPROACH_SECONDS = 10.0
_HALVINGS = 5
_CASES = [
    ("`drone`", "drone", [], 150),
    ("`drone`, with a tenth of the position's weight", "drone", ["cost.Q=10 10 10 1 1 1"], 150),
    ("`quadrotor`, adaptive", "quadrotor", ["method=adaptive"], 50),
]


@dataclass(frozen=True)
class Flight:
    """The true distance from the fence after each step, and our controller's `steps`."""

    gaps: Array
    period: float
    steps: list[Step]

    @property
    def distance(self) -> float:
        return float(self.gaps[round(APPROACH_SECONDS / self.period) :].mean())

    @property
    def violations(self) -> float:
        return float(np.mean(self.gaps < 0))

    @property
    def certified(self) -> float:
        return float(np.mean([step.certified for step in self.steps]))


def run(options: Options) -> Results:
    files = {"Ours": AIRFRAME}
    if options.data and (x2 := options.data / "skydio_x2" / "x2.xml").is_file():
        files["Skydio X2"] = x2
    rows = []
    for label, name, overrides, seconds in _CASES:
        config, seconds = load_config(name, overrides), options.size(seconds, 12)
        for airframe, file in files.items():
            ours = learned(config, seconds, file)
            theirs = best_by_hand(config, seconds, ours.violations, file)
            cells = [f"{1e3 * f.distance:.1f} mm, {f.violations:.1%}" for f in (ours, theirs)]
            rows.append([label, airframe, f"{ours.certified:.1%}", *cells])
    header = ["Configuration", "Airframe", "Certified", "Distance, violations", "Nominal MPC"]
    yield "fence", table(header, rows)


def learned(config: Config, seconds: float, file: Path = AIRFRAME, seed: int = 0) -> Flight:
    """Fly the configuration's controller, which is given nothing but noisy states."""
    controller, steps = make_controller(config), list[Step]()
    controller.set_reference(_set_point(config))

    def pilot(state: Array) -> Array | None:
        steps.append(controller.step(state))
        return steps[-1].command

    return replace(_fly(pilot, config, seconds, file, seed), steps=steps)


def by_hand(
    config: Config, seconds: float, margin: float, file: Path = AIRFRAME, seed: int = 0
) -> Flight:
    """Fly a nominal MPC with the same model, weights and limits, and the fence moved in."""
    problem = nominal(replace(config.problem, system=replace(config.problem.linear, delay_steps=0)))
    problem.state_max[0] -= margin
    mpc, queue = (
        Mpc(problem, PENALTY),
        [np.zeros(len(problem.R))] * config.problem.system.delay_steps,
    )
    mpc.set_reference(_set_point(config))

    def pilot(state: Array) -> Array | None:
        for sent in queue:  # It allows for the delay, as ours does.
            state = problem.A @ state + problem.B @ sent
        command = mpc.step(state)[0]
        queue[:] = [*queue, command][1:]
        return command

    return _fly(pilot, config, seconds, file, seed)


def best_by_hand(config: Config, seconds: float, violations: float, file: Path) -> Flight:
    """Find in hindsight, on the same wind and noise, the least margin with so few violations."""
    low, high = 0.0, 0.096
    best = by_hand(config, seconds, high, file)
    for _ in range(_HALVINGS):
        flight = by_hand(config, seconds, middle := (low + high) / 2, file)
        if flight.violations <= violations:
            high, best = middle, flight
        else:
            low = middle
    return best


def _set_point(config: Config) -> Array:
    return np.r_[BEYOND, config.reference[1:]]


def _fly(
    pilot: Callable[[Array], Array | None], config: Config, seconds: float, file: Path, seed: int
) -> Flight:
    system, period, gaps = config.problem.system, config.problem.period, []
    drone = Airframe(config.reference[:3], seed, file)
    apply = drone.accelerate if system.n_inputs == 3 else drone.drive
    for _ in range(round(seconds / period)):
        command = pilot(drone.measure()[: system.n_states])
        assert command is not None
        apply(command, period)
        gaps.append(FENCE - drone.state[0])
    return Flight(np.array(gaps), period, [])
