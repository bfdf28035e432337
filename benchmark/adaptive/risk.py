"""The level under disturbances and models that break every usual assumption."""

from itertools import product

import numpy as np

from benchmark import records
from benchmark.adaptive import tank
from benchmark.adaptive.machines import DEVIATIONS, TRIALS, Trial, configured, drive
from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros import make_controller

LEVELS = 0.01, 0.1, 0.3


def run(options: Options) -> Results:
    steps = options.size(20_000, 600)
    trials = {name: make(steps, 0) for name, make in TRIALS.items()}
    for name, file in (("Flights", records.FLIGHTS), ("Building", records.BUILDING)):
        if options.data and (options.data / file).is_file():
            # The last column is the flights' more strongly correlated axis.
            record = records.read(options.data, file)[:, -1]
            trials[f"{name}, recorded"] = Trial(np.resize(record / record.std(), steps))
    columns = list(product(DEVIATIONS, LEVELS))
    found = on_all_cores(
        _measure, [(each, *column) for each in trials.values() for column in columns]
    )
    rows = []
    for name, results in zip(trials, np.reshape(found, (len(trials), -1, 3)), strict=True):
        cells = [f"{violated:.2%} ({1e3 * kept:.0f})" for violated, kept, _ in results]
        rows.append([name, *cells, f"{results[:, 2].min():.1%}"])
    titles = [f"{kind.capitalize()}, {alpha}" for kind, alpha in columns]
    yield "risk", table([f"{steps:,} steps", *titles, "Certified, at least"], rows)
    fillings = on_all_cores(_fill, [(name, steps) for name in tank.INFLOWS])
    header = ["Inflow", "Violations", "Steps that say the level is lost", "Mean distance"]
    yield "saturated", table(header, fillings)


def _fill(name: str, steps: int) -> list[str]:
    filling = tank.fill(tank.controller(), tank.INFLOWS[name](steps, 0), steps)
    distance = tank.BOUND - filling.levels.mean()
    return [name, f"{filling.violated:.1%}", f"{filling.lost.mean():.1%}", f"{distance:.3f}"]


def _measure(trial: Trial, kind: str, alpha: float) -> tuple[float, float, float]:
    outcome = drive(make_controller(configured(kind, alpha)), kind, trial)
    return outcome.violated, outcome.kept(len(trial.pushes) // 20), outcome.certified
