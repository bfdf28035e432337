from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from drmpc_ros.cli.commands.check.problem import start
from drmpc_ros.cli.commands.check.timing import explain_timing
from drmpc_ros.config.loading import load_config, shipped_configs
from drmpc_ros.planning.plan import Solution

SAMPLES = ["ambiguity.samples_file=w.csv"]


def write_samples(count, pole=0.0):
    np.savetxt("w.csv", lfilter([1], [1, -pole], np.random.default_rng(0).normal(0, 0.05, count)))


@pytest.mark.parametrize("name", shipped_configs())
def test_a_shipped_configuration_is_feasible_and_clean(drmpc, name):
    outcome = drmpc(f"check {name} --json")
    report = outcome.json
    assert (outcome.status, report["warnings"], report["samples"]) == (0, [], 0)
    names = {each.name for each in load_config(name).problem.constraints}
    assert set(report["back_offs"]) == names | (
        {"obstacles"} if name in ("navigation", "nav2") else set()
    )


def test_the_text_explains_each_part(drmpc):
    text = drmpc("check demo").text
    for words in (
        "1 state, 1 input",
        "Terminal set: computed",
        "Initial state: feasible, at height = 2.5 m",
        "The set-point violates floor",
        "now 100 samples 1,000 samples 10,000 samples in 5 s in 50 s in 8.33 min",
        "assumes the Gaussian of plant.noise",
        "the period of 50 ms",
    ):
        assert words in text


def test_a_given_terminal_set_is_shown_in_the_users_units(drmpc):
    assert "x1 1 to 3.75 u1 -1 to 1.475" in drmpc("check paper_online").text


def test_a_computed_terminal_set_scales_with_the_users_units(drmpc):
    millimetres = ["model.B=1000", "model.E=1000", "cost.Q=1e-6", "constraints.floor.b=-1000"]
    metres = drmpc("check demo --json").json["terminal"]
    scaled = drmpc("check demo --json", set=millimetres).json["terminal"]
    assert metres["half_widths"][0] >= 1  # It holds one disturbance.
    assert scaled["half_widths"][0] == pytest.approx(1000 * metres["half_widths"][0], rel=1e-2)
    assert scaled["input_half_widths"] == pytest.approx(metres["input_half_widths"], rel=1e-2)


def test_the_forecast_is_what_more_data_gives(drmpc):
    write_samples(200)
    early = drmpc("check demo --json", set=SAMPLES).json
    assert (early["samples"], early["forecast"]["samples"]) == (200, [2000, 20_000])
    for count, expected in zip(
        [2000, 20_000], early["forecast"]["back_offs"]["floor"], strict=True
    ):
        write_samples(count)
        actual = drmpc("check demo --json", set=SAMPLES).json["back_offs"]["floor"]
        assert expected == pytest.approx(actual, rel=0.1)
        assert actual < 0.5 * early["back_offs"]["floor"]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("plant.noise.std=0", "a constant disturbance"),
        ("plant.noise.file=w.csv", "assumes those of plant.noise.file"),
        ("plant.noise.file=far.csv", "There is no forecast"),
        ("ambiguity.bound=support", "no data will shrink them"),
    ],
)
def test_the_forecast_says_what_it_assumes(drmpc, setting, words):
    write_samples(50)
    Path("far.csv").write_text("7\n-7\n")
    assert words in drmpc("check demo", set=[setting]).text


def test_a_quadratic_constraint_has_no_back_off(drmpc):
    ring = [f"constraints.ring.{each}" for each in ("G=1", "gamma=-100", "alpha=0.1")]
    assert "no single back-off: ring." in drmpc("check demo", set=ring).text


def test_correlated_samples_are_a_warning(drmpc):
    write_samples(500, pole=0.8)
    (warning,) = drmpc("check demo --json", set=SAMPLES).json["warnings"]
    assert "correlated in time" in warning


def test_an_array_that_ros_rejects_gets_a_spelling_that_works(drmpc):
    text = shipped_configs()["paper_online"].read_text(encoding="utf-8")
    Path("a.yaml").write_text(text.replace("A: 1.0", "A: [[1]]"), encoding="utf-8")
    (warning,) = drmpc("check a.yaml --json").json["warnings"]
    assert 'Write "[[1.0]]"' in warning


@pytest.mark.parametrize("setting", ["model.delay_steps=1", "input.rate_max=1000"])
def test_an_unused_terminal_set_is_a_warning(drmpc, setting):
    report = drmpc("check paper_online --json", set=[setting]).json
    assert report["terminal"]["source"] == "computed"
    assert len(report["terminal"]["half_widths"]) == 1
    assert f"terminal is not used: with {setting.split('=')[0]}" in report["warnings"][0]


def test_an_infeasible_start_exits_1_and_is_still_explained(drmpc):
    outcome = drmpc("check demo", set=["plant.initial_state=-50"])
    assert outcome.status == 1
    assert "infeasible, at height = -50 m. It violates floor." in outcome.text
    assert "Solve time" in outcome.text


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (["horizn=3", "cost.R=-1", "period=x"], ["Did you mean horizon?", "cost.R", "period"]),
        (
            [*SAMPLES, "plant.noise.file=no.csv", "input.max=0.1"],
            ["ambiguity.samples_file", "plant.noise.file", "No terminal set fits"],
        ),
    ],
)
def test_all_mistakes_are_listed_at_once(drmpc, settings, expected):
    outcome = drmpc("check demo", set=settings)
    assert (outcome.status, outcome.out) == (2, "")
    assert all(words in outcome.err for words in expected)


def test_a_wrong_field_path_is_a_mistake(drmpc):
    pytest.importorskip("nav_msgs.msg")
    wrong = ["state.type=nav_msgs/msg/Odometry", "state.fields=pose.position.z"]
    outcome = drmpc("check demo", set=wrong)
    assert outcome.status == 2
    assert "pose.pose.position.z" in outcome.err


def test_a_message_package_that_is_absent_is_no_mistake(drmpc):
    outcome = drmpc("check demo --json", set=["state.type=my_msgs/msg/Tank", "state.fields=level"])
    assert (outcome.status, outcome.json["fields_checked"]) == (0, False)


@pytest.mark.parametrize(
    ("seconds", "lead", "words"),
    [(0.01, 0, "fresh solve"), (0.4, 3, "--lag 3"), (0.4, 3, "expected"), (3, 18, "too late")],
)
def test_the_advice_follows_the_solve_time(seconds, lead, words):
    report, lines = explain_timing(load_config("paper_offline").problem, seconds)
    assert report["lead"] == lead
    assert words in lines[-1]


def test_a_failed_solve_is_not_blamed_on_the_initial_state():
    _, lines = start(load_config("paper_offline"), Solution("failed", None, 0.0))
    assert "set cost.kind to expected" in lines[1]
    assert "plant.initial_state" not in lines[1]
