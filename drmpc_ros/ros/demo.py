"""Run both nodes as processes over DDS, and record what they publish."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from drmpc_ros.config.loading import Config, portable_values, write_parameter_file
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import DrmpcError
from drmpc_ros.ros.main import stop_on_signals
from drmpc_ros.ros.messages import message_maps
from drmpc_ros.ros.processes import node_process, stay_on_this_machine
from drmpc_ros.ros.reports import BACK_OFF, read_report
from drmpc_ros.simulation.run import Run, stage_cost

# Seconds to wait for the next command, beyond a few periods, before giving up.
PATIENCE = 60.0


class Recorder(Node):
    """Keeps, for each status that comes with a command, the newest message of the other topics."""

    def __init__(self, config: Config, namespace: str) -> None:
        super().__init__("drmpc_recorder", namespace=namespace)
        self.config = config
        self.newest: dict[str, Array] = {"reference": config.reference}
        self.rows: list[tuple[dict[str, Array], dict[str, str]]] = []
        for topic, reader in message_maps(config).items():

            def keep(message: Any, topic: str = topic, reader: Any = reader) -> None:
                default = config.reference if topic == "reference" else None
                self.newest[topic] = reader.read(message, default)

            self.create_subscription(reader.type, topic, keep, 10)
        self.create_subscription(DiagnosticArray, "drmpc_controller/status", self._on_status, 10)

    def _on_status(self, message: DiagnosticArray) -> None:
        if {"state", "command"} <= self.newest.keys():
            self.rows.append((dict(self.newest), read_report(message)))

    def as_run(self) -> Run:
        """Return the record. Its last row gives only the final state."""
        problem, rows = self.config.problem, self.rows[:-1]
        states = np.array([topics["state"] for topics, _ in self.rows])
        commands = np.array([topics["command"] for topics, _ in rows])
        references = np.array([topics["reference"] for topics, _ in rows])
        unknown = np.full(problem.system.n_disturbances, np.nan)
        statuses = [status for _, status in rows]
        keys = dict.fromkeys(
            key for status in statuses for key in status if key.startswith(BACK_OFF)
        )
        seconds = np.array([float(status["solve_seconds"]) for status in statuses])
        return Run(
            problem,
            states,
            commands,
            np.array([topics.get("disturbance", unknown) for topics, _ in self.rows[1:]]),
            references,
            modes=[status["mode"] for status in statuses],
            certified=[status["certified"] == "true" for status in statuses],
            reasons=[status["reason"] for status in statuses],
            samples=[int(status["samples"]) for status in statuses],
            back_offs={
                key.removeprefix(BACK_OFF): np.array(
                    [float(each.get(key, "nan")) for each in statuses]
                )
                for key in keys
            },
            drift_steps=[t for t, status in enumerate(statuses) if status["drift"] == "true"],
            step_seconds=seconds,
            solver_seconds=seconds,
            cost=stage_cost(problem, states[:-1], commands, references),
            faults={},
            warnings=list(self.config.warnings),
        )


def run_demo(config: Config, steps: int, on_step: Callable[[dict[str, str]], object]) -> Run:
    """Record `steps` periods, or fewer after Ctrl-C. Raises DrmpcError if a node fails.

    The nodes get a namespace of their own, so the demo never commands anything else. What they
    learn is not saved.
    """
    stay_on_this_machine()
    stopped, namespace = stop_on_signals(), f"/drmpc_demo_{os.getpid()}"
    values = portable_values(config)
    arguments = [
        "-r",
        f"__ns:={namespace}",
        "-r",
        f"/clock:={namespace}/clock",
        "--log-level",
        "warn",
    ]
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "demo.yaml")
        if learned := config.learning.state_file:
            values["ambiguity.state_file"] = copy = str(file.with_name("learned.json"))
            if learned.is_file():
                shutil.copyfile(learned, copy)
        write_parameter_file(values, file)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        recorder, executor = Recorder(config, namespace), SingleThreadedExecutor()
        stack.callback(recorder.destroy_node)
        stack.callback(executor.shutdown)
        executor.add_node(recorder)
        nodes = {
            kind: stack.enter_context(node_process(kind, file, arguments))
            for kind in ("plant", "controller")
        }
        seen, heard_at = 0, time.monotonic()
        patience = PATIENCE + 3 * config.problem.period / (config.plant.clock_speed or 1.0)
        while len(recorder.rows) <= steps and not stopped():
            executor.spin_once(timeout_sec=0.1)
            if len(recorder.rows) > seen:
                seen, heard_at = len(recorder.rows), time.monotonic()
                on_step(recorder.rows[-1][1])
            for kind, process in nodes.items():
                if process.poll() is not None and not stopped():
                    raise DrmpcError(f"The {kind} ended with status {process.returncode}.")
            if time.monotonic() - heard_at > patience:
                raise DrmpcError(f"No command came for {patience:g} s. Is loopback UDP blocked?")
    if len(recorder.rows) < 2:
        raise KeyboardInterrupt
    return recorder.as_run()
