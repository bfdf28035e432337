"""The documentation's code runs, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from drmpc_ros import load_config, simulate
from drmpc_ros.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(f"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    assert found
    return found


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_the_python_runs(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert all(names["run"].certified)


def test_the_readme_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall("^drmpc (.*)", "".join(blocks("README.md", "sh")), re.M)
    assert [main(shlex.split(command)) for command in commands] == [0, 0]
    assert (tmp_path / "base.png").is_file()


def test_the_guide_s_robot_stops_short_of_its_end_stop(tmp_path):
    (tmp_path / "rail.yaml").write_text(blocks("docs/your-robot.md", "yaml")[1], "utf-8")
    config = load_config(tmp_path / "rail.yaml")
    run = simulate(config, 60)
    assert not config.warnings
    assert all(run.certified)
    assert 0.49 < run.states[-1, 0] < 0.5


def test_the_guide_s_base_is_short_and_follows_a_path_to_its_bound(tmp_path):
    text = blocks("docs/your-robot.md", "yaml")[0]
    assert len(text.splitlines()) <= 20 and "model" not in text
    (tmp_path / "base.yaml").write_text(text, "utf-8")
    config = load_config(tmp_path / "base.yaml", ["plant.path=0 0; 1 0; 1 1.2", "plant.heading=2"])
    run = simulate(config, 200)
    assert not config.warnings
    assert all(run.certified)
    assert run.states[-1] == pytest.approx([1.0, 0.97], abs=0.03)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
