"""The nodes over DDS against the free-running plant: punctuality, and staying certified."""

import os
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from benchmark.report import milliseconds, table
from benchmark.timer_node import TimerNode
from drmpc_ros import Config, load_config
from drmpc_ros.config.loading import portable_values, shipped_configs, write_parameter_file
from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.reports import read_report
from drmpc_ros.ros.processes import node_process, stay_on_this_machine

SECONDS, WARM_UP, PERIOD = 60.0, 2.0, 0.02
STATUS = "drmpc_controller/status"
NAMESPACE = f"/drmpc_benchmark_{os.getpid()}"


class Stopwatch(Node):
    """Keeps the time at which DDS says that each state and each command was sent."""

    def __init__(self, config: Config) -> None:
        super().__init__("stopwatch", namespace=NAMESPACE)
        self.heard: dict[str, list[tuple[float, Any]]] = {}
        maps = message_maps(config)
        kinds = {topic: maps[topic].type for topic in ("state", "command")}
        kinds |= dict.fromkeys((STATUS, "diagnostics"), DiagnosticArray)
        for topic, kind in kinds.items():
            self.create_subscription(kind, topic, self._keeper(topic), 100, raw=True)

    def times(self, topic: str) -> Array:
        return np.array([sent for sent, _ in self.heard[topic]])

    def reports(self, topic: str) -> list[dict[str, str]]:
        messages = (deserialize_message(raw, DiagnosticArray) for _, raw in self.heard[topic])
        return [read_report(message) for message in messages]

    def _keeper(self, topic: str) -> Callable[[Any, Any], None]:
        heard = self.heard[topic] = []
        return lambda raw, info: heard.append((info["source_timestamp"] / 1e9, raw))


def punctuality() -> str:
    config = load_config("paper_offline", [f"period={PERIOD}"])
    steady, killed = _watched(config, kill=False), _watched(config, kill=True)
    rows = [
        ("`drmpc_controller`", *_figures(*_delays(steady))),
        ("The same, with its worker killed halfway", *_figures(*_delays(killed))),
        ("Solving in the timer callback", *_figures(*_in_the_callback(config))),
    ]
    header = "Node", "Commands", "Tick + 10 ms", "Tick + 2 ms", "State + 10 ms", "State + 2 ms"
    jitter = np.abs(np.diff(steady.times("state")) - PERIOD)
    floor = (
        f"In the first run, {np.mean(jitter > 0.002):.1%} of the plant's own periods were off by "
        f"more than 2 ms, and the worst by {milliseconds(jitter.max())}."
    )
    return f"{table([*header, 'Median from state'], rows)}\n\n{floor}"


def shipped() -> str:
    rows = []
    for name in shipped_configs():
        config = load_config(name)
        with _running(config, "controller", "plant"):
            watch = Stopwatch(config)
            _spin(watch, lambda w=watch: bool(w.heard["command"]))
            _spin_for(watch, SECONDS)
        steps = [each for each in watch.reports(STATUS) if each["mode"] != "waiting"]
        certified = sum(each["certified"] == "true" for each in steps)
        solve = milliseconds(float(np.median([float(each["solve_seconds"]) for each in steps])))
        lead = round(np.median([int(each["lead"]) for each in steps]))
        period = f"{config.problem.period:g} s"
        reasons = "; ".join(sorted({each["reason"] for each in steps} - {""}))
        share = f"{certified:,} / {len(steps):,}" + f" ({reasons})" * bool(reasons)
        rows.append((f"`{name}`", period, solve, lead, share))
    return table(["Configuration", "Period", "Median solve", "Median lead", "Certified"], rows)


def _watched(config: Config, kill: bool) -> Stopwatch:
    with _running(config, "controller", "plant"):
        watch = Stopwatch(config)
        _spin(watch, lambda: bool(watch.heard["command"]))
        _spin_for(watch, WARM_UP + SECONDS / 2)
        if kill:
            os.kill(int(watch.reports("diagnostics")[-1]["worker_pid"]), signal.SIGKILL)
        _spin_for(watch, SECONDS / 2 + 1)
    return watch


def _delays(watch: Stopwatch) -> tuple[Array, Array]:
    """Return each command's delay from its tick, and each state's wait for the next command."""
    commands, states = watch.times("command"), watch.times("state")
    start = states[states > commands[0] + WARM_UP][0] - PERIOD / 4

    def within(times: Array) -> Array:
        return (start <= times) & (times < start + SECONDS)

    latencies = np.array([float(each["latency"]) for each in watch.reports(STATUS)])
    states = states[within(states)]
    waits = commands[np.searchsorted(commands, states)] - states
    return latencies[within(watch.times(STATUS))], waits


def _in_the_callback(config: Config) -> tuple[Array, Array]:
    with _running(config, "plant"):
        node = TimerNode(config, NAMESPACE)
        _spin(node, lambda: bool(node.delays))
        _spin_for(node, WARM_UP)
        node.delays.clear()
        _spin_for(node, SECONDS)
    from_tick, from_state = np.array(node.delays).T
    return from_tick, from_state


def _figures(from_tick: Array, from_state: Array) -> list[str]:
    periods = round(SECONDS / PERIOD)
    shares = [
        f"{np.sum(delays <= limit) / max(periods, len(delays)):.2%}"
        for delays in (from_tick, from_state)
        for limit in (PERIOD / 2, 0.002)
    ]
    return [f"{len(from_tick):,} / {periods:,}", *shares, milliseconds(np.median(from_state))]


@contextmanager
def _running(config: Config, *kinds: str) -> Iterator[None]:
    stay_on_this_machine()
    arguments = ["--log-level", "error", "-r", f"__ns:={NAMESPACE}"]
    for topic in ("/clock", "/diagnostics"):
        arguments += ["-r", f"{topic}:={NAMESPACE}{topic}"]
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "parameters.yaml")
        write_parameter_file(portable_values(config), file)
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        for kind in kinds:
            stack.enter_context(node_process(kind, file, arguments))
        yield


def _spin(node: Node, done: Callable[[], bool]) -> None:
    end = time.monotonic() + 2 * SECONDS
    while not done():
        if time.monotonic() > end:
            raise TimeoutError("The nodes did not start.")
        rclpy.spin_once(node, timeout_sec=0.1)


def _spin_for(node: Node, seconds: float) -> None:
    end = time.monotonic() + seconds
    _spin(node, lambda: time.monotonic() > end)
