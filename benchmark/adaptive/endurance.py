"""Memory over a million steps, and the step time then beside a young controller's."""

import time

import numpy as np
import psutil

from benchmark.adaptive.machines import DEVIATIONS, PERIOD, configured
from benchmark.report import Options, Results, table
from drmpc_ros import make_controller

TURN = 50


class Point:
    def __init__(self) -> None:
        self._controller, self._position = make_controller(configured("point", 0.1)), np.ones(1)
        self._generator = np.random.default_rng(0)

    def advance(self, steps: int) -> float:
        """Return the processor time of these steps."""
        started = time.thread_time()
        for _ in range(steps):
            command = self._controller.step(self._position).command
            push = self._generator.normal(0, DEVIATIONS["point"])
            self._position = self._position + PERIOD * command + push
        return time.thread_time() - started


def run(options: Options) -> Results:
    first, steps = options.size((5000, 1_000_000), (100, 1000))
    old, process = Point(), psutil.Process()
    old.advance(first)
    before = process.memory_info().rss
    old.advance(steps)
    after, young = process.memory_info().rss, Point()
    young.advance(first)
    times = np.median(
        [(old.advance(TURN), young.advance(TURN)) for _ in range(first // TURN)], axis=0
    )
    header = f"Memory after {first:,} steps", f"{steps:,} steps later", "Step time, old over young"
    row = f"{before / 1e6:.1f} MB", f"{after / 1e6:.1f} MB", f"{times[0] / times[1]:.2f}"
    yield "endurance", table(header, [row])
