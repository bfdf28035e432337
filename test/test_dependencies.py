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


@pytest.mark.parametrize("module", ["threadpoolctl", "daqp"])
def test_the_command_line_says_what_to_install(module):
    script = (
        f"import sys; sys.modules['{module}'] = None; from drmpc_ros.cli.main import main; "
        "sys.exit(main(['simulate', 'drone', '--steps', '2']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert f"pip install {module}" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_missing_message_package_points_to_rosdep():
    with pytest.raises(InputError, match="rosdep install"), missing_modules_explained():
        import_module("absent_msgs.msg")
