import numpy as np
import pytest

from drmpc_ros.data.logs import read_log
from drmpc_ros.model.errors import InputError


def read(tmp_path, header, times, **options):
    rows = [f"{time};{k},5;{-k};{k % 2};optimal" for k, time in enumerate(times)]
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    return read_log(tmp_path / "log.csv", **options)


@pytest.mark.parametrize(
    ("name", "times", "options"),
    [
        ("time", [0, 0.1, 0.2, 0.5, 0.6], {}),
        ("Time [ms]", [0, 100, 200, 500, 600], {}),
        ("time", [0, 100, 200, 500, 600], {"period": 0.1}),
        ("stamp", [17 * 10**17 + k * 10**8 for k in (0, 1, 2, 5, 6)], {}),
        ("date", [f"2025-01-31T14:30:05.{k}Z" for k in (0, 1, 2, 5, 6)], {}),
        ("clock", [f"14:30:05,{k}" for k in (0, 1, 2, 5, 6)], {"time": "clock"}),
        ("t", [5, 5.102, 5.2, 0, 0.1], {}),
    ],
)
def test_the_time_gives_the_period_and_the_gaps(tmp_path, name, times, options):
    log = read(tmp_path, f"{name};x2;x1;u;mode", times, **options)
    assert log.period == 0.1
    assert log.usable.tolist() == [True, True, False, True]
    assert log.state_names == ("x1", "x2")
    assert np.array_equal(np.c_[log.states, log.inputs][1], [-1, 1.5, 1])


def test_a_longer_period_takes_every_nth_row_and_the_mean_input(tmp_path):
    log = read(tmp_path, "time;x1;x2;u;mode", [0, 1, 2, 3, 4, 9, 10, 11, 12, 13], period=3)
    assert (log.period, log.usable.tolist()) == (3, [True, False, True])
    assert log.states[:, 0].tolist() == [0.5, 3.5, 6.5, 9.5]
    assert log.inputs[:3, 0] == pytest.approx([1 / 3, 2 / 3, 1 / 3])
    assert log.rows.tolist() == [2, 5, 8, 11]
    assert "1 s apart, so each step spans 3" in log.warnings[0]


def test_a_missing_reading_is_a_gap(tmp_path):
    (path := tmp_path / "log.csv").write_text("t,x,u,v\n0,1,2\n1,,2\n2,1,2\n3,1,NaN\n4,1,2\n5,1,\n")
    assert read_log(path).usable.tolist() == [False, False, True, False, True]
    with pytest.raises(InputError, match=r"column 4 \(v\) is empty"):
        read_log(path, inputs=["v"])


def test_a_log_without_a_header_goes_by_number(tmp_path):
    log = read(tmp_path, "", range(3), states=["3"], inputs=["2"], period=0.5)
    assert (log.states[2, 0], log.inputs[2, 0], log.period) == (-2, 2.5, 0.5)
    assert (log.state_names, log.input_names) == (("x1",), ("u1",))


@pytest.mark.parametrize(
    ("header", "times", "options", "words"),
    [
        ("time;a;b;u;mode", range(3), {}, "--states, from: time, a, b"),
        ("k;x1;x2;u;mode", range(3), {}, "--time.*--period"),
        ("time;x1;x2;u;mode", range(3), {"period": 0.3}, "0.3.* 1 s apart"),
        ("time;x1;x2;u;mode", range(3), {"inputs": ["x1"]}, "twice"),
        ("time;x1;x2;u;mode", range(3), {"inputs": ["mode"]}, r"row 2, column 5 \(mode\)"),
        ("time;x1;x2;u;mode", [3, 2, 1], {}, "oldest first"),
        ("time;x1;x2;u;mode", ["31/02/2025 10:00"] * 3, {}, "row 2.*a time was expected"),
    ],
)
def test_mistakes_name_the_fix(tmp_path, header, times, options, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, header, times, **options)
