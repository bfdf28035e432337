"""The learner by itself: the samples that it needs, its coverage, and its drift alarm."""

import numpy as np

from benchmark import learning
from benchmark.learning import LAWS
from benchmark.report import Options, Results, on_all_cores, table


def run(options: Options) -> Results:
    yield "samples", _samples(options.size(10, 1))
    yield "coverage", _coverage(*options.size((100, 50_000), (2, 1_000)))
    yield "laws", _laws(options.size(1_000, 20))
    yield "drift", _drift(options.size(20, 1))


def _samples(seeds: int) -> str:
    rows = []
    for bound, counts in (("bernstein", (1_000, 5_000)), ("hoeffding", (5_000, 1_000_000))):
        for count in counts:
            cases = [(seed, count, bound) for seed in range(seeds)]
            found = on_all_cores(learning.learned_back_off, cases)
            rows.append(
                (f"`{bound}`", f"{count:,}", f"{np.median(found):.5f}", f"{max(found):.5f}")
            )
    return table(["Bound", "Samples", "Median back-off", "Largest"], rows)


def _coverage(streams: int, samples: int) -> str:
    rows, alarms = [], on_all_cores(learning.false_alarms, [(name, samples) for name in LAWS])
    for name, count in zip(LAWS, alarms, strict=True):
        missed = on_all_cores(learning.ever_missed, [(name, s, 1_000) for s in range(streams)])
        rows.append((name, f"{sum(missed)} of {streams}", count))
    return table(["Law", "Streams that miss", f"Alarms in {samples:,} samples"], rows)


def _laws(steps: int) -> str:
    rows, cases = [], [(name, earlier, steps) for name in LAWS for earlier in (0, 100_000)]
    for (name, earlier, _), run in zip(cases, on_all_cores(learning.floor_run, cases), strict=True):
        lengths = run.back_offs["floor"][-1], run.states[1:].mean() - 1
        rate = run.violations()["floor"].mean()
        rows.append((name, f"{earlier:,}", *(f"{each:.3f}" for each in lengths), f"{rate:.1%}"))
    header = "Law", "Earlier samples", "Last back-off", "Mean height over the floor", "Violations"
    return table(header, rows)


def _drift(seeds: int) -> str:
    changes = {"Tripled deviation": (3, 0), "One channel's mean moves by three deviations": (1, 3)}
    rows = []
    for name, change in changes.items():
        for before in (1_000, 5_000):
            found = on_all_cores(learning.alarm_delay, [(s, before, *change) for s in range(seeds)])
            rows.append((name, f"{before:,}", f"{np.median(found):.0f}", f"{max(found):.0f}"))
    return table(["Change", "Samples before it", "Median delay", "Longest"], rows)
