"""Every example of the guide runs."""

import pytest

from drmpc_ros.cli.commands.check.adaptive import rehearsal
from support.manual import ROOT, Reader, examples

GUIDE = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [*GUIDE, "docs/reference/library.md"])
def test_a_reader_can_follow_each_example_in_turn(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").symlink_to(ROOT / "docs")  # As at the top of a clone.
    for steps in "MAX_STEPS", "_NONLINEAR":  # Of the run that `check` makes.
        monkeypatch.setattr(rehearsal, steps, 20)
    reader = Reader(page)
    for example in examples(page):
        print(example.text)  # After a failure, the last one shown is at fault.
        reader.follow(example)
