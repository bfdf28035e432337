"""The scenarios against both nodes as real processes, which needs rclpy alone."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from drmpc_ros.ros.processes import node_process
from support.driving import DRIVE
from support.probe import Probe
from support.scenarios import SCENARIOS


@pytest.mark.ros
@pytest.mark.parametrize("scenario", [*SCENARIOS, DRIVE], ids=repr)
def test_scenario(scenario, tmp_path, capfd):
    config, file = scenario.write(tmp_path)
    with (
        Probe(config) as probe,
        node_process("controller", file) as controller,
        node_process("plant", file) as plant,
    ):
        scenario.check(probe)
    assert (controller.returncode, plant.returncode) == (0, 0)
    assert "Traceback" not in capfd.readouterr().err
