"""How a step's time grows with the horizon and the dimension, and where that time goes."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from tqdm import tqdm

from benchmark.comparison import RUNS, SAMPLES, STEPS, trained
from benchmark.report import milliseconds, table
from drmpc_ros import Config, Run, load_config, simulate
from drmpc_ros.config.loading import config_from_values

HORIZONS = {"expected": (5, 10, 20, 40), "worst_case": (5, 10, 15, 20)}
ROUNDS = 3
# The cost kind, the samples at the start, and the steps of each run.
SHARE_CASES = [
    ("expected", SAMPLES, STEPS),
    ("expected", 0, STEPS),
    ("expected", 0, 500),
    ("worst_case", SAMPLES, STEPS),
]


def by_horizon() -> dict[str, dict[int, float]]:
    """Return the median step on the paper's first example, by cost kind and horizon."""
    cases = [(kind, horizon) for kind in HORIZONS for horizon in HORIZONS[kind]]
    seconds: dict[tuple[str, int], list[float]] = {case: [] for case in cases}
    for kind, horizon in tqdm(cases * ROUNDS, "Horizons", leave=False):
        # From the example's own start, five steps cannot reach its terminal set.
        overrides = f"cost.kind={kind}", f"horizon={horizon}", "plant.initial_state=[1.4, 0.8]"
        config = load_config("paper_offline", overrides)
        run = simulate(config, 8, learner=trained(config, "bernstein", 0))
        assert all(run.certified)
        seconds[kind, horizon] += list(run.step_seconds[1:])
    return {
        kind: {horizon: float(np.median(seconds[kind, horizon])) for horizon in horizons}
        for kind, horizons in HORIZONS.items()
    }


def describe_horizons(seconds: dict[str, dict[int, float]]) -> str:
    horizons = sorted({horizon for each in seconds.values() for horizon in each})
    rows = [
        [f"`{kind}`", *(milliseconds(each[N]) if N in each else "" for N in horizons)]
        for kind, each in seconds.items()
    ]
    ratio = seconds["expected"][40] / seconds["expected"][10]
    growth = f"With `expected`, horizon 40 takes {ratio:.1f} times as long as horizon 10."
    return f"{table(['Horizon', *map(str, horizons)], rows)}\n\n{growth}"


def by_dimension() -> str:
    """Each size runs in a new process, so that its start and its memory are its own."""
    rows = []
    for axes, horizon in tqdm([(1, 20), (2, 20), (3, 10), (3, 20)], "Dimensions", leave=False):
        started = time.time()
        command = [sys.executable, "-m", "benchmark.growth", str(axes), str(horizon)]
        ready, step, peak = json.loads(subprocess.check_output(command))
        start = f"{ready - started:.1f} s"
        rows.append((2 * axes, axes, horizon, start, milliseconds(step), f"{peak:.0f} MB"))
    return table(["States", "Inputs", "Horizon", "First command", "Median step", "Memory"], rows)


def shares() -> str:
    """Each case has runs in every round, so that a busy spell of the machine falls on all alike."""
    runs: dict[tuple[str, int, int], list[Run]] = {case: [] for case in SHARE_CASES}
    for seed in tqdm(range(RUNS), "Shares", leave=False):
        for (kind, count, steps), found in runs.items():
            config = load_config("paper_offline", [f"cost.kind={kind}"])
            learner = trained(config, "bernstein", seed, count)
            found.append(simulate(config, steps, seed, learner=learner))
    rows = []
    for (kind, count, steps), found in runs.items():
        whole = np.concatenate([run.step_seconds[1:] for run in found])
        outside = whole - np.concatenate([run.solver_seconds[1:] for run in found])
        times = (milliseconds(float(np.median(each))) for each in (whole, outside))
        parts = (f"{each:.1%}" for each in (np.median(outside / whole), sum(outside) / sum(whole)))
        rows.append((f"`{kind}`", f"{count:,}", steps, *times, *parts))
    header = "Cost", "Samples at the start", "Steps", "Median step", "Outside Clarabel"
    return table([*header, "Median share", "Share of all time"], rows)


def point_mass(axes: int, horizon: int) -> Config:
    """Return a double integrator on each axis, with walls, speed limits and input limits."""
    values: dict[str, object] = {
        "period": 0.1,
        "horizon": horizon,
        "model.continuous": True,
        "model.A": np.eye(2 * axes, k=axes).tolist(),
        "model.B": np.eye(2 * axes, axes, -axes).tolist(),
        "model.E": np.eye(2 * axes, axes, -axes).tolist(),
        "cost.kind": "expected",
        "cost.Q": 1.0,
        "cost.R": 0.1,
        "disturbance.radius": 0.3,
        "input.min": -3.0,
        "input.max": 3.0,
        "reference.state": [2.5] * axes + [0.0] * axes,
        "plant.noise.std": 0.05,
    }
    for index, normal in enumerate(np.vstack([np.eye(2 * axes), -np.eye(2 * axes)])):
        wall = {"a": normal.tolist(), "b": 2.0, "alpha": 0.1}
        values |= {f"constraints.wall{index}.{key}": value for key, value in wall.items()}
    return config_from_values(values)


if __name__ == "__main__":
    ends: list[float] = []
    config = point_mass(*map(int, sys.argv[1:]))
    run = simulate(config, 20, on_step=lambda: ends.append(time.time()))
    assert all(run.certified)
    # A child inherits its parent's ru_maxrss, so ask the kernel for this program's own peak.
    status = Path("/proc/self/status").read_text()
    peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6
    print(json.dumps([ends[0], np.median(run.step_seconds[1:]), peak]))
