"""Wrap one of the installed launch files for launch_testing."""

import tempfile
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from launch import LaunchDescription
from support.domains import reserved_domain

_PREFIX = get_packages_with_prefixes().get("drmpc_ros")
needs_colcon = pytest.mark.skipif(
    not (_PREFIX and Path(_PREFIX, "lib", "drmpc_ros").is_dir()),
    reason="drmpc_ros is not built and sourced; the same scenarios run on plain processes",
)


def launched(name, scenario, **arguments):
    """Return the description, and the arguments that launch_testing hands to the tests."""
    folder, reservation = tempfile.TemporaryDirectory(), reserved_domain()
    domain = reservation.__enter__()
    config, file = scenario.write(Path(folder.name))
    source = Path(get_package_share_directory("drmpc_ros"), "launch", name)
    actions = [
        SetEnvironmentVariable("ROS_DOMAIN_ID", str(domain)),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(source)),
            launch_arguments={"config": str(file), **arguments}.items(),
        ),
        ReadyToTest(),
    ]
    # The folder and the reservation last as long as these do.
    kept = {"config": config, "domain": domain, "kept": (folder, reservation)}
    return LaunchDescription(actions), kept
