"""The start of each journey that the launch tests make in full, on plain processes."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from drmpc_ros.ros.processes import node_process
from support.journeys import CAR, NAVIGATION
from support.probe import Probe


@pytest.mark.ros
@pytest.mark.parametrize(("journey", "x"), [(CAR, 5.0), (NAVIGATION, 2.3)], ids=["car", "base"])
def test_it_sets_off(journey, x, tmp_path):
    config, file = journey.write(tmp_path)
    with Probe(config) as probe, node_process("controller", file), node_process("plant", file):
        journey.check(probe, x)
