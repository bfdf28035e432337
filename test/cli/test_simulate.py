import csv
from pathlib import Path

import numpy as np
import pytest

from drmpc_ros.config.loading import load_config, shipped_configs
from drmpc_ros.simulation.closed_loop import simulate


def test_the_json_is_the_librarys_run(drmpc):
    report = drmpc("simulate demo --steps 6 --seed 3 --json").json
    run = simulate(load_config("demo"), 6, seed=3)
    assert np.allclose(report["states"], run.states)
    assert (report["cost"], report["drift_steps"]) == (pytest.approx(run.cost), [])
    per_step = [report[key] for key in ("commands", "disturbances", "modes", "step_seconds")]
    assert {len(each) for each in (*per_step, report["back_offs"]["floor"])} == {6}
    assert drmpc("simulate demo --steps 6 --json").json["disturbances"] != report["disturbances"]


def test_under_lag_the_stored_policy_acts_between_solves(drmpc):
    report = drmpc("simulate demo --steps 12 --lag 3 --json").json
    assert report["modes"].count("policy") > report["modes"].count("optimal") > 1
    assert all(report["certified"])


def test_compare_shows_the_gain_under_the_same_noise(drmpc):
    report = drmpc("simulate demo --steps 100 --compare --json").json
    baseline = report["support_only"]
    assert baseline["disturbances"] == report["disturbances"]
    assert report["cost"] < 0.95 * baseline["cost"]
    assert report["back_offs"]["floor"][-1] < 0.8 * baseline["back_offs"]["floor"][-1]


def test_runs_give_a_rate_within_its_interval(drmpc):
    study = drmpc("simulate demo --steps 5 --runs 3 --jobs 1 --json").json["monte_carlo"]
    assert len(set(study["costs"])) == 3
    assert study["rates"]["floor"] == {"rate": 0, "low": 0, "high": pytest.approx(0.7076, abs=1e-4)}
    assert "95% interval" in drmpc("simulate demo --steps 2 --runs 2 --jobs 1").out


def test_the_summary_says_when_and_why_a_step_was_not_certified(drmpc):
    outcome = drmpc("simulate demo --steps 12", set=["plant.initial_state=-10"])
    assert outcome.status == 0
    assert "recovery" in outcome.out
    assert "The first is 0: " in outcome.out


def test_the_csv_replays_as_noise(drmpc):
    first = drmpc("simulate demo --steps 8 --seed 5 --csv out/run.csv --json").json
    again = drmpc("simulate demo --steps 8 --json", set=["plant.noise.file=out/run.csv"]).json
    assert again["states"] == first["states"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["=1+1", "+A1", "-x", "@SUM(A1)", "a;=2", '"=3'])
@pytest.mark.parametrize("separator", [",", ";"])
def test_no_cell_of_the_header_is_a_formula(drmpc, name, separator):
    assert drmpc("simulate demo --steps 1 --csv a.csv", set=[f"model.states={name}"]).status == 0
    with Path("a.csv").open(encoding="utf-8") as file:
        header = next(csv.reader(file, delimiter=separator))
    assert not any(cell.startswith(tuple("=+-@")) for cell in header)


def test_a_name_stays_text_in_the_plot(drmpc):
    names = [r"model.states=$\nosuch{$", "model.inputs=_u", r"model.state_units=$\x$"]
    assert drmpc("simulate demo --steps 3 --plot a.svg", set=names).status == 0
    assert r"$\nosuch{$" in Path("a.svg").read_text(encoding="utf-8")


def test_the_plot_has_every_panel_with_its_unit(drmpc):
    drmpc("simulate room --steps 14 --compare --plot a.svg", set=["model.input_units="])
    drawn = Path("a.svg").read_text(encoding="utf-8")
    for words in (
        *("temperature (°C)", "comfort: 20", "set-point: 5, off the scale", "(model units)"),
        *("max: 5", "back-off (°C)", "optimal", "time (h)", "support only", "learning"),
    ):
        assert words in drawn


def test_a_plot_takes_several_walls_a_bowl_and_recovery(drmpc):
    settings = [f"constraints.ring.{each}" for each in ("G=1", "gamma=-100", "alpha=0.1")]
    settings += [f"constraints.top.{each}" for each in ("a=2", "b=18", "alpha=0")]
    drmpc("simulate demo --steps 6 --plot a.svg", set=[*settings, "plant.initial_state=-5"])
    drawn = Path("a.svg").read_text(encoding="utf-8")
    for words in "ring: violated above 0", "top: 9", "back-off (% of", "not certified":
        assert words in drawn


