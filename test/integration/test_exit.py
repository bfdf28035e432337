"""How a node's process ends."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from drmpc_ros.config.loading import load_config, portable_values, write_parameter_file
from drmpc_ros.ros.processes import node_process
from support.probe import Probe

pytestmark = pytest.mark.ros

COMPILES = """
import os, time, casadi
from drmpc_ros.model.nonlinear.native import compiling
x = casadi.SX.sym("x")
compiling(casadi.Function("f", [x], [x * x]))
while not os.path.exists("started"):
    time.sleep(0.01)
"""


def test_the_exit_ends_a_compiler_that_still_runs_and_leaves_no_files(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    slow = "sh -c 'sleep 600 & echo $! > pid; mv pid started; wait'"
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = {**os.environ, "CC": slow, "TMPDIR": str(scratch), "PYTHONPATH": paths}
    # Waiting for it would take the compiler's own timeout, which is longer.
    command = [sys.executable, "-c", COMPILES]
    subprocess.run(command, cwd=tmp_path, env=environment, timeout=50, check=True)
    child = int((tmp_path / "started").read_text())
    running = [each.pid for each in psutil.process_iter() if each.pid == child]
    assert not running or psutil.Process(child).status() == psutil.STATUS_ZOMBIE
    assert not list(scratch.iterdir())


def test_learning_that_cannot_be_saved_at_the_end_is_an_error(tmp_path):
    state_file = tmp_path / "learned.json"
    config = load_config("building", [f"ambiguity.state_file={state_file}"])
    write_parameter_file(portable_values(config), file := tmp_path / "building.yaml")
    with (
        Probe(config) as probe,
        node_process("plant", file),
        (tmp_path / "log").open("w") as log,
        node_process("controller", file, stderr=log) as controller,
    ):
        probe.until(lambda: probe.heard["status"])
        state_file.write_text("my notes")
        samples = int(probe.next("status")["samples"])
        probe.next("status", lambda status: int(status["samples"]) > samples)
        controller.send_signal(signal.SIGTERM)
        assert controller.wait(60) == 1
    assert "What was learned is lost" in (tmp_path / "log").read_text()
    assert state_file.read_text() == "my notes"
