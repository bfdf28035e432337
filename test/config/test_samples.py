import re

import numpy as np
import pytest
from scipy.signal import lfilter

from drmpc_ros.config.samples import Samples, read_samples
from drmpc_ros.model.errors import InputError

ROWS = ["0.1,-0.2", "-0.3,0.4", "0.05,0"]
VALUES = [[0.1, -0.2], [-0.3, 0.4], [0.05, 0]]


def read(tmp_path, header, row="{w}", width=2, columns=()):
    path = tmp_path / "w.csv"
    path.write_text("\n".join([header, *(row.format(k=k, w=w) for k, w in enumerate(ROWS))]))
    return read_samples(path, "plant.noise.file", width, columns, "plant.noise.columns")


def samples(values):
    return Samples("key", values, np.arange(len(values)), ("a", "b")[: values.shape[1]])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{w}"),
        ("wx,wy", "{w}"),
        ("T,N", "{w}"),
        ("", "{k},{w}"),
        ("", "{w},0.{k}"),
        (",0,1", "{k},{w}"),
        ("#,wx,wy", "{k},{w}"),
        ("step,Time (s),wx,wy", "{k},0.{k},{w}"),
        ("when,wx,wy,note", "2024-05-01 10:00:0{k},{w},fine"),
        ("time,x1,u1,w1,w2,mode", "{k},7,8,{w},optimal"),
    ],
)
def test_other_columns_are_dropped(tmp_path, header, row):
    assert read(tmp_path, header, row).values.tolist() == VALUES


def test_axes_out_of_order_are_a_warning_unless_they_were_listed(tmp_path):
    assert "order column 1 (wy), column 2 (wx)" in read(tmp_path, "wy,wx").warnings()[0]
    assert not read(tmp_path, "wy,wx", columns=["wy", "wx"]).warnings()
    assert not read(tmp_path, "wx,wy").warnings() + read(tmp_path, "speed,angle").warnings()


def test_columns_can_be_chosen(tmp_path):
    values = read(tmp_path, "a,b,c", "{w},7", columns=["c", "1"]).values
    assert values.tolist() == [[7, 0.1], [7, -0.3], [7, 0.05]]


@pytest.mark.parametrize(
    ("header", "row", "width", "columns", "words"),
    [
        ("a,b,c", "{w},7", 2, (), "3 column.*2 channel.*plant.noise.columns"),
        ("time,a,b", "{k},{w}", 3, (), "2 column.*3 channel"),
        ("a,b,c", "{w},x", 3, (), "row 2, column 3"),
        ("a,b", "{w}", 2, ("a",), "plant.noise.columns.*2 channel"),
        ("a,b", "{w}", 2, ("a", "1"), "different column"),
        ("a,b", "{w}", 2, ("a", "z"), "plant.noise.columns has 'z'"),
    ],
)
def test_the_wrong_columns_are_refused(tmp_path, header, row, width, columns, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, header, row, width, columns)


def test_outside_names_the_row_and_a_radius_that_fits(tmp_path):
    found = read(tmp_path, "Title\n\nwx,wy")
    message = found.outside(np.array([0.2, 0.3]))
    assert re.search(r"plant\.noise\.file: .*row 5 .*1 of 3", message)
    radius = np.array(re.search(r"radius of \[(.*?)\]", message)[1].split(","), dtype=float)
    assert found.outside(radius) is None
    assert found.outside(0.999 * radius) is not None


def test_the_boundary_is_inside(tmp_path):
    assert read(tmp_path, "").outside(np.full(2, 0.5 - 1e-12)) is None


@pytest.mark.parametrize("count", [1, 5, 30, 1000])
def test_independent_samples_get_no_warning(count):
    rng = np.random.default_rng(0)
    size = (count, 2)
    for _ in range(50):
        laws = rng.normal(size=size), rng.standard_cauchy(size), 1.0 * (rng.random(size) < 0.01)
        assert not any(samples(values).warnings() for values in (*laws, np.full(size, 0.1)))


@pytest.mark.parametrize(("pole", "count"), [(0.9, 200), (0.3, 1000), (-0.5, 500)])
def test_correlated_samples_get_a_warning(pole, count):
    values = np.random.default_rng(0).normal(size=(count, 2))
    values[:, 1] = lfilter([1], [1, -pole], values[:, 1])
    (warning,) = samples(values).warnings()
    assert "correlated in time: b " in warning


def test_a_clock_read_as_a_channel_gets_a_warning():
    assert "only ever rises" in samples(np.arange(20.0)[:, None]).warnings()[0]
