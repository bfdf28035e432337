"""The examples in the pages on wheeled bases and cars."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize(
    ("page", "name", "end"),
    [("wheeled-base.md", "base", [0.4, 0.3, 3.14]), ("car.md", "car", [0.0, 0.5, 0.0])],
)
def test_the_example_parks(page, name, end, tmp_path, monkeypatch):
    blocks = dict(
        re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)
    )
    (tmp_path / ("racer.yaml" if name == "car" else "base.yaml")).write_text(
        blocks["yaml"], "utf-8"
    )
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks["python"].replace("while not", "while controller.period.tick < 300 and not"), names)
    assert names["step"].arrived and not names["config"].warnings
    assert names[name].state == pytest.approx(end, abs=0.05)
