"""Every example of the guide runs."""

import pytest

from support.manual import ROOT, Reader, examples

GUIDE = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [*GUIDE, "docs/reference/library.md"])
def test_a_reader_can_follow_each_example_in_turn(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").symlink_to(ROOT / "docs")  # As at the top of a clone.
    reader = Reader(page)
    for example in examples(page):
        print(example.text)  # After a failure, the last one shown is at fault.
        reader.follow(example)
