import re
from pathlib import Path

PAGE = (Path(__file__).parents[3] / "docs" / "obstacles.md").read_text("utf-8")


def test_the_page_s_example_runs(tmp_path, monkeypatch):
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.M | re.S))
    monkeypatch.chdir(tmp_path)
    Path("base.yaml").write_text(blocks["yaml"])
    names = {}
    exec(blocks["python"], names)
    assert names["controller"].surroundings.gap < 1.2
