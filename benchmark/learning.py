"""Measure the learner, and print the tables of docs/learning.md.

python -m benchmark.learning [DATA_FOLDER] [--jobs N] [--only TABLE ...]
"""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import to_unit
from drmpc_ros.config.loading import Config, config_from_values, load_config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.planning.sdp.back_offs import BackOffs
from drmpc_ros.simulation.closed_loop import simulate
from drmpc_ros.simulation.noise import noise_samples
from drmpc_ros.simulation.run import Run

STREAMS, STREAM_LENGTH = 500, 1_000
LOOP_STEPS, EARLIER_SAMPLES = 2_000, 100_000
STEADY_SAMPLES, DRIFT_SEEDS, BACK_OFF_SEEDS = 100_000, 20, 10
TABLES = "replays", "back_offs", "drift", "violations", "steady_laws"
FLIGHTS, BUILDING = "crazyflie_velocity_residuals.csv", "building_temperature_residuals.csv"

Row = Sequence[object]


@dataclass(frozen=True)
class Law:
    """A law on [−1, 1] with known moments. `draw` takes a generator and a count."""

    mean: float
    deviation: float
    draw: Callable[[np.random.Generator, int], Array]

    def samples(self, seed: int, count: int) -> Array:
        """Return `count` disturbances, one per row."""
        return self.draw(np.random.default_rng(seed), count)[:, None]

    @property
    def moment(self) -> Array:
        """E[zz'], for a radius of 1."""
        factors = to_unit(np.ones(1))
        plain = [[self.mean**2 + self.deviation**2, self.mean], [self.mean, 1.0]]
        return np.outer(factors, factors) * plain


# The two-point law is near the worst case at level 0.2. Its low value has probability 0.17, and
# lies 2.2 deviations down, where the back-off tends to 2.
LAWS = {
    "Gaussian": Law(0.05, 0.1, lambda rng, count: rng.normal(0.05, 0.1, count)),
    "Uniform": Law(0.0, 0.5 / 3**0.5, lambda rng, count: rng.uniform(-0.5, 0.5, count)),
    "Two-point": Law(
        0.0,
        0.8 * (0.17 * 0.83) ** 0.5,
        lambda rng, count: 0.8 * (0.17 - (rng.random(count) < 0.17)),
    ),
}


def learned_back_off(seed: int, count: int, bound: str = "bernstein") -> float:
    """Return the first example's back-off after `count` of its samples.

    The last 5,000 are learned one by one, under the nesting rule, and any before them at once.
    """
    config = load_config("paper_offline")
    learner = Learner(config.problem.radius, bound)
    samples = config.plant.noise_std * np.random.default_rng(seed).normal(size=(count, 2))
    learner.load(samples[:-5_000])
    for sample in samples[-5_000:]:
        learner.observe(sample)
    return BackOffs(config.problem).under(learner.accepted)["ceiling"]


def ever_missed(name: str, seed: int, count: int) -> bool:
    """Whether the law's true moment lies outside the accepted set at any step of one stream."""
    law, learner, sets = LAWS[name], Learner(1.0), []
    for sample in law.samples(seed, count):
        learner.observe(sample)
        sets.append(learner.accepted)
    truth = law.moment
    gaps = [(each.upper - truth, truth - each.lower) for each in set(sets)]
    return bool(np.linalg.eigvalsh(np.array(gaps)).min() < 0)


def floor_run(name: str, earlier: int, steps: int) -> Run:
    """Run the second example under a law, learning on from `earlier` samples of it."""
    learner = Learner(1.0)
    learner.load(LAWS[name].samples(1, earlier))
    noise = iter(LAWS[name].samples(2, steps))
    return simulate(load_config("paper_online"), steps, noise=noise, learner=learner)


def alarm_delay(seed: int, before: int, factor: float, shift: float) -> float:
    """Return how many samples pass until the alarm, or infinity if 1,000 raise none.

    The noise is the first example's for `before` samples. Then its deviation grows by `factor`,
    and the mean of its first channel moves by `shift` deviations.
    """
    rng, learner = np.random.default_rng(seed), Learner([0.15, 0.15])
    for sample in 0.01 * rng.normal(size=(before, 2)):
        learner.observe(sample)
    changed = 0.01 * (factor * rng.normal(size=(1_000, 2)) + [shift, 0.0])
    return next((t for t, sample in enumerate(changed, 1) if learner.observe(sample)), np.inf)


def false_alarms(name: str, count: int) -> int:
    """Return the number of alarms in `count` samples of a law that never changes."""
    learner = Learner(1.0)
    return sum(learner.observe(sample) for sample in LAWS[name].samples(3, count))


def flight_config(path: Path, bound: str) -> Config:
    """A planar velocity at 10 Hz, asked for 1.5 m/s on each axis under a limit of 1 m/s."""
    values: dict[str, object] = {
        "period": 0.1,
        "horizon": 4,
        "model.A": "1 0; 0 1",
        "model.B": "0.1 0; 0 0.1",
        "cost.kind": "expected",
        "cost.Q": 1.0,
        "cost.R": 0.001,
        "disturbance.radius": 0.45,
        "input.min": -8.0,
        "input.max": 8.0,
        "reference.state": 1.5,
        "ambiguity.bound": bound,
        "plant.noise.file": str(path.absolute()),
    }
    for name, a in (("vx_max", "1 0"), ("vy_max", "0 1")):
        limit = {"a": a, "b": 1.0, "alpha": 0.1}
        values |= {f"constraints.{name}.{key}": value for key, value in limit.items()}
    return config_from_values(values)


