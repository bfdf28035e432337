"""How the set-up, the step and the memory grow with the size of the problem."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

from benchmark import turns
from benchmark.problems import point_mass
from benchmark.report import ROOT, Options, Results, table

# The method, the axes of a point mass, the horizon, and the steps to time.
CASES = [
    *[("sdp", 1, horizon, 20) for horizon in (10, 20, 40)],
    ("sdp", 3, 10, 20),
    ("sdp", 3, 20, 10),
    *[("tube", axes, horizon, 100) for axes in (1, 3, 6, 12, 24) for horizon in (20, 50)],
]


def run(options: Options) -> Results:
    """Each case runs in a new process, so that its memory is its own."""
    rows = []
    for method, axes, horizon, steps in options.size(CASES, [CASES[0], CASES[5]]):
        command = [sys.executable, "-m", __name__, method, *map(str, (axes, horizon, steps))]
        measured = json.loads(subprocess.check_output(command, cwd=ROOT))
        rows.append((f"`{method}`", 2 * axes, axes, horizon, *measured))
    header = "Method", "States", "Inputs", "Horizon", "Set-up", "Median step", "99th percentile"
    yield "growth", table([*header, "Memory", "Certified"], rows)


def _measure(method: str, axes: int, horizon: int, steps: int) -> list[str]:
    started = time.perf_counter()
    loop = turns.Loop(point_mass(method, axes, horizon))
    loop.advance(1)
    set_up = time.perf_counter() - started
    loop.trace.seconds.clear()
    loop.advance(steps)
    # A child inherits its parent's ru_maxrss, so ask the kernel for this program's own peak.
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return [f"{set_up:.2f} s", *turns.times(loop.trace), f"{peak * 1024e-6:.0f} MB", loop.certified]


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], *map(int, sys.argv[2:]))))
