import argparse
import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from drmpc_ros.cli.commands import identify
from drmpc_ros.config.samples import read_samples
from drmpc_ros.model.errors import InputError

A, B = np.array([[0.9, 0.2], [0, 0.8]]), np.array([[0.1], [0.05]])


def log_text(header="time,x1,x2,u1,mode"):
    rng, x, lines = np.random.default_rng(1), np.zeros(2), [header]
    for k in range(400):
        u = rng.normal(size=1)
        lines.append(f"{0.2 * k:.1f},{x[0]:.8f},{x[1]:.8f},{u[0]:.8f},optimal")
        x = A @ x + B @ u + rng.normal(size=2) * [0.01, 0.002]
    return "\n".join(lines)


def run(*words):
    parser = argparse.ArgumentParser()
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--set", action="append", default=[])
    identify.add_arguments(parser)
    return identify.run(parser.parse_args(["log.csv", *words]))


def written(path="identified.yaml"):
    return yaml.safe_load(Path(path).read_text(encoding="utf-8"))["/**"]["ros__parameters"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text(log_text())


def test_the_model_is_recovered_within_its_reported_error(capsys):
    assert run("--json") == 0
    report = json.loads(capsys.readouterr().out)
    for name, truth in ("A", A), ("B", B), ("offset", np.zeros(2)):
        error = np.array(report["standard_errors"][name])
        assert (np.abs(report[name] - truth) < 4 * error).all()
        assert error.max() < 0.02
    assert (report["period"], report["samples"], report["warnings"]) == (0.2, 399, [])
    assert json.loads(written()["model"]["A"]) == report["A"]


def test_the_samples_lie_beside_the_configuration_and_inside_its_radius(capsys):
    run("-o", "out/my robot.yaml")
    parameters = written("out/my robot.yaml")
    samples = read_samples(Path("out", parameters["ambiguity"]["samples_file"]), "key", 2)
    assert len(samples.values) == 399
    assert samples.outside(np.array(parameters["disturbance"]["radius"])) is None
    assert "Next x2: held-out error" in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_spreadsheets_log_gives_the_same_files(encoding):
    text = log_text("time,côte,vélocité,u1,mode")
    Path("log.csv").write_text(text, encoding="utf-8")
    run("--states", "côte,vélocité", "-o", "clean/a.yaml")
    text = "Essai n° 3\n\n" + text.replace(",", ";").replace(".", ",")
    Path("log.csv").write_text(text, encoding=encoding, newline="\r\n")
    run("--states", "côte", "--states", "vélocité", "-o", "saved/a.yaml")
    for name in "a.yaml", "a_samples.csv":
        assert Path("saved", name).read_bytes() == Path("clean", name).read_bytes()


def test_names_stay_text():
    Path("log.csv").write_text(log_text("time,=a: [b] #c,no,u1,mode"))
    run("--states", "2,3")
    assert written()["model"]["states"] == ["=a: [b] #c", "no"]
    assert Path("identified_samples.csv").read_text().startswith("w1,w2\n")


def test_settings_are_written_in_types_that_ros_accepts():
    run("--set=horizon=5", "--set=cost.Q=[[1, 0], [0, 2]]", "--set=cost.Qf=[1, 1e-5]")
    parameters = written()
    assert (parameters["horizon"], parameters["cost"]["Q"]) == (5, "[[1.0, 0.0], [0.0, 2.0]]")
    assert repr(parameters["cost"]["Qf"]) == "[1.0, 1e-05]"


def fill_in(path, low, high, ceiling):
    """Replace the placeholders of the input's limits and of the first state's upper bound."""
    text = Path(path).read_text(encoding="utf-8")
    for old, new in ("min: [-.inf", low), ("max: [.inf", high), ("max: [.inf", ceiling):
        text = text.replace(old, f"{old[:6]}{new}", 1)
    Path(path).write_text(text, encoding="utf-8")


def test_the_output_runs_once_limits_are_filled_in(drmpc):
    assert drmpc("identify log.csv -o robot.yaml").status == 0
    assert drmpc("check robot.yaml").status == 0
    fill_in("robot.yaml", -1.0, 1.0, 1.0)
    checked = drmpc("check robot.yaml --json").json
    assert (checked["feasible"], checked["samples"], checked["warnings"]) == (True, 399, [])
    run = drmpc("simulate robot.yaml --steps 15 --json", set=["plant.initial_state=0.8 0"]).json
    assert all(run["certified"])
    assert list(run["back_offs"]) == ["x1_max"]
    assert np.abs(run["commands"]).max() <= 1
    assert abs(run["states"][-1][0]) < 0.2


def write_room(watts=1.0, glitch=0.0):
    rng, inside, lines = np.random.default_rng(2), 21.0, ["time,inside,heat,outside"]
    for k in range(1000):
        heat, outside = rng.uniform(0, 4), 5 + 3 * np.sin(k / 15)
        lines.append(f"{900 * k},{inside + glitch * (k == 500)},{watts * heat},{outside}")
        inside = 0.95 * inside + 0.4 * heat + 0.05 * outside + rng.normal(0, 0.02)
    Path("log.csv").write_text("\n".join(lines))
    return "identify log.csv --states inside --inputs heat,outside --uncontrolled outside --force"


def test_a_room_stays_at_its_operating_point_in_any_units(drmpc):
    runs = []
    for watts in 1.0, 1000.0:
        assert drmpc(write_room(watts)).status == 0
        assert written()["model"]["inputs"] == ["heat"]
        fill_in("identified.yaml", 0.0, 4 * watts, 25.0)
        runs.append(drmpc("simulate identified.yaml --steps 60 --json").json)
    assert all(runs[0]["certified"])
    logged = np.loadtxt("log.csv", delimiter=",", skiprows=1)[:, 1]
    assert np.abs(runs[0]["states"] - logged.mean()).max() < logged.std()
    assert np.allclose(runs[0]["states"], runs[1]["states"], atol=0.01)


def test_outliers_are_shown_with_what_it_costs_to_leave_them_out(drmpc):
    line = write_room(glitch=5.0)
    shown = drmpc(line)
    assert "row 502" in shown.out and "row 503" in shown.out
    assert "2 of 999 residuals set the radius. --drop-outliers" in shown.err
    assert written()["disturbance"]["radius"][0] > 5
    report = drmpc(line, "--drop-outliers", "--json", "--plot=fit.svg").json
    assert (report["samples"], report["outliers"]["share"]) == (997, pytest.approx(2 / 999))
    assert "one every 5.2 days" in report["warnings"][-1]
    assert written()["disturbance"]["radius"][0] < 0.3
    assert "outlier, left out" in Path("fit.svg").read_text()


@pytest.mark.parametrize(
    ("seconds", "settings", "method"),
    [
        (0.01, [], "tube"),
        (900, [], "sdp"),
        (900, ["method=tube"], "tube"),
        (900, ["sensor.noise=0.001"], "tube"),
        (0.01, [f"constraints.ring.{each}" for each in ("G=1", "gamma=-9", "alpha=0.1")], "sdp"),
    ],
)
def test_the_method_suits_the_period_and_the_settings(drmpc, seconds, settings, method):
    Path("log.csv").write_text(log_text("row,x1,x2,u1,mode"))
    assert drmpc(f"identify log.csv --period {seconds} --json", set=settings).json["warnings"] == []
    assert written()["method"] == method
    assert drmpc("solve identified.yaml").status == 0


def test_a_heater_weaker_than_the_noise_of_a_step_needs_adaptive_or_a_longer_period(drmpc):
    rng, inside, lines = np.random.default_rng(0), 20.0, ["time,x1,u1"]
    for k, heat in enumerate(rng.uniform(0, 4, 100).repeat(40)):
        lines.append(f"{60 * k},{inside + rng.normal(0, 0.15)},{heat}")
        inside += 0.02 * (16 + 2 * heat - inside)
    Path("log.csv").write_text("\n".join(lines))
    limits = ["input.min=0", "input.max=4", "state.min=19"]
    assert drmpc("identify log.csv --json", set=limits).json["method"] == "adaptive"
    assert all(drmpc("simulate identified.yaml --steps 20 --json").json["certified"])
    limits.append("method=tube")
    assert "does not run yet" in drmpc("identify log.csv --force", set=limits).err
    assert drmpc("check identified.yaml").status != 0
    drmpc("identify log.csv --period 2400 --force", set=limits)
    assert all(drmpc("simulate identified.yaml --steps 20 --json").json["certified"])


def test_limits_that_are_still_to_come_are_taken_to_be_the_logged_ones(drmpc):
    rng, x, lines = np.random.default_rng(0), 0.0, ["time,x1,u1"]
    for k in range(400):
        u = np.clip(rng.uniform(-0.5, 0.5) - 0.2 * x, -1, 1)
        lines.append(f"{k},{x},{u}")
        x = 1.02 * x + 0.3 * u + rng.normal(0, 0.15)
    Path("log.csv").write_text("\n".join(lines))
    assert drmpc("identify log.csv --json").json["method"] == "adaptive"
    wide = ["input.min=-20", "input.max=20"]
    assert drmpc("identify log.csv --json --force", set=wide).json["method"] == "tube"


def test_a_measured_signal_gets_a_term_that_counts_from_zero(drmpc):
    report = drmpc(write_room().replace("--uncontrolled", "--measured"), "--json").json
    model = written()["model"]
    assert (report["method"], model["measured"]) == ("adaptive", ["outside"])
    assert json.loads(model["G"]) == report["G"] == [[pytest.approx(0.05, abs=1e-3)]]
    assert model["offset"] == report["offset"] == [pytest.approx(0, abs=0.03)]
    assert report["radius"][0] < 0.1


def test_hidden_states_are_filled_in_where_a_setting_has_only_the_outputs(drmpc):
    settings = ["state.max=2", "model.states=level", "reference.state=3"]
    shown = drmpc("identify log.csv --states x1 --order 2 --plot fit.svg", set=settings)
    assert "Time constants" in shown.out
    parameters = written()
    assert parameters["model"]["states"] == ["level", "hidden1"]
    assert (parameters["state"]["max"], parameters["sensor"]["C"]) == ([2, np.inf], "[[1.0, 0.0]]")
    assert drmpc("check identified.yaml").status == 0
    assert 1.8 < drmpc("simulate identified.yaml --steps 100 --json").json["states"][-1][0] < 2.02


def test_an_angle_may_be_named_by_its_new_name(drmpc):
    rates = np.random.default_rng(0).normal(2, 1, 100)
    yaw = np.cumsum(0.1 * rates) - 0.1 * rates
    np.savetxt("log.csv", np.c_[yaw % (2 * np.pi), rates], header="x1 u1")
    names = ["model.states=heading", "model.angles=heading"]
    report = drmpc("identify log.csv --period 0.1 --json", set=names).json
    assert (report["A"], report["B"]) == ([[1]], [[pytest.approx(0.1)]])
    assert abs(written()["reference"]["state"][0]) <= np.pi


@pytest.mark.parametrize("name", ["identified.yaml", "identified_samples.csv"])
def test_a_file_is_replaced_only_with_force(name):
    Path(name).write_text("mine")
    with pytest.raises(InputError, match="--force"):
        run()
    assert Path(name).read_text() == "mine"
    run("--force")
    assert Path(name).read_text() != "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "log.csv", "--force"], "the log"),
        (["-o", "log.csv/a.yaml"], "cannot be written"),
        (["--plot", "fit.doc"], "should end in .png"),
        (["--uncontrolled", "u1"], "names every input"),
        (["--uncontrolled", "x1"], "twice"),
        (["--measured", "sun"], "--measured has 'sun'"),
        (["--order", "1"], "should be at least 2"),
        (["--set", "model.angles=yaw"], "the states are x1, x2"),
        (["--period", "nan"], "--period is nan"),
        (["--set", "horizon"], "KEY=VALUE"),
        (["--set", "model=3"], "It is a group"),
        (["--set", "horizon.a.b=3"], "not a parameter"),
        (["--set", "input.maks=3"], "Did you mean input.max"),
        (["--set", "horizn="], "Did you mean horizon"),
        (["--set", "cost.R=-1"], "cost.R"),
        (["--set", "horizn=3", "--states", "speed"], "(?s)horizn.*speed"),
        (["--set", "model.delay_steps=-1"], "whole number"),
    ],
)
def test_bad_input_writes_nothing(words, message):
    with pytest.raises(InputError, match=message):
        run(*words)
    assert list(Path().iterdir()) == [Path("log.csv")]
