"""Run both nodes as processes over DDS, and record what they publish."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from drmpc_ros.config.loading import Config, portable_values, write_parameter_file
from drmpc_ros.model.errors import DrmpcError
from drmpc_ros.ros.main import stop_on_signals
from drmpc_ros.ros.processes import for_the_simulator, node_process, stay_on_this_machine
from drmpc_ros.ros.recorder import Recorder
from drmpc_ros.simulation.run import Run

# Seconds to wait for the next command, beyond a few periods, before giving up.
PATIENCE = 60.0
_BACKLOG = 700


def run_demo(config: Config, steps: int, on_step: Callable[[dict[str, str]], object]) -> Run:
    """Record `steps` periods, or fewer after Ctrl-C. Raises DrmpcError if a node fails.

    The nodes get a namespace of their own, so the demo never commands anything else. What they
    learn is not saved.
    """
    stay_on_this_machine()
    stopped = stop_on_signals()
    namespace = f"/drmpc_demo_{os.getpid()}"
    values = for_the_simulator(portable_values(config)) | {"autostart": False}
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
        recorder = Recorder(config, namespace)
        executor = SingleThreadedExecutor()
        stack.callback(recorder.destroy_node)
        stack.callback(executor.shutdown)
        executor.add_node(recorder)
        nodes = {
            kind: stack.enter_context(node_process(kind, file, arguments))
            for kind in ("plant", "controller")
        }
        seen = 0
        heard_at = time.monotonic()
        patience = PATIENCE + 3 * config.problem.period / (config.plant.clock_speed or 1.0)
        while len(recorder.statuses) <= steps and not stopped():
            executor.spin_once(timeout_sec=0.1)
            recorder.start_controller()
            if len(recorder.statuses) > seen:
                seen = len(recorder.statuses)
                heard_at = time.monotonic()
                on_step(recorder.statuses[-1])
            for kind, process in nodes.items():
                if process.poll() is not None and not stopped():
                    raise DrmpcError(f"The {kind} ended with status {process.returncode}.")
            if time.monotonic() - heard_at > patience:
                raise DrmpcError(f"No command came for {patience:g} s. Is loopback UDP blocked?")
        # The other topics may have a backlog.
        for _ in range(_BACKLOG):
            executor.spin_once(timeout_sec=0)
    if len(recorder.statuses) < 2:
        raise KeyboardInterrupt
    return recorder.as_run(steps)
