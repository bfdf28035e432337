"""The nonlinear quadrotor through the node: its rate, and the time from start to first command."""

import time

import numpy as np

from benchmark.nodes.real_time import held_rate
from benchmark.nodes.stopwatch import Stopwatch, running, spin_for, spin_until
from benchmark.report import ROOT, Options, Results
from drmpc_ros import Config, load_config

QUADROTOR = ROOT / "benchmark" / "plants" / "nonlinear_quadrotor.yaml"
# Discovery in Fast DDS has this period, in seconds. The starts are spread evenly over one.
ANNOUNCEMENT = 3.0


def run(options: Options) -> Results:
    config = load_config(QUADROTOR, ["plant.wait_for_command=true"])
    waits = ANNOUNCEMENT * np.linspace(1, 2, options.size(9, 1), endpoint=False)
    starts = [_start_seconds(config, wait) for wait in waits]
    start = (
        f"From the start of the controller's process to its first command, the median of "
        f"{len(starts)} was {np.median(starts):.2f} s, the shortest {min(starts):.2f} s and the "
        f"longest {max(starts):.2f} s."
    )
    yield "nonlinear_node", f"{held_rate(config, options.size(60, 3))}\n\n{start}"


def _start_seconds(config: Config, wait: float) -> float:
    """The plant has run for a while, as a robot would have."""
    with running(config, "plant") as start:
        watch = Stopwatch(config)
        spin_until(watch, lambda: bool(watch.heard["state"]))
        spin_for(watch, wait)
        started = time.time()
        start("controller")
        spin_until(watch, lambda: bool(watch.heard["command"]))
    return watch.times("command")[0] - started
