"""drmpc demo, as a user starts it."""

import json
import subprocess
import sys

import pytest

from drmpc_ros.cli.main import main


@pytest.mark.ros
def test_it_ends_by_itself_and_leaves_a_plot(tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    words = [sys.executable, "-m", "drmpc_ros", "demo", "--steps=20", "--json"]
    plot = tmp_path / "demo.png"
    done = subprocess.run([*words, "--plot", plot], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert len(json.loads(done.stdout)["commands"]) == 20
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "Traceback" not in done.stderr


def test_without_ros_it_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["demo", "--plot", str(tmp_path / "demo.png")]) == 2
    assert "pip install '.[ros]'" in capsys.readouterr().err
