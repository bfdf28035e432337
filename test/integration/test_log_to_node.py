"""A new user's way: log a plant, identify it, fill in the limits, check, and run the node."""

import json

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from std_msgs.msg import Float64MultiArray

from drmpc_ros import load_config
from drmpc_ros.cli.main import main
from drmpc_ros.ros.processes import node_process
from support.probe import Probe

pytestmark = pytest.mark.ros
PERIOD, STOP = 0.1, 0.5
# The node waits for each state, so the load on this machine plays no part.
LOCKSTEP = "-p", "plant.lockstep:=true", "-p", "state.timeout:=600.0"


class Carriage:
    """A mass on a slightly stiffening spring, integrated in small steps, under a random force."""

    def __init__(self):
        self.state, self._rng = np.array([0.2, 0.0]), np.random.default_rng(0)

    def step(self, force):
        (x, v), push = self.state, self._rng.uniform(-0.05, 0.05)
        for _ in range(100):
            v += PERIOD / 100 * (force + push - 2 * (x - 0.2) - 0.05 * (x - 0.2) ** 3 - 1.5 * v)
            x += PERIOD / 100 * v
        self.state = np.array([x, v])


def test_a_log_becomes_a_certified_loop(tmp_path, capsys):
    plant, rows = Carriage(), ["time,position,speed,force"]
    for k, force in enumerate(np.random.default_rng(1).uniform(-2, 2, 150).repeat(8)):
        rows.append(f"{k * PERIOD:.1f},{plant.state[0]},{plant.state[1]},{force}")
        plant.step(force)
    log, file = tmp_path / "log.csv", tmp_path / "carriage.yaml"
    log.write_text("\n".join(rows))
    signals = "--states=position,speed", "--inputs=force"
    assert main(["identify", str(log), *signals, f"--output={file}"]) == 0

    text = file.read_text(encoding="utf-8")
    for old, new in ("min: [-.inf", -2.0), ("max: [.inf", 2.0), ("max: [.inf", STOP):
        text = text.replace(old, f"{old[:6]}{new}", 1)
    file.write_text(text, encoding="utf-8")
    capsys.readouterr()
    assert main(["check", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["back_offs"].keys() == {"position_max"}

    plant, positions = Carriage(), []
    # The launch files set base_directory in the same way.
    arguments = *LOCKSTEP, "-p", f"base_directory:={tmp_path}"
    with Probe(load_config(file)) as probe, node_process("controller", file, arguments):
        statuses, commands = probe.heard["status"], probe.heard["command"]

        def report():
            probe.publish("reference", Float64MultiArray(data=[1.0, 0.0]))
            probe.publish("state", Float64MultiArray(data=plant.state))

        calling = probe.node.create_timer(1.0, report)
        probe.until(lambda: commands)
        calling.cancel()
        for _ in range(60):
            plant.step(commands[-1][0])
            positions.append(plant.state[0])
            report()
            probe.steps(1)
    # A state that was sent again may have crossed the first command on its way.
    assert len(statuses) > 50
    assert {status["certified"] for status in statuses[5:]} == {"true"}
    assert int(statuses[-1]["samples"]) > len(rows) + 40
    assert np.abs(commands).max() <= 2
    assert STOP - 0.03 < np.mean(positions[-20:]) < STOP
