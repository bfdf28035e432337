"""The differential drive through sim.launch.py, under launch_testing."""

import unittest

import pytest

launch_testing = pytest.importorskip(
    "launch_testing",
    reason="launch_testing is not installed; test_processes.py runs the same scenario",
)

from support.driving import DRIVE  # noqa: E402
from support.launching import launched, needs_colcon  # noqa: E402
from support.probe import Probe  # noqa: E402


@needs_colcon
@pytest.mark.launch_test
def generate_test_description():
    return launched("sim.launch.py", DRIVE)


class TestDrive(unittest.TestCase):
    def test_it_follows_its_path(self, config, domain):
        with Probe(config, domain) as probe:
            DRIVE.check(probe)


@launch_testing.post_shutdown_test()
class TestDriveShutdown(unittest.TestCase):
    def test_both_nodes_end_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
