"""Run the nodes against the free-running plant, and listen to them."""

import os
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

from drmpc_ros import Config
from drmpc_ros.config.loading import portable_values, write_parameter_file
from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.reports import read_report
from drmpc_ros.ros.processes import node_process, stay_on_this_machine

STATUS = "drmpc_controller/status"
NAMESPACE = f"/drmpc_benchmark_{os.getpid()}"
_START_SECONDS = 60.0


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

    def steps(self) -> list[dict[str, str]]:
        """The status of each period that had a command."""
        return [each for each in self.reports(STATUS) if each["mode"] != "waiting"]

    def waits(self, start: float, end: float) -> Array:
        """Return how long each state that was sent in this span waited for the next command."""
        commands = np.append(self.times("command"), np.inf)
        states = self.times("state")
        states = states[(start <= states) & (states < end)]
        return commands[np.searchsorted(commands, states)] - states

    def _keeper(self, topic: str) -> Callable[[Any, Any], None]:
        heard = self.heard[topic] = []
        return lambda raw, info: heard.append((info["source_timestamp"] / 1e9, raw))


@contextmanager
def watching(config: Config, plant: Config | None = None) -> Iterator[Stopwatch]:
    """Run both nodes, and enter the block at the first command. The `plant` may differ."""
    with running(config, "controller") as start:
        start("plant", plant or config)
        watch = Stopwatch(config)
        spin_until(watch, lambda: bool(watch.heard["command"]))
        yield watch


@contextmanager
def running(config: Config, *kinds: str) -> Iterator[Callable[..., object]]:
    """Run these nodes, and give the block a function that starts another."""
    stay_on_this_machine()
    arguments = ["--log-level", "error", "-r", f"__ns:={NAMESPACE}"]
    for topic in ("/clock", "/diagnostics"):
        arguments += ["-r", f"{topic}:={NAMESPACE}{topic}"]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)

        def start(kind: str, own: Config = config) -> object:
            write_parameter_file(portable_values(own), file := folder / f"{kind}.yaml")
            return stack.enter_context(node_process(kind, file, arguments))

        for kind in kinds:
            start(kind)
        yield start


def spin_until(node: Node, started: Callable[[], bool]) -> None:
    end = time.monotonic() + _START_SECONDS
    while not started():
        if time.monotonic() > end:
            raise TimeoutError("The nodes did not start.")
        rclpy.spin_once(node, timeout_sec=0.1)


def spin_for(node: Node, seconds: float) -> None:
    end = time.monotonic() + seconds
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    while time.monotonic() < end:
        executor.spin_once(timeout_sec=0.1)
    executor.remove_node(node)
