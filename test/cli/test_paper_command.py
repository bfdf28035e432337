from pathlib import Path

from drmpc_ros.cli.commands import paper


def test_both_figures_are_drawn(drmpc, monkeypatch):
    monkeypatch.setattr(paper, "QUICK", ((10, 1000), 1, 10))
    report = drmpc("paper --quick --jobs 1 --output a --json", set=["cost.kind=expected"]).json
    assert [Path(each).read_bytes()[1:4] for each in report["figures"]] == [b"PNG", b"PNG"]
    assert set(report["offline"]["costs"]) == {"hoeffding", "bernstein"}
    assert report["online"]["offline"] < report["online"]["robust"]
    assert report["warnings"] == []


def test_mistakes_are_refused_before_the_run(drmpc):
    Path("taken").touch()
    outcome = drmpc("paper --output taken --repeats 0", set=["horizn=3"])
    assert outcome.status == 2
    assert all(words in outcome.err for words in ("--output", "--repeats", "horizn"))