def building_config(path: Path, bound: str) -> Config:
    """The shipped room with no input limits: its 5 kW could not undo 6 K in every step.

    The input is cheap, so that the back-off alone sets the distance to the bound.
    """
    changes = ["horizon=4", "disturbance.radius=6.1", "input=", "plant.initial_state=26.1"]
    changes += ["cost.Q=1", "cost.R=0.01"]
    return load_config("room", [*changes, f"ambiguity.bound={bound}", f"plant.noise.file={path}"])


def replay(config: Config) -> Run:
    """Run the controller once through the file that the plant replays."""
    samples = noise_samples(config)
    assert samples is not None
    return simulate(config, len(samples.values))


def replay_row(run: Run) -> Row:
    """Return the worst violation rate, the alarms, and means over the steps and constraints."""
    rate = max(crossed.mean() for crossed in run.violations().values())
    distance = -np.mean([each.excess(run.states[1:]) for each in run.problem.constraints])
    lengths = np.mean(list(run.back_offs.values())), distance
    return f"{rate:.2%}", len(run.drift_steps), *(f"{each:.3f}" for each in lengths)


class Tables:
    """Each method gives a header and then its rows."""

    def __init__(self, jobs: int, data: Path | None) -> None:
        self._parallel, self._data = Parallel(jobs), data

    def back_offs(self) -> Iterator[Row]:
        yield "Bound", "Samples", "Median back-off", "Largest"
        bounds = ["bernstein"] * 2 + ["hoeffding"] * 2
        for bound, count in zip(bounds, (1_000, 5_000, 5_000, 1_000_000), strict=True):
            found = self._map(learned_back_off, [(s, count, bound) for s in range(BACK_OFF_SEEDS)])
            yield bound, f"{count:,}", f"{np.median(found):.5f}", f"{max(found):.5f}"

    def steady_laws(self) -> Iterator[Row]:
        yield "Law", "Streams that ever miss", f"Alarms in {STEADY_SAMPLES:,} samples"
        alarms = self._map(false_alarms, [(name, STEADY_SAMPLES) for name in LAWS])
        for name, count in zip(LAWS, alarms, strict=True):
            missed = self._map(ever_missed, [(name, s, STREAM_LENGTH) for s in range(STREAMS)])
            yield name, f"{sum(missed)} of {STREAMS}", count

    def violations(self) -> Iterator[Row]:
        yield "Law", "Earlier samples", "Last back-off", "Mean height over floor", "Violation rate"
        cases = [(name, earlier, LOOP_STEPS) for name in LAWS for earlier in (0, EARLIER_SAMPLES)]
        for (name, earlier, _), run in zip(cases, self._map(floor_run, cases), strict=True):
            lengths = run.back_offs["floor"][-1], run.states[1:].mean() - 1
            rate = run.violations()["floor"].mean()
            yield name, f"{earlier:,}", *(f"{each:.3f}" for each in lengths), f"{rate:.1%}"

    def drift(self) -> Iterator[Row]:
        yield "Change", "Samples before it", "Median delay", "Longest"
        for name, change in (("Tripled deviation", (3, 0)), ("Shift of three deviations", (1, 3))):
            for before in (1_000, 5_000):
                found = self._map(alarm_delay, [(s, before, *change) for s in range(DRIFT_SEEDS)])
                yield name, f"{before:,}", f"{np.median(found):.0f}", f"{max(found):.0f}"

    def replays(self) -> Iterator[Row]:
        if self._data is None:
            return
        sets = ("Flights", flight_config, FLIGHTS), ("Building", building_config, BUILDING)
        configs = {
            (name, bound): build(self._data / file, bound)
            for name, build, file in sets
            for bound in ("support", "bernstein")
        }
        runs = self._map(replay, [(config,) for config in configs.values()])
        yield "Data", "Bound", "Violation rate", "Alarms", "Mean back-off", "Mean distance"
        yield from ((*case, *replay_row(run)) for case, run in zip(configs, runs, strict=True))

    def _map(self, function: Callable[..., Any], cases: Iterable[Row]) -> list[Any]:
        return self._parallel(delayed(function)(*case) for case in cases)


def print_table(rows: Iterable[Row]) -> None:
    for index, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if index == 0:
            print("|" + " --- |" * len(row))
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the tables of docs/learning.md.")
    parser.add_argument(
        "data", nargs="?", type=Path, help=f"a folder with {FLIGHTS} and {BUILDING}, to replay"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one per core)")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="these tables")
    arguments = parser.parse_args()
    tables = Tables(arguments.jobs, arguments.data)
    try:
        for name in arguments.only:
            print_table(getattr(tables, name)())
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
