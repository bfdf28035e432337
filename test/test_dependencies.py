"""A missing module says what to install, and package.xml accounts for each one."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from drmpc_ros import InputError
from drmpc_ros.dependencies import REQUIRED, missing_modules_explained

ROOT = Path(__file__).parents[1]


def test_each_requirement_is_known_to_the_advice_and_to_package_xml():
    listed = re.search(r"install_requires=\[(.*?)\]", (ROOT / "setup.py").read_text(), re.S)[1]
    assert set(re.findall(r'"([\w-]+)', listed)) == set(REQUIRED.values())
    manifest = (ROOT / "package.xml").read_text()
    assert [module for module in REQUIRED if module not in manifest] == []


def ros_imports(folder):
    """Return the ROS packages that the Python files under `folder` import."""
    found = set()
    for file in (ROOT / folder).rglob("*.py"):
        found.update(re.findall(r"^ *(?:from|import) (\w+)", file.read_text("utf-8"), re.M))
    pattern = r"rclpy|bond|tf2_\w+|launch\w*|ament_\w+|\w+_(msgs|srvs|interfaces)"
    return {name for name in found if re.fullmatch(pattern, name)}


def test_package_xml_declares_each_ros_package_that_is_imported():
    # tf2_ros_py is the package that has the module tf2_ros.
    manifest = (ROOT / "package.xml").read_text().replace("tf2_ros_py", "tf2_ros")
    to_run, to_test = (
        set(re.findall(f"<{use}_depend>(.*)<", manifest)) for use in ("exec", "test")
    )
    assert "builtin_interfaces" in ros_imports("test")
    assert not (ros_imports("drmpc_ros") | ros_imports("launch")) - to_run
    assert not ros_imports("test") - to_run - to_test


@pytest.mark.parametrize(
    ("module", "config"), [("threadpoolctl", "drone"), ("daqp", "drone"), ("casadi", "car")]
)
def test_the_command_line_says_what_to_install(module, config):
    script = (
        f"import sys; sys.modules['{module}'] = None; from drmpc_ros.cli.main import main; "
        f"sys.exit(main(['simulate', '{config}', '--steps', '2']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert f"pip install {module}" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_missing_message_package_points_to_rosdep():
    with pytest.raises(InputError, match="rosdep install"), missing_modules_explained():
        import_module("absent_msgs.msg")
