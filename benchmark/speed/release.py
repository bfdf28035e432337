"""The tube's step on the quadrotor, beside that of an earlier release from the git history."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmark.report import ROOT, Options, Results, milliseconds, table
from benchmark.turns import TURN

RELEASE = "9679ef8"
# Each version runs in a process of its own. For a line of input it takes a turn, and prints the
# processor time of each step.
FLIGHT = """
import sys, time
from drmpc_ros import load_config, make_controller, make_plant

config = load_config(sys.argv[1])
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
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        times = _take_turns([Path(folder), ROOT], options.size(6000, 300))
    figures = np.array([[np.median(x), np.mean(x), np.percentile(x, 99)] for x in times])
    names = RELEASE, "This version"
    rows = [[name, *map(milliseconds, row)] for name, row in zip(names, figures, strict=True)]
    rows.append(["Ratio", *(f"{each:.2f}" for each in figures[1] / figures[0])])
    yield "release", table(["Version", "Median step", "Mean", "99th percentile"], rows)


def _take_turns(trees: list[Path], steps: int) -> list[list[float]]:
    """Fly the first tree's quadrotor with the code of each, and return the steps' times."""
    command = [sys.executable, "-c", FLIGHT, str(trees[0] / "config" / "quadrotor.yaml")]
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
