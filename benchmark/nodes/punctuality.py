"""Commands on time, when a solve takes longer than a period."""

import os
import signal

import numpy as np

from benchmark.nodes.stopwatch import (
    NAMESPACE,
    STATUS,
    Stopwatch,
    running,
    spin_for,
    spin_until,
    watching,
)
from benchmark.nodes.timer_node import TimerNode
from benchmark.report import Options, Results, milliseconds, table
from drmpc_ros import Config, load_config
from drmpc_ros.model.arrays import Array

WARM_UP = 2.0
PERIOD = 0.02


def run(options: Options) -> Results:
    config = load_config("paper_offline", [f"period={PERIOD}"])
    seconds = options.size(20, 2)
    steady = _watched(config, seconds, kill=False)
    killed = _watched(config, seconds, kill=True)
    delays = {
        "`drmpc_controller`": _delays(steady, seconds),
        "The same, with its worker killed halfway": _delays(killed, seconds),
        "Solving in the timer callback": _in_the_callback(config, seconds),
    }
    rows = [(name, *_figures(*each, round(seconds / PERIOD))) for name, each in delays.items()]
    header = "Node", "Commands", "Tick + 10 ms", "Tick + 2 ms", "State + 10 ms", "State + 2 ms"
    jitter = np.abs(np.diff(steady.times("state")) - PERIOD)
    floor = (
        f"In the first run, {np.mean(jitter > 0.002):.1%} of the plant's own periods were off by "
        f"more than 2 ms, and the worst by {milliseconds(jitter.max())}."
    )
    yield "punctuality", f"{table([*header, 'Median from state'], rows)}\n\n{floor}"


def _watched(config: Config, seconds: float, kill: bool) -> Stopwatch:
    with watching(config) as watch:
        spin_for(watch, WARM_UP + seconds / 2)
        if kill:
            os.kill(int(watch.reports("diagnostics")[-1]["worker_pid"]), signal.SIGKILL)
        spin_for(watch, seconds / 2 + 1)
    return watch


def _delays(watch: Stopwatch, seconds: float) -> tuple[Array, Array]:
    """Return each command's delay from its tick, and each state's wait for the next command."""
    states = watch.times("state")
    reported = watch.times(STATUS)
    start = states[states > watch.times("command")[0] + WARM_UP][0] - PERIOD / 4
    latencies = np.array([float(each["latency"]) for each in watch.reports(STATUS)])
    within = (start <= reported) & (reported < start + seconds)
    return latencies[within], watch.waits(start, start + seconds)


def _in_the_callback(config: Config, seconds: float) -> tuple[Array, Array]:
    with running(config, "plant"):
        node = TimerNode(config, NAMESPACE)
        spin_until(node, lambda: bool(node.delays))
        spin_for(node, WARM_UP)
        node.delays.clear()
        spin_for(node, seconds)
    from_tick, from_state = np.array(node.delays).T
    return from_tick, from_state


def _figures(from_tick: Array, from_state: Array, periods: int) -> list[str]:
    shares = [
        f"{np.sum(delays <= limit) / max(periods, len(delays)):.2%}"
        for delays in (from_tick, from_state)
        for limit in (PERIOD / 2, 0.002)
    ]
    return [f"{len(from_tick):,} / {periods:,}", *shares, milliseconds(np.median(from_state))]
