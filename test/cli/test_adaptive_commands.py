"""The command line on the adaptive method."""

import csv
import statistics
from pathlib import Path

import numpy as np
import pytest

from drmpc_ros.cli.commands.check.adaptive import rehearsal
from drmpc_ros.cli.commands.check.adaptive.steering import unsteered

# The shipped demo without its radius, and the same as equations.
FREE = ["disturbance.radius="]
WRITTEN = [*FREE, "model.A=", "model.B=", "model.equations.height=height + gain * tanh(lift)"]
WRITTEN += ["model.parameters.gain=1.5"]


@pytest.fixture(autouse=True)
def short_rehearsal(monkeypatch):
    monkeypatch.setattr(rehearsal, "MAX_STEPS", 300)


def test_check_predicts_the_margin_and_says_what_is_not_promised(drmpc):
    report = drmpc("check demo --json", set=FREE).json
    assert (report["method"], report["feasible"], report["warnings"]) == ("adaptive", True, [])
    # The AVaR of the Gaussian noise at this level is 1.4 deviations of 0.05.
    assert 0.07 < report["forecast"]["back_offs"]["floor"][-1] < 0.095
    assert report["set_point"]["rests_at"] == pytest.approx([1.08], abs=0.02)
    text = drmpc("check demo", set=[*FREE, "constraints.floor.alpha=0"]).text
    assert "no recursive feasibility" in text
    assert "does not mean never" in text and "method: tube" in text


def test_the_stiffness_that_check_promises_is_what_a_run_gets(drmpc):
    def report(command, R):
        changes = "model.delay_steps=1", "adaptive.feedback=cost", f"cost.R={R}"
        return drmpc(f"{command} --json", set=[*FREE, *changes]).json

    soft = report("check demo", 30)
    promised = dict(
        zip(*(soft["stiffness"]["factors"], soft["stiffness"]["margins"]["floor"]), strict=True)
    )
    # A margin follows the recent size of the noise, so no one step stands for a run.
    runs = [report("simulate demo --steps 1000", R) for R in (30, 3)]
    margins = [statistics.median(each["back_offs"]["floor"][300:]) for each in runs]
    assert promised[0.1] < 0.85
    assert margins[1] / margins[0] == pytest.approx(promised[0.1], rel=0.15)


def test_check_shows_the_equations_as_they_were_read(drmpc):
    outcome = drmpc("check demo", set=[*WRITTEN, "reference.state=2"])
    assert "next height = height + gain * tanh(lift) gain = 1.5" in outcome.text
    assert "the inputs can steer every state" in outcome.text
    assert (outcome.status, outcome.err) == (0, "")


def test_check_warns_of_a_model_that_cannot_be_steered_at_the_set_point(drmpc):
    stuck = ["model.equations.height=height + height * lift", "constraints=", "plant.noise="]
    report = drmpc("check demo --json", set=[*WRITTEN, *stuck]).json
    assert report["steering"] == {"input": [0], "unsteered": ["height"], "stabilisable": False}
    assert any("cannot be steered" in warning for warning in report["warnings"])


@pytest.mark.parametrize("period", [1e-3, 1])
@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_hidden_mode_is_found_at_any_period_and_in_any_units(period, unit):
    A = np.eye(5) + period * (np.eye(5, k=1) + np.diag([0, 0, 0, 0, 0.5]))
    scale = np.diag([unit, 1, 1 / unit, 1, 1])
    A, B = scale @ A @ np.linalg.inv(scale), period * scale
    assert not unsteered(A, B[:, [4]])[0].size
    rest, modes = unsteered(A, B[:, [3]])
    assert np.abs(rest.ravel()) == pytest.approx([0, 0, 0, 0, 1], abs=1e-6)
    assert modes == pytest.approx([1 + 0.5 * period])


def test_check_warns_of_a_set_point_that_a_limit_keeps_out_of_reach(drmpc):
    (warning,) = drmpc("check room --json", set=[*FREE, "reference.state=90"]).json["warnings"]
    assert "out of reach" in warning and "input.max" in warning


def test_check_warns_when_a_real_machine_would_teach_the_tube_nothing(drmpc):
    tube = ["method=tube", "disturbance.radius=0.4"]
    assert "nothing is learned" in drmpc("check drone", set=tube).err
    assert not drmpc("check drone", set=[*tube, "disturbance.source=state"]).err


def test_a_start_beyond_a_bound_is_infeasible_but_has_a_command(drmpc):
    outcome = drmpc("solve demo --state -9 --json", set=FREE)
    assert (outcome.status, outcome.json["status"]) == (1, "infeasible")
    assert outcome.json["command"] == pytest.approx([3])
    assert drmpc("check demo", set=[*FREE, "plant.initial_state=-9"]).status == 1


def test_solve_gives_the_first_command_of_a_run(drmpc):
    solved = drmpc("solve demo --json", set=WRITTEN).json
    run = drmpc("simulate demo --steps 1 --json", set=WRITTEN).json
    assert solved["command"] == pytest.approx(run["commands"][0], abs=1e-3)


def test_compare_shows_what_the_margin_buys(drmpc):
    report = drmpc("simulate demo --steps 300 --compare --json", set=FREE).json
    nominal = report["no_margin"]
    assert nominal["disturbances"] == report["disturbances"]
    assert report["violation_rates"]["floor"] < 0.2 < 0.4 < nominal["violation_rates"]["floor"]


def test_what_was_saved_is_where_the_next_run_starts(drmpc):
    settings = [*FREE, "ambiguity.state_file=learned.json"]
    first = drmpc("simulate demo --steps 300 --save --json", set=settings).json
    second = drmpc("simulate demo --steps 1 --json", set=settings).json
    assert second["samples"] == first["samples"][-1:]
    assert second["back_offs"]["floor"][0] == pytest.approx(
        first["back_offs"]["floor"][-1], rel=0.3
    )


def test_the_csv_of_a_building_has_its_weather_and_its_schedule(drmpc):
    assert drmpc("simulate building --steps 30 --csv run.csv").status == 0
    rows = list(csv.DictReader(Path("run.csv").read_text("utf-8").splitlines()))
    assert [row["bound_temperature_min"] for row in rows[27:29]] == ["16.0", "20.0"]
    assert rows[20]["outside"] != rows[20]["forecast_outside"]


def test_a_drive_runs_until_it_arrives(drmpc):
    Path("base.yaml").write_text(
        "/**: {ros__parameters: {period: 0.1, drive: {kind: differential, max_speed: 1, "
        "max_turn_rate: 2}, plant: {path: '0 0; 2 0'}}}"
    )
    outcome = drmpc("simulate base.yaml --json")
    assert outcome.json["arrived"].index(True) == len(outcome.json["arrived"]) - 1
    assert outcome.json["states"][-1][:2] == pytest.approx([2, 0], abs=0.05)


def test_only_a_drive_among_obstacles_is_animated(drmpc):
    assert "--animate needs a drive among" in drmpc("simulate demo --animate run.gif").err


def test_a_solve_among_obstacles_is_given_a_scan(drmpc):
    assert drmpc("solve navigation --json").json["command"][0] > 0.01


def test_the_baseline_among_obstacles_keeps_no_margin_from_them(drmpc):
    report = drmpc("simulate navigation --steps 2 --compare --json").json
    assert (
        report["no_margin"]["back_offs"]["obstacles"][0] == 0 < report["back_offs"]["obstacles"][0]
    )
    assert len(report["clearances"]) == 3
