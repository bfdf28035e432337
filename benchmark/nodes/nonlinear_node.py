"""The nonlinear quadrotor through the node: its rate, and the time from start to first command."""

import time

import numpy as np

from benchmark.nodes.real_time import held_rate
from benchmark.nodes.stopwatch import Stopwatch, running, spin_until
from benchmark.report import ROOT, Options, Results
from drmpc_ros import Config, load_config

QUADROTOR = ROOT / "benchmark" / "plants" / "nonlinear_quadrotor.yaml"


def run(options: Options) -> Results:
    config = load_config(QUADROTOR, ["plant.wait_for_command=true"])
    starts = [_start_seconds(config) for _ in range(options.size(5, 1))]
    start = (
        f"From the start of the controller's process to its first command, the median of "
        f"{len(starts)} was {np.median(starts):.2f} s, and the longest {max(starts):.2f} s."
    )
    yield "nonlinear_node", f"{held_rate(config, options.size(60, 3))}\n\n{start}"


def _start_seconds(config: Config) -> float:
    """The plant runs already, as a robot would."""
    with running(config, "plant") as start:
        watch = Stopwatch(config)
        spin_until(watch, lambda: bool(watch.heard["state"]))
        started = time.time()
        start("controller")
        spin_until(watch, lambda: bool(watch.heard["command"]))
    return watch.times("command")[0] - started
