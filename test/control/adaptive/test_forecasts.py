"""Measured signals and moving bounds, on a room that is written out here."""

import numpy as np
import pytest

from drmpc_ros import InputError, load_config, make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.doubt import Cause

ROOM = {
    "period": 600.0,
    "horizon": 12,
    "model.A": 0.95,
    "model.B": 0.5,
    "model.G": 0.05,
    "model.states": ["air"],
    "model.measured": ["outside"],
    "cost.Q": 1.0,
    "cost.R": 0.01,
    "state.min": 16.0,
    "state.alpha": 0.05,
    "input.min": 0.0,
    "input.max": 4.0,
    "reference.state": 10.0,
}


def room(**more):
    return make_controller(config_from_values(ROOM | more))


def heat(controller, outside, air=17.0):
    temperatures, steps = [air], []
    for each in outside:
        steps.append(controller.step([temperatures[-1]]))
        temperatures.append(0.95 * temperatures[-1] + 0.5 * steps[-1].command[0] + 0.05 * each)
    return np.array(temperatures), steps


@pytest.mark.parametrize("seconds", [18_000, 18_300])
def test_a_room_is_warm_by_the_time_and_no_sooner_than_it_must(seconds):
    controller = room()
    controller.set_forecast([0, seconds, 30_000], {"air_min": [16, 20, 16], "outside": [0, 0, 0]})
    air, steps = heat(controller, np.zeros(70))
    assert (air[30:50] >= 20).all()
    assert air[20:24].max() < 16.01
    assert air[[45, -1]] == pytest.approx([20, 16], abs=0.01)
    assert all(step.certified for step in steps)
    assert steps[-1].violation_rates == {"air_min": 0}


def test_an_exact_forecast_leaves_nothing_to_learn_and_a_poor_one_widens_the_margin():
    times = 600.0 * np.arange(320)
    weather, margins = 5 * np.sin(times / 8000), []
    for told in weather, weather + 3 * np.sin(times / 1500):
        controller = room()
        controller.set_forecast(times, {"outside": told})
        air, steps = heat(controller, weather[:300])
        margins.append(steps[-1].back_offs["air_min"])
        assert np.mean(air < 16) <= 0.05
    assert margins[0] < 1e-4
    assert 0.1 < margins[1] < 0.3


def test_a_signal_is_interpolated_and_its_last_value_held():
    controller = room(**{"reference.state": 18.0})
    controller.set_forecast([0, 2400], {"outside": [0, 8]})
    air, _ = heat(controller, [0, 2, 4, 6, *[8] * 20], air=18.0)
    assert np.abs(controller.learner.residuals).max() < 1e-12
    assert air == pytest.approx(18)


def test_a_missing_short_or_stale_forecast_is_named():
    controller = room()
    assert "outside has no value yet" in heat(controller, [0])[1][0].warnings[0]
    controller.set_forecast([0, 9000], {"outside": [0, 0]})
    steps = heat(controller, np.zeros(20))[1]
    assert steps[0].warnings == ()
    assert "outside is short" in steps[10].warnings[0]
    assert "outside is stale: it ended 2400 s ago" in steps[19].warnings[0]


def test_one_source_does_not_erase_anothers_forecast():
    controller = room()
    controller.set_forecast([0], {"air_min": [19]})
    heat(controller, np.zeros(10), air=19.5)
    controller.set_forecast([0, 1e5], {"outside": [0, 0]})
    controller.set_forecast([12_000], {"air_min": [17]})
    air, _ = heat(controller, np.zeros(40), air=controller.estimate[0])
    assert air[[15, -1]] == pytest.approx([19, 17], abs=0.3)


@pytest.mark.parametrize(
    ("times", "values", "message"),
    [
        ([0, 1], {"outside": [1, np.nan]}, "outside holds nan"),
        ([0, 1], {"outside": [1, np.inf]}, "outside holds inf"),
        ([0, 1], {"air_min": [1, np.inf]}, "infinite air_min"),
        ([0, 1], {"outsid": [1, 2], "air_min": [30, 30]}, "'outsid'.*may name: outside, air_min"),
        ([0, 1], {"outside": [1]}, "1 value of outside, but 2 times"),
        ([1, 0], {"outside": [1, 2]}, "out of order"),
        ([], {"outside": []}, "empty"),
        ([0], {}, "empty"),
        (np.arange(200_000), {"outside": np.zeros(200_000)}, "past the limit"),
    ],
)
def test_a_bad_forecast_is_refused_whole(times, values, message):
    controller = room()
    controller.set_forecast([0], {"air_min": [18]})
    with pytest.raises(InputError, match=message):
        controller.set_forecast(times, values)
    assert heat(controller, np.zeros(20), air=19.0)[0][-1] == pytest.approx(18, abs=0.01)


def test_a_bound_that_cannot_be_met_gets_full_power_and_no_certificate():
    controller = room()
    controller.set_forecast([0, 12_000], {"air_min": [60, 16]})
    steps = heat(controller, np.zeros(60))[1]
    assert {step.doubt.cause for step in steps[:15]} == {Cause.SOFTENED}
    assert [step.command[0] for step in steps[:15]] == pytest.approx([4] * 15, abs=1e-3)
    assert steps[-1].certified
    assert steps[-1].samples == 59


def test_the_bounded_methods_name_the_one_that_takes_forecasts():
    with pytest.raises(InputError, match="method: adaptive"):
        make_controller(load_config("quadrotor")).set_forecast([0], {"x_max": [1]})
    with pytest.raises(InputError, match="method: adaptive"):
        room(method="sdp", **{"disturbance.radius": 0.1})
