"""From a machine's log to a controller on that machine, with nothing tuned by hand."""

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller
from drmpc_ros.cli.main import main
from support.logged_machines import Building, Flyer, Heater, write_log


@pytest.fixture
def identified(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(kind, rows, options, settings):
        write_log(kind(0), rows, "log.csv")
        signals = ["--states", ",".join(kind.outputs), "--inputs", ",".join(kind.inputs)]
        words = ["identify", "log.csv", *signals, *options, *(f"--set={s}" for s in settings)]
        assert main(words) == 0
        config = load_config("identified.yaml")
        assert (config.problem.period, config.problem.method) == (kind.period, "adaptive")
        return make_controller(config)

    return run


def operate(controller, machine, steps):
    """Return the true states, the readings and the share of certified steps."""
    states, readings, certified, limits = [], [], [], controller.problem.limits
    for _ in range(steps):
        states.append(machine.state.copy())
        readings.append(machine.read())
        step = controller.step(readings[-1])
        assert (limits.min <= step.command).all() and (step.command <= limits.max).all()
        certified.append(step.certified)
        machine.apply(step.command)
    return np.array(states), np.array(readings), np.mean(certified)


def test_a_heater_works_within_half_a_kelvin_of_its_limit(identified, capsys):
    limits = ["input.min=0", "input.max=100", "state.max=50 inf", "reference.state=55 35"]
    identified(Heater, 150, [], limits)
    assert "Try --order 4" in capsys.readouterr().err
    controller = identified(Heater, 150, ["--order=4", "--force"], limits)
    states, readings, certified = operate(controller, Heater(1), 500)
    assert 49.5 < states[250:, 0].mean() < 50
    assert states[250:, 1].mean() == pytest.approx(35, abs=0.5)
    assert np.mean(readings[:, 0] > 50) <= 0.1
    assert certified > 0.95


def test_a_building_keeps_warm_at_its_own_period_and_a_forecast_saves_heat(identified):
    limits, kept = ["input.min=0", "input.max=60", "state.min=18.5", "reference.state=17"], {}
    for option in "--measured", "--uncontrolled":
        controller = identified(Building, 1500, [option, "outside", "--force"], limits)
        building, steps = Building(1), np.arange(600)
        if option == "--measured":
            controller.set_forecast(900 * steps, {"outside": building.outside(steps)})
        _, readings, certified = operate(controller, building, 500)
        assert np.mean(readings < 18.5) <= 0.1
        assert certified > 0.9
        kept[option] = readings[100:].mean() - 18.5
    assert kept["--measured"] < min(0.8, kept["--uncontrolled"])


def test_a_drone_with_a_lag_that_the_model_lacks_flies_up_to_a_wall(identified):
    limits = ["input.min=-20", "input.max=20", "state.max=1 inf", "reference.state=1.2 0"]
    states, readings, certified = operate(identified(Flyer, 1500, [], limits), Flyer(1), 600)
    assert np.mean(readings[:, 0] > 1) <= 0.1
    assert states[300:, 0].mean() > 0.93
    assert states[300:, 1].std() < 0.05
    assert certified > 0.95
