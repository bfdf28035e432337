"""Fits of a user's equations, to logs from plants that are written out again here in NumPy."""

import json

import numpy as np
import pytest
from scipy.integrate import odeint

from benchmark.identification.recovery import REACTOR, TRUE, estimating, held, reactor_log
from drmpc_ros import fit_parameters, load_config
from drmpc_ros.cli.main import main
from drmpc_ros.config.loading import config_from_values, write_parameter_file
from drmpc_ros.model.errors import InputError, SizeError


def test_a_reactors_parameters_come_within_5_percent_and_beat_the_linear_fit(tmp_path, capsys):
    log = reactor_log(0)
    rows = np.column_stack(
        [0.05 * np.arange(300), log["T"] - 273.15, *map(log.get, REACTOR["model.inputs"]), log["c"]]
    )
    np.savetxt(
        tmp_path / "log.csv",
        rows,
        delimiter=",",
        header="time,T (°C),coolant,flow,c",
        encoding="utf-8",
    )
    write_parameter_file(REACTOR, tmp_path / "reactor.yaml")
    files = [
        f"--{key}={tmp_path / name}"
        for key, name in (
            ("config", "reactor.yaml"),
            ("output", "fitted.yaml"),
            ("plot", "fit.png"),
        )
    ]
    assert main(["identify", str(tmp_path / "log.csv"), *files, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["parameters"] == pytest.approx(TRUE, rel=0.05)
    for name, value in TRUE.items():
        assert (
            abs(report["parameters"][name] - value)
            < 4 * report["standard_errors"][name]
            < 0.2 * value
        )
    assert report["sensor_noise"] == pytest.approx([0.009, 0.45], rel=0.2)
    for kind in "held_out", "horizon":
        assert np.less(report[f"{kind}_rms"], report[f"linear_{kind}_rms"]).all()
    assert not report["warnings"]
    assert (tmp_path / "fit.png").stat().st_size
    fitted = load_config(tmp_path / "fitted.yaml").problem.system
    assert fitted.parameters == pytest.approx(report["parameters"])


def test_a_state_that_is_read_only_now_and_then_serves():
    log = reactor_log(1, 200)
    log["c"][np.arange(200) % 20 > 0] = np.nan
    fit = fit_parameters(config_from_values(REACTOR), log)
    for name, value in TRUE.items():
        assert abs(fit.parameters[name] - value) < 4 * fit.standard_errors[name] < 0.4 * value


LAG = {
    "period": 1.0,
    "horizon": 5,
    "model.states": ["x"],
    "model.inputs": ["u"],
    "model.equations.x": "a * x + b * u",
    "cost.Q": 1.0,
    "cost.R": 1.0,
    **estimating(a=(0.5, -1, 1), b=(0.0, -3, 3)),
}


def lag_log(process, sensor, steps=150, delay=0):
    rng = np.random.default_rng(0)
    u = held(rng, steps, 3, -1, 1)
    x = np.zeros(steps)
    for k in range(delay, steps - 1):
        x[k + 1] = 0.9 * x[k] + 0.5 * u[k - delay] + rng.normal(0, process)
    return {"x": x + rng.normal(0, sensor, steps), "u": u}


def test_with_exact_states_the_fit_and_its_errors_are_those_of_least_squares():
    log = lag_log(0.3, 0.0)
    Z = np.column_stack([log["x"], log["u"]])[:-1]
    solution, squares = np.linalg.lstsq(Z, log["x"][1:], rcond=None)[:2]
    errors = np.sqrt(squares / len(Z) * np.diag(np.linalg.inv(Z.T @ Z)))
    fit = fit_parameters(config_from_values(LAG).problem, log)
    assert np.abs(list(fit.parameters.values()) - solution).max() < errors.min()
    assert list(fit.standard_errors.values()) == pytest.approx(errors, rel=0.4)


def test_sensor_noise_does_not_bias_the_pole_as_it_does_least_squares():
    log = lag_log(0.0, 0.6)
    Z = np.column_stack([log["x"], log["u"]])[:-1]
    assert np.linalg.lstsq(Z, log["x"][1:], rcond=None)[0][0] < 0.8
    assert fit_parameters(config_from_values(LAG), log).parameters["a"] == pytest.approx(
        0.9, abs=0.03
    )


def test_the_delay_and_the_actuators_gain_count():
    config = config_from_values(LAG | {"model.delay_steps": 2, "input.gain": 2.0})
    fit = fit_parameters(config, lag_log(0.0, 0.0, 60, delay=2))
    assert fit.parameters == pytest.approx({"a": 0.9, "b": 0.25}, rel=1e-4)


def test_an_outlier_is_named_and_may_be_left_out():
    log = lag_log(0.01, 0.01)
    log["x"][40] += 5
    fit = fit_parameters(config_from_values(LAG), log, drop_outliers=True)
    assert 40 in fit.outliers
    assert "such as 41" in fit.warnings[-1]
    assert fit.parameters == pytest.approx({"a": 0.9, "b": 0.5}, rel=0.01)


def test_a_rotor_is_fitted_from_its_wrapping_angle_alone():
    rng = np.random.default_rng(0)
    torque = held(rng, 150, 10, 0, 8)
    states = [np.zeros(2)]
    for acting in torque[:-1]:
        states.append(
            odeint(
                lambda x, _, u=acting: (x[1], u - 0.7 * x[1] - 3 * np.sin(x[0])),
                states[-1],
                [0, 0.05],
            )[-1]
        )
    angle = np.angle(np.exp(1j * np.array(states)[:, 0])) + rng.normal(0, 0.005, 150)
    rotor = {
        **{key: LAG[key] for key in ("horizon", "model.inputs", "cost.Q", "cost.R")},
        "period": 0.05,
        "model.continuous": True,
        "model.states": ["angle", "speed"],
        "model.angles": ["angle"],
        "model.equations.angle": "speed",
        "model.equations.speed": "u - friction * speed - weight * sin(angle)",
        **estimating(friction=(0.2, 0, 5), weight=(1.0, 0, 10)),
    }
    fit = fit_parameters(config_from_values(rotor), {"angle": angle, "u": torque})
    assert fit.parameters == pytest.approx({"friction": 0.7, "weight": 3}, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (estimating(a=(0.5, 0, 0.8)), "a stops at model.estimate.a.max"),
        (estimating(spare=(1.0, 0, 2)), "says little about spare"),
        (
            estimating(b=(1, 0.1, 3), c=(1, 0.1, 3)) | {"model.equations.x": "a*x + b*c*u"},
            "tells b from c",
        ),
        ({"model.equations.x": "a * x + b * u**2"}, "A linear fit predicts x better"),
    ],
)
def test_what_the_log_cannot_settle_is_named(changes, words):
    fit = fit_parameters(config_from_values(LAG | changes), lag_log(0.01, 0.0, 80))
    assert words in " ".join(fit.warnings)


@pytest.mark.parametrize(
    ("changes", "log", "words"),
    [
        (dict.fromkeys(key for key in LAG if "estimate" in key), {}, "nothing to fit"),
        ({}, {"x": [1, 2]}, "lacks u"),
        ({}, {"x": [1, 2], "u": [1]}, "equally long"),
        ({}, {"x": [], "u": []}, "no reading of x"),
        ({}, lag_log(0.1, 0.1, 12), "Record for longer"),
        (
            {"model.equations.x": "a * log(x - 9) + b * u"},
            lag_log(0.1, 0.1),
            "not finite on this log",
        ),
    ],
)
def test_mistakes_name_the_cause(changes, log, words):
    with pytest.raises(InputError, match=words):
        fit_parameters(config_from_values(LAG | changes), log)


def test_a_log_past_the_limit_is_refused():
    with pytest.raises(SizeError, match="20,000"):
        fit_parameters(config_from_values(LAG), dict.fromkeys("xu", np.zeros(20_001)))


def test_columns_under_other_names_are_given_in_the_models_order(tmp_path):
    log = lag_log(0.0, 0.0, 60)
    np.savetxt(
        path := tmp_path / "log.csv", np.c_[log["u"], 1000 * log["x"]], header="valve level_mm"
    )
    config = config_from_values(LAG | {"model.state_units": "m"})
    with pytest.raises(
        InputError, match=r"no column named x\. Found: valve, level_mm\. Give --states"
    ):
        fit_parameters(config, path)
    fit = fit_parameters(config, path, states=["level"], inputs=["valve"])
    assert fit.parameters == pytest.approx({"a": 0.9, "b": 0.5}, rel=1e-4)


def test_a_log_in_seconds_for_a_model_in_minutes_is_named(tmp_path):
    log = lag_log(0.0, 0.0, 60)
    rows = np.c_[np.arange(60), log["x"], log["u"]]
    np.savetxt(path := tmp_path / "log.csv", rows, header="time_min x u")
    rates = {"model.continuous": True, "model.equations.x": "b * u - a**2 * x"}
    assert "rates per second" in fit_parameters(config_from_values(LAG | rates), path).warnings[0]
