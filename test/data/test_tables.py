import numpy as np
import pytest

from drmpc_ros.data import tables
from drmpc_ros.data.tables import read_table
from drmpc_ros.model.errors import InputError, SizeError

VALUES = [[0.5, -0.25], [-1.5, 2.0], [0.001, 0.0]]


def table(tmp_path, text, width=None):
    path = tmp_path / "table.csv"
    path.write_text(text, encoding="utf-8")
    return read_table(path, "my.key", width)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.5,-0.25\n-1.5,2\n1e-3,0",
        "a;b\n0,5;-0,25\n-1,5;2\n1,0E-03;0\n",
        "a\tb\n0,5\t−0,25\n-1,5\t2\n0,001\t0\n",
        "  a    b\n  0.5  -0.25\n -1.5   2\n  .001  0\n",
        "a b\n0,5 -0,25\n-1,5 2\n0,001 0\n",
        "a , b\n0.5 , -0.25\n-1.5 , +2\n0.001 , 0\n",
        '"a","b"\n"0,5","-0,25"\n"-1,5","2"\n"0,001","0"\n',
        "a,b,\n0.5,-0.25,\n\n,,\n-1.5,2,,\n0.001,0\n\n",
        "Run 3, Monday\nRate,50\n\na,b\n0.5,-0.25\n-1.5,2\n0.001,0\n",
        "sep=;\nTitle;\na;b\n[m];m/s\n0.5;-0.25\n-1.5;2\n0.001;0\n",
        "# a b\n0.5 -0.25\n# pause\n-1.5 2  # gust\n0.001 0\n",
        "a,b\n0.5,-0.25\na,b\n-1.5,2\n0.001,0\n",
        'a,note,b\n0.5,"one,\ntwo",-0.25\n-1.5,5" wheel,2\n0.001,,0\n',
    ],
)
def test_every_layout_gives_the_same_numbers(tmp_path, text):
    found = table(tmp_path, text)
    assert found.numbers([found.find("a", "key"), found.find("b", "key")]).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "width", "expected"),
    [
        ("w\n0,5\n1,25\n2\n", 1, [[0.5], [1.25], [2]]),
        ("0,5\n0,25\n", 1, [[0.5], [0.25]]),
        ("-0,5\n0,025\n", 2, [[-0.5], [0.025]]),
        ("0,5\n1,25\n", 2, [[0, 5], [1, 25]]),
        ("k,w\n0,5\n1,25\n", 1, [[0, 5], [1, 25]]),
    ],
)
def test_a_lone_comma_is_a_decimal_mark_or_a_separator(tmp_path, text, width, expected):
    found = table(tmp_path, text, width)
    assert found.numbers(found.numeric).tolist() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Title\n\na,b\n1.5,2\n\n3,oops\n5,6\n", r"row 6, column 2 \(b\) has 'oops'"),
        ("1.5,oops\n3,4\n5,6\n", "row 1, column 2 has 'oops'"),
        ("nan,nan\n3.5,4\n5,6\n", "row 1, column 1 has 'nan'"),
        ("1.5,2\n#N/A,4\n5,6\n", "row 2, column 1 has '#N/A'"),
        ("a,b\n(15),2-\n3.5,4\n5,6\n", r"row 2, column 1 \(a\)"),
        ("1.5;2\n1,23,4.5;4\n", "row 2, column 1 has '1,23,4.5'"),
        ("1,234.5;2\n1,234;4\n", "row 2, column 1 has '1,234'.*thousands"),
        ("1.234,5;2\n1.234;4\n", "row 2, column 1 has '1.234'.*thousands"),
        ("a,b\nabout 1.5,?\n3.5,4\n5,6\n", r"row 2, column 1 \(a\)"),
        ("1.5,2\nx,y\n5,6\n", "row 2, column 1 has 'x'"),
        ("1.5,2\n3\n5,6\n", "row 2, column 2 is empty"),
        ("1.5,2\n3,1e999\n5,6\n", "row 2, column 2 has '1e999'"),
        ("1.5,2\n3,1_0\n5,6\n", "row 2, column 2 has '1_0'"),
        ('1.5,2\n"3,4\n5,6\n', "row 2, column 2 is empty"),
        ("1.5,2\n3,4,5\n5,6\n", "row 2 has 3 cells"),
        ("1.5;2\n1,234;4\n", "row 2, column 1 has '1,234'.*thousands"),
        ("a,b\n", "no numbers"),
        ("", "no numbers"),
    ],
)
def test_a_bad_cell_is_located(tmp_path, text, words):
    with pytest.raises(InputError, match=f"my.key: .*{words}"):
        table(tmp_path, text).numbers([0, 1])


@pytest.mark.parametrize(
    "text",
    [
        'a,b\n"1,234,567.5",(0.25)\n"(1,000.0)",2\n',
        "a;b\n1.234.567,5;0,25-\n-1.000,0;2\n",
        "a;b\n1 234 567,5;-0,25\n-1\xa0000;2\n",
        "a;b\n1'234'567.5;-0.25\n-1’000;2\n",
    ],
)
def test_a_spreadsheets_number_formats_are_undone(tmp_path, text):
    assert table(tmp_path, text).numbers([0, 1]).tolist() == [[1234567.5, -0.25], [-1000, 2]]


def test_rows_keep_their_line_numbers_in_a_long_file(tmp_path):
    lines = [f"{i}.5,1" for i in range(5000)]
    assert np.array_equal(table(tmp_path, "\n".join(lines)).numbers([0])[:, 0], np.r_[0.5:5000])
    with pytest.raises(InputError, match="row 5002, column 2"):
        table(tmp_path, "\n".join([*lines, "", "1,?"])).numbers([0, 1])


def test_columns_are_found_by_name_or_number(tmp_path):
    found = table(tmp_path, "Time (s),tempe\u0301rature,v,v,data[0],data[1]\n1,2,3,4,5,6\n")
    names = ["time", "Température", "4", "data[1]"]
    assert [found.find(name, "key") for name in names] == [0, 1, 3, 5]
    with pytest.raises(InputError, match="fits column 3"):
        found.find("v", "key")
    with pytest.raises(InputError, match=r"key has 'z'.*one of Time"):
        found.find("z", "key")


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(SizeError, match="one sample per row"):
        table(tmp_path, "0.5," * 6000)
    monkeypatch.setattr(tables, "MAX_LINES", 3)
    with pytest.raises(SizeError, match="3 lines"):
        table(tmp_path, "1\n" * 4)


def test_a_word_before_the_first_number_does_not_make_it_a_title(tmp_path):
    with pytest.raises(InputError, match="row 2"):
        table(tmp_path, "w\nabout -0.5\n0.25\n0.5\n").numbers([0])
