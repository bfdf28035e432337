import re

import pytest

from benchmark.__main__ import FURTHER, HOME, main
from benchmark.report import PAGES, ROOT, write


def test_a_result_replaces_only_its_own_table(tmp_path):
    page, block = tmp_path / "page.md", "<!-- measured: {} -->\n{}\n<!-- end -->\n"
    page.write_text(block.format("a", "old") + block.format("b", "kept"), "utf-8")
    write("a", r"9.9° \1", page)
    assert page.read_text("utf-8") == block.format("a", r"9.9° \1") + block.format("b", "kept")
    with pytest.raises(KeyError, match="measured: c"):
        write("c", "lost", page)


def test_the_page_has_a_place_for_each_result_and_names_each_section():
    page = "".join(each.read_text("utf-8") for each in PAGES)
    listed = HOME.keys() - FURTHER
    code = "".join(
        (ROOT / "benchmark" / HOME[each] / f"{each}.py").read_text("utf-8") for each in listed
    )
    # The section posts yields a table for each kind of world.
    results = ["machine", "barn", "halls", *re.findall(r'yield \(?\s*"(\w+)"', code)]
    assert sorted(re.findall(r"<!-- measured: (\w+) -->", page)) == sorted(results)
    assert set(re.findall(r"Section\s`(\w+)`", page)) == listed
    assert all(f"`{each}`" in page for each in FURTHER)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("quadrotor gaurd", "no section gaurd"),
        ("guard --data nowhere", "is no folder"),
        ("--quick --write", "not allowed"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(words, cause, capsys):
    with pytest.raises(SystemExit):
        main(words.split())
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out


def test_a_run_prints_its_tables_as_the_page_holds_them_and_leaves_the_page(monkeypatch, capsys):
    monkeypatch.setenv("DRMPC_PEERS_PYTHON", "nowhere/python")
    pages = [each.read_bytes() for each in PAGES]
    main(["quadrotor", "features", "--quick"])
    printed = capsys.readouterr().out
    assert re.findall(r"<!-- measured: (\w+) -->", printed) == ["machine", "quadrotor", "features"]
    assert "Nominal on acados, tuned is left out" in printed
    # The yardstick for the others' commands must agree with itself.
    assert re.search(r"Nominal on DAQP.*\| 0\.000% / 0\.0% \|", printed)
    assert [each.read_bytes() for each in PAGES] == pages
