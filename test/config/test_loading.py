import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drmpc_ros.ambiguity.store import snapshot, write_state
from drmpc_ros.config import table
from drmpc_ros.config.loading import load_config, make_learner, shipped_configs
from drmpc_ros.model.errors import InputError

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ["paper_offline", "paper_online"])
def test_the_paper_configurations_match_the_reference(name):
    expected = json.loads((ROOT / "test/fixtures/solutions.json").read_text())[name]["problem"]
    problem = load_config(f"{name}.yaml").problem
    for owner, keys in ((problem.system, "ABE"), (problem.cost, "QR")):
        for key in keys:
            np.testing.assert_array_equal(getattr(owner, key), expected[key])
    for key, value in expected["terminal"].items():
        np.testing.assert_allclose(getattr(problem.terminal, key), value, atol=1e-8)
    (constraint,), (wanted,) = problem.constraints, expected["constraints"]
    assert (constraint.a / 2).tolist() == wanted["g"] and -constraint.b == wanted["gamma"]
    assert (problem.horizon, problem.radius[0]) == (expected["horizon"], expected["radius"])


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configurations_load_without_warnings(name):
    assert load_config(name).warnings == ()


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match="paper_offline, paper_online"):
        load_config("paper")


@pytest.mark.parametrize("packages", [".", "lib/python3/site-packages", "local/lib/py/dist"])
def test_shipped_configurations_are_found_in_an_install(tmp_path, packages):
    shutil.copytree(ROOT / "drmpc_ros", tmp_path / packages / "drmpc_ros")
    share = shutil.copytree(ROOT / "config", tmp_path / "share/drmpc_ros/config")
    code = "from drmpc_ros.config.locations import *; print(shipped_configs()['paper_online'])"
    found = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path / packages, text=True
    )
    assert Path(found.strip()) == share / "paper_online.yaml"


def test_package_paths(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "share/robot")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"/nowhere{os.pathsep}{tmp_path}")
    config = load_config(
        "package://robot/paper_online.yaml", ["plant.noise.file=package://robot/w"]
    )
    assert config.plant.noise_file == tmp_path / "share/robot/w"
    with pytest.raises(InputError, match="no package 'other'"):
        load_config("package://other/a.yaml")


def test_overrides():
    config = load_config("paper_offline", ["horizon=5", "cost.Q=[2, 0.5]", "terminal="])
    assert (config.problem.horizon, config.problem.terminal) == (5, None)
    assert np.diag(config.problem.cost.Q).tolist() == [2, 0.5]


def test_bad_overrides_are_listed_with_other_mistakes():
    with pytest.raises(InputError) as caught:
        load_config("paper_offline", ["horizon", "cost.R=-1", "termnal="])
    assert [mistake.split()[0] for mistake in caught.value.mistakes] == [
        "--set",
        "termnal",
        "cost.R",
    ]


def test_samples_are_loaded_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("w.csv").write_text("a,b\n0.1,5\n-0.2,0\n")
    settings = ["ambiguity.samples_file=w.csv", "ambiguity.state_file=absent.json"]
    learner, warnings = make_learner(
        load_config("paper_online", [*settings, "ambiguity.samples_columns=a"])
    )
    assert (learner.moments.count, warnings) == (2, [])
    with pytest.raises(InputError, match=r"row 2 has .* outside"):
        make_learner(load_config("paper_online", [*settings, "ambiguity.samples_columns=b"]))


def test_the_state_file_wins_over_the_samples(tmp_path):
    settings = [f"ambiguity.state_file={tmp_path}/s.json", "ambiguity.samples_file=absent.csv"]
    config = load_config("paper_online", settings)
    earlier, _ = make_learner(load_config("paper_online"))
    earlier.load([0.1, 0.2, 0.3])
    write_state(config.learning.state_file, snapshot(config.problem, earlier))
    assert make_learner(config)[0].moments.count == 3


def test_the_documented_table_is_current():
    page = (ROOT / "docs/reference/parameters.md").read_text(encoding="utf-8")
    assert page == table.refreshed(page), "Run python -m drmpc_ros.config.table"


def test_the_documented_example_loads(tmp_path):
    page = (ROOT / "docs/reference/parameters.md").read_text(encoding="utf-8")
    (tmp_path / "example.yaml").write_text(page.split("```yaml")[1].split("```")[0])
    config = load_config(tmp_path / "example.yaml")
    assert (config.problem.constraints[0].name, config.warnings) == ("wall", ())
