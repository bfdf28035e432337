"""Along a grid planner's path: in BARN's worlds, and in halls with boxes that are not mapped."""

from pathlib import Path

import numpy as np

from benchmark.navigation.ours import Ours
from benchmark.navigation.peer import NAME, peer_results
from benchmark.navigation.trials import BARN, fields, through
from benchmark.report import Options, Results, milliseconds, on_all_cores, table

HEADER = ["Controller", "Arrived", "Touched", "Score", "Median time", "Least gap", "Step"]


def run(options: Options) -> Results:
    folder = options.data or Path()
    counts = {"barn": 50, "halls": 10}
    if not (folder / BARN).is_file():
        print(f"BARN is left out: --data should be a folder with {BARN}.\n")
        del counts["barn"]
    for kind, count in counts.items():
        worlds = fields(kind, folder, options.size(count, 1))
        results = {"Ours": on_all_cores(through, [(world, Ours) for world in worlds])}
        if found := peer_results(kind, folder, len(worlds)):
            results[NAME] = found
        yield kind, table(HEADER, [row(name, runs) for name, runs in results.items()])


def row(name: str, runs: list[dict[str, float]]) -> list[str]:
    arrived, least, score, seconds, step = (
        np.array([each[key] for each in runs])
        for key in ("arrived", "least", "score", "seconds", "step")
    )
    return [
        name,
        f"{arrived.sum()} of {len(runs)}",
        f"{np.sum(least <= 0)}",
        f"{score.mean():.3f}",
        f"{np.median(seconds[arrived]):.1f} s" if arrived.any() else "",
        f"{1e3 * max(least.min(), 0):.0f} mm",
        milliseconds(np.median(step)),
    ]
