"""The documentation's code runs, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from drmpc_ros.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
