"""The tube's risk level under disturbances that break the learner's assumptions."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmark import records
from benchmark.disturbances import GAIN, SCENARIOS, Scenario, drive, gaussian, rail
from benchmark.report import Options, Results, on_all_cores, table

LEVELS = 0.01, 0.1, 0.3


class Shares(NamedTuple):
    """Means over a run. The margin is in units of one step's largest disturbance."""

    violated: float
    margin: float
    certified: float
    guarded: float


def run(options: Options) -> Results:
    yield "guard", tables("tube", options, unguarded=(0.1,))


def tables(method: str, options: Options, unguarded: tuple[float, ...] = ()) -> str:
    """Every disturbance also runs without the guard, at the levels in `unguarded`."""
    steps = options.size(20_000, 1_000)
    scenarios = _scenarios(steps, options.data)
    columns = [*product(LEVELS, [True]), *product(unguarded, [False])]
    cases = [(name, *column) for name in scenarios for column in columns]
    cases += [("Gaussian", alpha, False) for alpha in LEVELS if alpha not in unguarded]
    jobs = [(method, scenarios[name], alpha, guard) for name, alpha, guard in cases]
    found = dict(zip(cases, on_all_cores(_measure, jobs), strict=True))

    def cell(name: str, alpha: float, guard: bool) -> str:
        each = found[name, alpha, guard]
        text = f"{each.violated:.2%} ({each.margin:.2f})"
        return f"**{text}**" if each.violated > alpha else text

    rows = []
    for name in scenarios:
        least = min(found[name, alpha, True].certified for alpha in LEVELS)
        rows.append([name, *(cell(name, *column) for column in columns), f"{least:.2%}"])
    titles = [f"`alpha` {alpha}" + ", no guard" * (not guard) for alpha, guard in columns]
    risk = table([f"`{method}`, {steps:,} steps", *titles, "Certified, at least"], rows)

    rows = []
    for alpha in LEVELS:
        before, after = (found["Gaussian", alpha, guard] for guard in (False, True))
        rows.append((alpha, f"{after.margin / before.margin - 1:+.2%}", f"{after.guarded:.2%}"))
    price = table(["`alpha`, in Gaussian noise", "The guard adds to the margin", "`guarded`"], rows)
    missing = "" if options.data else "\n\nThe real records are left out: they need `--data`."
    return f"{risk}\n\n{price}{missing}"


def _scenarios(steps: int, data: Path | None) -> dict[str, Scenario]:
    scenarios = {name: make(steps, 0) for name, make in SCENARIOS.items()}
    # Strikes this rare raise no drift alarm, so only the guard can answer them.
    quiet = gaussian(steps, 0, 0.1) * (np.arange(steps) < steps // 4)
    scenarios["Patient adversary"] = Scenario(quiet, adversary=True, calm=0.25, every=5)
    if data and (data / records.FLIGHTS).is_file():
        for name, file in (("Flights", records.FLIGHTS), ("Building", records.BUILDING)):
            # The last column is the flights' more strongly correlated axis.
            record = records.read(data, file)[:, -1]
            # Its largest residual becomes 1, the strongest push toward the constraint.
            scenarios[name] = Scenario(np.resize(record / max(record, key=abs), steps))
    return scenarios


def _measure(method: str, scenario: Scenario, alpha: float, guard: bool) -> Shares:
    outcome = drive(rail(method, alpha, scenario.source), scenario, guard)
    flags = np.mean([(step.certified, step.guarded) for step in outcome.steps], axis=0)
    return Shares(outcome.violated.mean(), np.nanmean(outcome.margins) / GAIN, *flags)
