"""What `drmpc check` says of a set-point or a trajectory."""

from pathlib import Path

import numpy as np
import pytest

# The pitch of the AFTI-16 aircraft, from Kapasouris, Athans and Stein. Its speed is a slow mode.
AIRCRAFT = """
/**:
  ros__parameters:
    period: 0.05
    horizon: 6
    model:
      continuous: true
      A: -.0151 -60.5651 0 -32.174; -.0001 -1.3411 .9929 0; .00018 43.2541 -.86939 0; 0 0 1 0
      B: -2.516 -13.136; -.1689 -.2514; -17.251 -1.5766; 0 0
    cost: {kind: expected, Q: 0 100 0 100, R: 0.01}
    disturbance: {radius: 0.1}
    state: {min: -inf -0.5 -inf -inf, max: inf 0.5 inf inf, alpha: 0.05}
    input: {min: -25.0, max: 25.0}
    reference: {state: 0 0 0 10}
"""


def test_a_set_point_that_stalls_the_sdp_is_a_warning_and_its_advice_works(drmpc):
    Path("a.yaml").write_text(AIRCRAFT)
    (warning,) = drmpc("check a.yaml --json").json["warnings"]
    assert "will be slow" in warning
    assert "set method: tube, which arrives in" in warning
    report = drmpc("check a.yaml --json", set=["method=tube"]).json
    assert report["warnings"] == []
    pitch = np.array(drmpc("simulate a.yaml --json", set=["method=tube"]).json["states"])[:, 3]
    arrival = 0.05 * np.argmax(pitch > 9)
    assert report["set_point"]["arrival_seconds"] == pytest.approx(arrival, rel=0.2)


def test_a_set_point_past_the_heaters_power_is_out_of_reach(drmpc):
    report = drmpc("check room --json", set=["reference.state=90"]).json
    # 5 kW holds (0.25 + 0.5 × 5) / 0.05 = 55 °C.
    assert report["set_point"]["rests_at"] == [pytest.approx(55)]
    assert "out of reach: within input.max of heating" in report["warnings"][0]


def test_a_pole_cannot_be_asked_to_lean(drmpc):
    report = drmpc("check cart_pole --json", set=["reference.state=0.5 0.1 0 0"]).json
    assert report["set_point"]["rests_at"] == pytest.approx([0.5, 0, 0, 0], abs=0.002)
    assert "no input holds the model there" in report["warnings"][0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["reference.state=100", "cost.R=1e7"], "Raise cost.Q against cost.R"),
        (["reference.state=1e5", "input.max=3"], "Widen input.max"),
    ],
)
def test_a_slow_approach_is_traced_to_its_cause(drmpc, settings, words):
    (warning,) = drmpc("check demo --json", set=["method=tube", *settings]).json["warnings"]
    assert words in warning


def test_a_set_point_behind_a_constraint_is_no_warning(drmpc):
    report = drmpc("check demo --json").json
    assert (report["set_point"]["rests_at"], report["warnings"]) == ([pytest.approx(2)], [])


def test_a_trajectory_is_read_and_held_against_the_constraints(drmpc):
    Path("a.csv").write_text("time,x,z\n0,0,0\n4,3,\n")
    report = drmpc("check quadrotor --json", set=["reference.file=a.csv"]).json["trajectory"]
    assert report == {"points": 2, "seconds": 4, "states": ["x", "z"], "crosses": ["x_max"]}


@pytest.mark.parametrize("command", ["check", "solve", "simulate", "demo"])
def test_a_bad_trajectory_is_refused_by_name(drmpc, command):
    Path("a.csv").write_text("time,x\n1,0\n0,1\n")
    outcome = drmpc(f"{command} quadrotor", set=["reference.file=a.csv"])
    assert (outcome.status, "reference.file" in outcome.err) == (2, True)
