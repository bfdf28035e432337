"""What `drmpc check` says of the tube and a sensor, against sums that can be done by hand."""

import numpy as np
import pytest

from drmpc_ros import load_config
from drmpc_ros.cli.commands.check.timing import explain_timing

# The demo is x⁺ = x + u + w with |w| ≤ 1. Under u = −x/2 the error reaches 1 + 1/2 + … = 2.
HALF = ["method=tube", "tube.gain=-0.5", "input.min=-3", "input.max=4", "plant.initial_state=5"]


def test_the_gain_its_margin_and_the_input_that_is_left(drmpc):
    report = drmpc("check demo --json", set=HALF).json
    tube, limits = report["tube"], report["tube"]["input_limits"].values()
    assert (report["method"], tube["source"], "terminal" in report) == ("tube", "given", False)
    assert tube["gain"] == [[pytest.approx(-0.5)]]
    assert report["back_offs"]["floor"] == pytest.approx(2, rel=1e-3)
    assert max(report["forecast"]["back_offs"]["floor"]) < 2
    assert [each["left"] for each in limits] == pytest.approx([3, -2], rel=1e-3)
    assert tube["headroom"] == pytest.approx(3, rel=1e-3)


def test_a_rate_limit_is_given_per_second(drmpc):
    report = drmpc("check demo --json", set=[*HALF, "input.rate_max=100"]).json
    (rate,) = (x for key, x in report["tube"]["input_limits"].items() if "rate" in key)
    # The command changes by 1/2 + 1/4 + 1/8 + … = 1 in a period of 0.05 s.
    assert rate == pytest.approx({"given": 100, "spare": 20, "left": 80}, rel=1e-3)


def test_a_drive_is_described_by_its_speed(drmpc):
    (speed,) = drmpc("check diff_drive --json").json["tube"]["input_limits"].values()
    assert 0.9 * 0.22 < speed["given"] <= 0.22
    assert speed["spare"] == pytest.approx(0.06, rel=0.01)  # It must undo the largest slip.


def test_a_sensors_share_of_each_margin_follows_its_noise(drmpc):
    good, poor = (
        drmpc("check demo --json", set=[*HALF, f"sensor.noise={noise}"]).json
        for noise in (1e-3, 0.1)
    )
    assert good["sensor"]["margins"]["floor"]["disturbance"] == pytest.approx(2, rel=0.01)
    assert good["sensor"]["margins"]["floor"]["sensor"] < 0.01
    parts = poor["sensor"]["margins"]["floor"]
    # The sensor's error is fed back as a disturbance of 0.1/2 is.
    assert parts["sensor"] == pytest.approx(0.1, rel=0.05)
    assert parts["disturbance"] + parts["sensor"] == pytest.approx(poor["back_offs"]["floor"])


def test_with_a_sensor_the_forecast_is_what_a_run_learns(drmpc):
    forecast = drmpc("check cart_pole --json").json["forecast"]
    run = drmpc("simulate cart_pole --steps 1030 --json").json
    assert forecast["samples"][1] == pytest.approx(run["samples"][-1], rel=0.02)
    for name, values in run["back_offs"].items():
        assert forecast["back_offs"][name][1] == pytest.approx(values[-1], rel=0.1)


def test_it_says_how_long_a_start_with_a_sensor_is_not_certified(drmpc):
    steps = drmpc("simulate cart_pole --steps 60 --json").json["certified"].index(True)
    assert drmpc("check cart_pole --json").json["uncertain_seconds"] == pytest.approx(0.04 * steps)


def test_the_report_on_12_states_and_24_bounds_fits_the_page(drmpc):
    outcome = drmpc("check quadrotor", set=["state.min=-5", "state.max=5", "sensor.noise=1e-4"])
    assert outcome.status == 0
    assert max(map(len, outcome.out.splitlines())) <= 100
    assert outcome.out.count("\n  r_max ") == 2


@pytest.mark.parametrize(
    ("seconds", "with_tube", "method"),
    [(0.4, 1e-3, "tube"), (0.4, None, "sdp"), (1e-3, 1e-4, "sdp")],
)
def test_the_tube_is_recommended_when_it_saves_a_lead(seconds, with_tube, method):
    report, lines = explain_timing(load_config("demo").problem, seconds, with_tube)
    assert report["recommended_method"] == method
    assert ("method: tube" in lines[-1]) == (method == "tube")


@pytest.mark.parametrize(("ring", "method"), [(False, "tube"), (True, "sdp")])
def test_the_tube_is_recommended_only_if_it_takes_the_problem(drmpc, monkeypatch, ring, method):
    def time_solve(config, planner, **_):
        return 1.0 if planner.problem.method == "sdp" else 1e-4

    monkeypatch.setattr("drmpc_ros.cli.commands.check.sections.time_solve", time_solve)
    settings = [f"constraints.ring.{each}" for each in ("G=1", "gamma=-100", "alpha=0.1")]
    assert drmpc("check demo --json", set=settings * ring).json["recommended_method"] == method


def test_an_sdp_that_is_too_large_names_the_tube(drmpc):
    outcome = drmpc("check quadrotor", set=["method=sdp", "horizon=100"])
    assert (outcome.status, "method: tube" in outcome.err) == (2, True)


def test_the_gain_is_in_the_users_units(drmpc):
    system, gain = load_config("quadrotor").problem.system, drmpc("check quadrotor --json")
    closed = system.A + system.B @ np.array(gain.json["tube"]["gain"])
    assert np.abs(np.linalg.eigvals(closed)).max() < 1
