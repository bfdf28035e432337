"""The quadrotors' steps, beside those of an earlier release from the git history."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmark.report import ROOT, Options, Results, milliseconds, table
from benchmark.turns import TURN

RELEASE = "c00d755"
CASES = {
    "Linear, `tube`": ["config/quadrotor.yaml", "method=tube"],
    "Linear, `adaptive`": ["config/quadrotor.yaml", "method=adaptive"],
    "Nonlinear": ["benchmark/plants/nonlinear_quadrotor.yaml"],
}
# Each version runs in a process of its own. For a line of input it takes a turn, and prints the
# processor time of each step.
FLIGHT = """
import sys, time
from drmpc_ros import load_config, make_controller, make_plant

config = load_config(sys.argv[1], sys.argv[2:])
controller, plant, waypoint = make_controller(config), make_plant(config, 0), None
for line in sys.stdin:
    seconds = []
    for _ in range(int(line)):
        state, reference, started = plant.measurement, plant.reference, time.thread_time()
        if reference is not waypoint:
            controller.set_reference(waypoint := reference)
        command = controller.step(state).command
        seconds.append(time.thread_time() - started)
        plant.step(command)
    print(*seconds, flush=True)
"""


def run(options: Options) -> Results:
    yield "release", compared(list(CASES), options.size(6000, 300))


def compared(names: list[str], steps: int) -> str:
    rows = []
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        for name in names:
            old, new = _take_turns([Path(folder), ROOT], CASES[name], steps)
            medians = np.median(old), np.median(new)
            ratios = medians[1] / medians[0], np.percentile(new, 99) / np.percentile(old, 99)
            rows.append([name, *map(milliseconds, medians), *(f"{each:.2f}" for each in ratios)])
    header = ["Quadrotor", f"Median step of {RELEASE}", "Of this version", "Ratio"]
    return table([*header, "Ratio of the 99th percentiles"], rows)


def _take_turns(trees: list[Path], case: list[str], steps: int) -> list[list[float]]:
    """Fly the first tree's configuration with the code of each, and return the steps' times."""
    command = [sys.executable, "-c", FLIGHT, str(trees[0] / case[0]), *case[1:]]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    times: list[list[float]] = [[] for _ in trees]
    with ExitStack() as stack:
        flights = [
            subprocess.Popen(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, **pipes)
            for tree in trees
        ]
        for flight in flights:
            stack.enter_context(flight)
        for _ in range(steps // TURN):
            for flight, seconds in zip(flights, times, strict=True):
                print(TURN, file=flight.stdin, flush=True)
                seconds += map(float, flight.stdout.readline().split())
    return times