def test_what_was_learned_is_saved_only_on_request(drmpc):
    kept = ["ambiguity.state_file=kept.json"]
    drmpc("simulate demo --steps 5", set=kept)
    assert not Path("kept.json").exists()
    drmpc("simulate demo --steps 5 --save", set=kept)
    assert drmpc("check demo --json", set=kept).json["samples"] == 4


@pytest.mark.parametrize(
    ("words", "messages"),
    [
        ("--csv mine.yaml/a.csv --plot .", ["--csv: mine.yaml/a.csv cannot", "--plot: . cannot"]),
        ("--csv mine.yaml", ["also CONFIG"]),
        ("--csv a.png --plot a.png", ["also --csv"]),
        ("--plot a.doc", [".png, .svg or .pdf"]),
        ("--steps 0 --seed -1 --lag -1 --runs 0", ["--steps", "--seed", "--lag", "--runs"]),
        ("--jobs 0 --set horizn=3", ["--jobs is 0", "Did you mean horizon?"]),
        ("--save", ["ambiguity.state_file"]),
    ],
)
def test_bad_options_are_refused_before_the_run(drmpc, monkeypatch, words, messages):
    monkeypatch.setattr("drmpc_ros.simulation.closed_loop.closed_loop", None)
    Path("mine.yaml").write_bytes(shipped_configs()["demo"].read_bytes())
    outcome = drmpc(f"simulate mine.yaml {words}")
    assert outcome.status == 2
    assert all(message in outcome.err for message in messages)
    assert list(Path().iterdir()) == [Path("mine.yaml")]


def test_the_quadrotor_needs_no_flag_and_its_report_fits_the_page(drmpc):
    outcome = drmpc("simulate quadrotor", set=["state.min=-5", "state.max=5"])
    assert (outcome.status, outcome.out.count("0.00%  ") >= 24) == (0, True)
    assert "200 optimal" in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 100


def test_with_a_sensor_the_states_stay_true(drmpc):
    report = drmpc("simulate cart_pole --steps 60 --csv a.csv --json").json
    system = load_config("cart_pole").problem.system
    x, u, w, y, estimates = (
        np.array(report[key])
        for key in ("states", "commands", "disturbances", "measurements", "estimates")
    )
    assert np.allclose(x[1:], x[:-1] @ system.A.T + u @ system.B.T + system.offset + w)
    assert 1e-4 < np.abs(y - x[:-1, :2]).max() <= 1e-3
    assert 0 < np.abs(estimates - x[:-1])[30:].max() < 0.02
    columns = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert columns["measurement_angle"].tolist() == y[:, 1].tolist()
    assert columns["estimate_cart_v"].tolist() == estimates[:, 2].tolist()


def test_the_guard_and_the_violations_are_reported(drmpc):
    # The same mean and variance, but in runs, which no moment shows.
    np.savetxt("white.csv", np.random.default_rng(0).choice([-0.1, 0.1], 20_000))
    np.savetxt("runs.csv", [0.1] * 20 + [-0.1] * 20)
    settings = ["ambiguity.samples_file=white.csv", "plant.noise.file=runs.csv"]
    settings += ["method=tube", "tube.gain=-0.2", "plant.initial_state=6"]
    report = drmpc("simulate demo --steps 600 --json", set=settings).json
    below, guarded = np.mean(np.array(report["states"])[1:] < 1), sum(report["guarded"])
    assert report["violation_rates"]["floor"] == pytest.approx(below)
    assert min(below, guarded) > 0
    assert f"Steps guarded: {guarded}." in drmpc("simulate demo --steps 600", set=settings).out


def test_a_trajectory_is_run_to_its_end(drmpc):
    Path("a.csv").write_text("time,x\n0,0\n6,1\n")
    report = drmpc("simulate quadrotor --json", set=["reference.file=a.csv", "plant.references="])
    assert report.json["references"][150][0] == pytest.approx(0.5)
    assert report.json["states"][-1][0] == pytest.approx(1, abs=0.02)


def test_solve_holds_the_given_state_and_gives_a_drive_its_twist(drmpc):
    held = ["reference.hold=true", "plant.path="]
    assert drmpc("solve diff_drive --state 3,-1 --json", set=held).json["twist"] == pytest.approx(
        [0, 0], abs=1e-6
    )
    ahead = ["reference.state=1 0", "plant.path=", "plant.heading=3.14159265"]
    speed, turn_rate = drmpc("solve diff_drive --json", set=ahead).json["twist"]
    assert (-0.22 <= speed < -0.19, abs(turn_rate) < 0.5) == (True, True)
