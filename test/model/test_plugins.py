"""A model from an entry point, in a package that is installed as the manual shows."""

import re
from pathlib import Path

import numpy as np
import pytest

from drmpc_ros import InputError, load_config, make_controller, simulate
from drmpc_ros.model.plugins import plugin_system

PAGE = (
    (Path(__file__).parents[2] / "docs" / "arm.md").read_text("utf-8").partition("## A model in")[2]
)
ENTRY_POINTS = """[drmpc_ros.models]
{}
broken = my_models:absent
number = math:pi
twice = math:pi
"""


def block(language):
    return re.search(f"^```{language}\n(.*?)^```", PAGE, re.M | re.S)[1]


@pytest.fixture
def file(tmp_path, monkeypatch):
    (tmp_path / "my_models.py").write_text(block("python"))
    ours = block("toml").splitlines()[-1].replace('"', "")
    other = "[drmpc_ros.models]\ntwice = math:e\n"
    for package, text in ("ours", ENTRY_POINTS.format(ours)), ("other", other):
        (folder := tmp_path / f"{package}-1.0.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    plugin_system.cache_clear()
    (tmp_path / "pendulum.yaml").write_text(block("yaml"))
    return tmp_path / "pendulum.yaml"


def test_the_manuals_plugin_reaches_its_set_point(file):
    config = load_config(file)
    assert simulate(config, 100).states[-1] == pytest.approx([1.0, 0.0], abs=0.01)


def test_the_file_sets_its_parameters_and_options(file):
    config = load_config(file, ["model.parameters.length=2", "model.delay_steps=1"])
    system = make_controller(config).problem.system
    assert (system.delay_steps, system.period) == (1, config.problem.period)
    following = system.predict(np.array([0.1, 0.0]), np.zeros(1), np.zeros(0), np.zeros(2))
    assert following[1] == pytest.approx(-9.81 / 2 * 0.1 * system.period, rel=0.01)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("model.plugin=os:system", "are: broken, number, pendulum, twice"),
        ("model.plugin=broken", "my_models:absent failed: AttributeError"),
        ("model.plugin=number", "gives a float"),
        ("model.plugin=twice", "both math:e and math:pi"),
        ("model.equations.angle=0", "model.plugin and model.equations.angle are both set"),
        ("model.links=tool", "model.links is set, but only a robot"),
    ],
)
def test_only_an_installed_model_is_loaded(file, override, cause):
    with pytest.raises(InputError, match=cause):
        load_config(file, [override])
