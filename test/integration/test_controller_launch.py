"""controller.launch.py starts the controller alone, on a robot's namespace, topics and clock."""

import unittest

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")

from support.clocked import follows_simulated_time
from support.launching import launched, needs_colcon
from support.probe import Probe
from support.scenarios import Scenario

TOPICS = {"state": "odometry", "command": "/drive/command"}


@needs_colcon
@pytest.mark.launch_test
def generate_test_description():
    scenario = Scenario(follows_simulated_time, "demo", ())
    names = {f"{topic}_topic": name for topic, name in TOPICS.items()}
    return launched(
        "controller.launch.py", scenario, namespace="robot", use_sim_time="true", **names
    )


class TestControllerAlone(unittest.TestCase):
    def test_follows_simulated_time(self, config, domain):
        with Probe(config, domain, "robot", TOPICS) as probe:
            follows_simulated_time(probe)
