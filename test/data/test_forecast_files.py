from pathlib import Path

import numpy as np
import pytest

from drmpc_ros.config.loading import config_from_values
from drmpc_ros.data.forecasts import read_forecast
from drmpc_ros.model.errors import InputError

ROOM = {
    "period": 900.0,
    "horizon": 4,
    "model.A": 0.9,
    "model.B": 0.1,
    "model.states": ["inside"],
    "model.measured": ["outside"],
    "model.G": 0.1,
    "cost.Q": 1.0,
    "cost.R": 1.0,
    "state.min": 17.0,
    "constraints.cap.a": 1.0,
    "constraints.cap.b": 25.0,
    "constraints.cap.alpha": 0.1,
}


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "forecast.csv").write_text(text, encoding="utf-8")
        return read_forecast(tmp_path / "forecast.csv", config_from_values(ROOM).problem, ["°C"])

    return run


@pytest.mark.parametrize(
    "text",
    [
        "time,inside_min\n0,16\n3600,20\n",
        "Time (h);Inside min (°C);note\n0;16,0;night\n1;20,0;day\n",
        "date,inside_min_K\n2025-03-30 01:30 GMT+0100,289.15\n2025-03-30 03:30 GMT+0200,293.15\n",
        "time,inside_min（°C）\n24 Mar 2025 23:30,16\n25 Mar 2025 00:30,20\n",
        "time,inside_min\nmin,°F\n0,60.8\n60,68\n",
        "time,inside_min\n0,16\n3600,18\n3600,20\n",
    ],
)
def test_any_layout_and_unit_gives_the_same_forecast(read, text):
    forecast = read(text)
    assert forecast.times.tolist() == [0, 3600]
    assert list(forecast.values) == ["inside_min"]
    np.testing.assert_allclose(forecast.values["inside_min"], [16, 20])
    assert not forecast.warnings


def test_an_empty_cell_keeps_a_bound_which_starts_as_configured(read):
    values = read("time,inside_min,cap\n0,,\n1,20,\n2,,23\n3,16,\n").values
    assert values["inside_min"].tolist() == [17, 20, 20, 16]
    assert values["cap"].tolist() == [25, 25, 23, 23]


def test_the_manuals_example_bridges_a_signal_and_holds_a_bound(read):
    page = (Path(__file__).parents[2] / "docs" / "reference" / "data-files.md").read_text("utf-8")
    forecast = read(page.split("## Forecasts")[1].split("```")[1].removeprefix("csv"))
    assert (forecast.times / 3600).tolist() == [0, 7, 12]
    assert forecast.values["outside"] == pytest.approx([2.5, 2.5 + 5.5 * 7 / 12, 8])
    assert forecast.values["inside_min"].tolist() == [17, 21, 21]


def test_other_columns_are_left_out_with_a_warning(read):
    (warning,) = read("time,cap,humidity\n0,23,80\n").warnings
    assert "column 3 (humidity)" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cap\n1\n", "no column named time"),
        ("time,wind\n0,1\n", "no column for a measured signal or a bound. Found: time, wind"),
        ("time,cap,insde_min\n0,1,2\n", "Did you mean inside_min"),
        ("time,inside_max\n0,1\n", "bound that is not there.*state.max"),
        ("time,cap,inside_min\n0,1,\n1,2,\n", r"column 3 \(inside_min\) is empty"),
        ("time,cap\n1,1\n0,2\n", "out of order: row 3"),
        ("time,cap\n0,1\n1,warm\n2,3\n", "row 3, column 2"),
        ("time,cap\n01/02/2025,1\n02/02/2025,2\n", "day first or month first"),
    ],
)
def test_mistakes_name_the_key_and_the_cause(read, text, words):
    with pytest.raises(InputError, match=f"^forecast.file: .*{words}"):
        read(text)
