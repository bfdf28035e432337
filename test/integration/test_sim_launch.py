"""The scenarios through sim.launch.py, under launch_testing."""

import unittest

import pytest

launch_testing = pytest.importorskip(
    "launch_testing",
    reason="launch_testing is not installed; test_processes.py runs the same scenarios",
)

from support.driving import DRIVE  # noqa: E402
from support.journeys import CAR, NAVIGATION  # noqa: E402
from support.launching import launched, needs_colcon  # noqa: E402
from support.probe import Probe  # noqa: E402
from support.reaching import ARM  # noqa: E402
from support.scenarios import SCENARIOS  # noqa: E402


@needs_colcon
@pytest.mark.launch_test
@launch_testing.parametrize("scenario", [*SCENARIOS, DRIVE, CAR, NAVIGATION, ARM])
def generate_test_description(scenario):
    return launched("sim.launch.py", scenario)


class TestScenario(unittest.TestCase):
    def test_scenario(self, scenario, config, domain):
        with Probe(config, domain) as probe:
            scenario.check(probe)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_both_nodes_end_cleanly(self, proc_info, proc_output):
        self.assertEqual([process.returncode for process in proc_info], [0, 0])
        self.assertFalse([event.text for event in proc_output if b"Traceback" in event.text])
