"""Redraw the paper's two experiments as figures."""

import argparse
from pathlib import Path

import numpy as np

from drmpc_ros.cli.options import add_jobs, require_jobs, require_range, tractable_config
from drmpc_ros.cli.output import print_json, progress, require_writable, table, warn, writing
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.simulation.noise import make_noise

# The sample counts, the repeats, and the steps of the online experiment.
FULL = (10, 30, 100, 300, 1000, 3000, 10_000, 100_000, 1_000_000), 10, 2000
QUICK = (10, 1000, 10_000, 1_000_000), 2, 300
MAX_REPEATS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--output",
        metavar="DIR",
        type=Path,
        default=Path("results"),
        help="where the figures go (default: %(default)s)",
    )
    parser.add_argument(
        "--repeats", metavar="R", type=int, help="data sets per count (default: 10; the paper: 25)"
    )
    parser.add_argument("--quick", action="store_true", help="fewer counts, repeats and steps")
    add_jobs(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run both experiments. Each --set applies to both configurations."""
    counts, repeats, steps = QUICK if arguments.quick else FULL
    names = ("paper_offline", "paper_online")
    mistakes = Mistakes()
    configs = []
    figures = [arguments.output / f"{name}.png" for name in names]
    with mistakes:
        require_range("--repeats", arguments.repeats, 1, MAX_REPEATS)
    with mistakes:
        require_jobs(arguments.jobs)
    with mistakes:
        for path in figures:
            require_writable(path, "--output")
    warnings: list[str] = []
    for name in names:
        try:
            configs.append(tractable_config(name, arguments.set))
            warnings += [*configs[-1].warnings, *make_noise(configs[-1])[1]]
        except InputError as error:
            mistakes.found += [f"{name}: {text}" for text in error.mistakes]
    mistakes.raise_any()
    repeats = arguments.repeats or repeats

    from drmpc_ros.cli.plots.paper import plot_offline, plot_online
    from drmpc_ros.simulation.paper import ONLINE_CASES, offline_experiment, online_experiment

    # The short experiment goes first, so that a broken assumption in either shows early.
    with progress(len(ONLINE_CASES), "run", "Online learning") as bar:
        online = online_experiment(configs[1], steps, arguments.jobs, bar.update)
    with progress(repeats, "repeat", "Offline learning") as bar:
        offline = offline_experiment(configs[0], counts, repeats, arguments.jobs, bar.update)
    with writing(figures[0], "--output"):
        plot_offline(configs[0], offline, figures[0])
    with writing(figures[1], "--output"):
        plot_online(configs[1], online, figures[1])

    doubtful = offline.uncertified_runs + sum(not all(each.certified) for each in online.values())
    if doubtful:
        warnings.append(f"{doubtful} of the runs had steps that were not certified.")
    warn(warnings)
    costs = {name: each.cost for name, each in online.items()}
    if arguments.json:
        results = {"offline": {"samples": counts, "costs": offline.costs}, "online": costs}
        print_json({"figures": list(map(str, figures)), **results, "warnings": warnings})
        return 0
    means = np.transpose([each.mean(axis=0) for each in offline.costs.values()])
    rows = [[f"{n:,}", *(f"{c:.1f}" for c in row)] for n, row in zip(counts, means, strict=True)]
    print(
        f"Offline learning: the mean closed-loop cost of {repeats} repeats.",
        *table([["samples", *offline.costs], *rows]),
        f"Online learning: the cost of {steps:,} steps.",
        *table([[name, f"{cost:.1f}"] for name, cost in costs.items()]),
        f"Wrote {figures[0]} and {figures[1]}.",
        sep="\n",
    )
    return 0
