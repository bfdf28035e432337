"""nav2.launch.py starts this node where a launch file of the user's starts Nav2's controller."""

import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")
pytest.importorskip("nav2_common", reason="nav2_common is not installed")
pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")

from support.launching import launched, needs_colcon
from support.probe import Probe
from support.scenarios import Scenario

BRINGUP = """<launch>
  <arg name="use_composition" default="True"/>
  <group unless="$(var use_composition)">
    <push_ros_namespace namespace="robot"/>
    <node pkg="nav2_controller" exec="controller_server"/>
  </group>
</launch>
"""
FOLDER = tempfile.TemporaryDirectory()
TOPICS = {"drmpc_controller/change_state": "controller_server/change_state"}


def waits_for_the_lifecycle_manager(probe):
    probe.next("diagnostics", lambda report: "unconfigured" in report["message"])
    assert probe.transition("configure")
    assert probe.transition("activate")
    for topic in "cmd_vel_nav", "local_costmap/published_footprint", "local_costmap/costmap_raw":
        probe.until(lambda topic=topic: probe.node.count_publishers(f"/robot/{topic}"))
    probe.until(lambda: probe.node.count_publishers("/robot/local_plan"))
    for topic in "wheels", "scan", "tf":
        probe.until(lambda topic=topic: probe.node.count_subscribers(f"/robot/{topic}"))


@needs_colcon
@pytest.mark.launch_test
def generate_test_description():
    (bringup := Path(FOLDER.name, "robot.launch.xml")).write_text(BRINGUP)
    scenario = Scenario(waits_for_the_lifecycle_manager, "nav2", ())
    return launched("nav2.launch.py", scenario, bringup=str(bringup), odom_topic="wheels")


class TestUnderNav2(unittest.TestCase):
    def test_waits_for_the_lifecycle_manager(self, config, domain):
        with Probe(config, domain, "robot", TOPICS) as probe:
            waits_for_the_lifecycle_manager(probe)
