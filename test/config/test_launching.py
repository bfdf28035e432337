import logging

import pytest

from drmpc_ros.config.launching import node_parameters
from drmpc_ros.config.loading import shipped_configs


@pytest.mark.parametrize(
    ("pushed", "namespace", "limit"),
    [("/robot1", "", 2.5), ("", "robot1", 2.5), ("/other", "/robot1", 2.5), ("/other", "", 3.0)],
)
def test_a_section_applies_under_a_pushed_namespace(
    tmp_path, caplog, monkeypatch, pushed, namespace, limit
):
    # Where launch is installed, its loggers pass nothing on.
    monkeypatch.setattr(logging.getLogger("launch.user"), "handlers", [caplog.handler])
    own = "/robot1/drmpc_controller:\n  ros__parameters:\n    input.max: 2.5\n"
    (file := tmp_path / "robots.yaml").write_text(shipped_configs()["demo"].read_text() + own)
    values = node_parameters(str(file), "drmpc_controller", namespace, pushed=pushed)
    assert values["input.max"] == limit
    assert ("/robot1/drmpc_controller are not used" in caplog.text) == (limit == 3.0)
