"""Gains and lags are found in closed loop, and the noise is never taken for them."""

import numpy as np
import pytest

from drmpc_ros import LinearSystem, NonlinearSystem, Sensor
from drmpc_ros.model.actuator import ActuatorSettings
from support.estimating import PERIOD, Slider, Watcher


def cart(delay=0, units=(1, 1, 1)):
    x, v, force = units
    rates = LinearSystem.create(
        [[0, x / v], [0, 0]], [0, v / force], inputs=["force"], delay_steps=delay
    )
    return rates.discretised(PERIOD)


def assert_found(watcher, gain, lag, name="force"):
    assert watcher.parameters[f"{name}.gain"] == pytest.approx(gain, rel=0.1)
    assert watcher.parameters[f"{name}.lag"] == pytest.approx(lag, rel=0.15, abs=0.01)


@pytest.mark.parametrize("world", [{}, {"colour": 0.95}, {"noise": 0.0}, {"load": 1.0}], ids=str)
@pytest.mark.parametrize(("gain", "lag"), [(0.7, 0.0), (1.0, 0.07), (1.4, 0.31)])
def test_a_gain_and_a_lag_are_found(gain, lag, world):
    watcher = Watcher(cart()).run(Slider(gain=gain, lag=lag, **world), 150)
    assert_found(watcher, gain, lag)
    assert lag <= watcher.estimator.dynamics.lag_bound[0] < 1.5 * lag + 0.02


def test_behind_a_delay():
    assert_found(Watcher(cart(3)).run(Slider(delay=3, gain=0.7, lag=0.15), 150), 0.7, 0.15)


def test_through_a_noisy_position_alone():
    watcher = Watcher(cart(), sensor=Sensor.create(cart(), [1, 0], 0.01))
    watcher.run(Slider(gain=0.7, lag=0.2), 350, read=lambda s: s.random.normal([s.x], 0.003))
    assert_found(watcher, 0.7, 0.2)


def test_through_an_accelerometer():
    equations = {"x": "v", "v": "felt"}
    system = NonlinearSystem.from_equations(
        equations, ["x", "v"], ["force"], terms={"felt": "force"}
    )
    system = system.discretised(PERIOD)
    watcher = Watcher(
        system, sensor=Sensor.create(system, outputs=["x", "felt"], noise=[0.03, 0.3])
    )
    watcher.run(
        Slider(gain=0.7), 150, read=lambda s: s.random.normal([s.x, 0.7 * s.force], [0.01, 0.1])
    )
    assert_found(watcher, 0.7, 0.0)


def test_where_the_input_enters_as_its_cube():
    system = NonlinearSystem.from_equations({"x": "u + u**3 - x"}, ["x"], ["u"])
    watcher = Watcher(system.discretised(PERIOD))
    random, x, valve = np.random.default_rng(0), 0.0, 0.0
    for command in np.repeat(random.uniform(-1.5, 1.5, 10), 12):
        watcher.see(np.array([x]))
        watcher.send([command])
        for _ in range(50):
            valve += 0.001 * (0.7 * command - valve) / 0.2
            x += 0.001 * (valve + valve**3 - x + random.normal(0, 0.3))
    assert_found(watcher, 0.7, 0.2, "u")


def test_each_of_three_coupled_inputs_has_its_own_and_an_idle_one_keeps_what_it_was_given():
    mixing = np.array([[1.0, 0.5, 1.0], [-0.4, 1.0, 1.0]])
    watcher = Watcher(LinearSystem.create(-np.eye(2), mixing).discretised(PERIOD))
    random, x, outputs = np.random.default_rng(0), np.zeros(2), np.zeros(3)
    for command in np.repeat(random.uniform(-2, 2, (15, 3)) * [1, 1, 0], 8, axis=0):
        watcher.see(x)
        watcher.send(command)
        for _ in range(20):
            outputs += (1 - np.exp(-0.0025 / np.array([0.3, 0.08, 0.5]))) * (command - outputs)
            x = x + 0.0025 * (mixing @ ([1, 0.6, 2] * outputs) - x + random.normal(0, 0.3, 2))
    assert_found(watcher, 1.0, 0.3, "u1")
    assert_found(watcher, 0.6, 0.08, "u2")
    assert (watcher.parameters["u3.gain"], watcher.parameters["u3.lag"]) == (1, 0)
    assert watcher.estimator.dynamics.lag_bound[2] == np.inf


@pytest.mark.parametrize("stiffness", [8, 100])
@pytest.mark.parametrize(
    ("world", "jitter"), [({}, 0), ({"colour": 0.95, "noise": 1.0}, 0), ({}, 0.01)], ids=str
)
def test_feedback_on_coloured_noise_or_noisy_readings_changes_nothing(world, jitter, stiffness):
    watcher = Watcher(cart())
    watcher.run(Slider(**world), 500, 0.0, stiffness, lambda s: s.random.normal(s.state, jitter))
    assert set(watcher.series("force.gain")) == {1} and set(watcher.series("force.lag")) == {0}


def test_what_was_learned_rests_in_a_calm_and_follows_a_change():
    watcher = Watcher(cart()).run(plant := Slider(lag=0.2, colour=0.9), 150).run(plant, 600, 0.0)
    assert np.ptp(watcher.series("force.lag")[300:]) == 0
    plant.gain, plant.lag = 0.6, 0.0
    assert_found(watcher.run(plant, 250), 0.6, 0.0)


def test_units_make_no_difference():
    units = np.array([1e6, 1e-4])
    theirs, plant = Watcher(cart(units=(*units, 1e3)), limit=4e3), Slider(gain=0.7, lag=0.2)
    ours = Watcher(cart())
    for step in range(80):
        ours.see(plant.state)
        theirs.see(units * plant.state)
        ours.send([command := (-1) ** (step // 15)])
        theirs.send([1e3 * command])
        plant.drive(command)
    assert_found(ours, 0.7, 0.2)
    assert theirs.parameters == pytest.approx(ours.parameters, rel=1e-5)


def test_a_machine_that_is_stuck_is_not_taken_for_a_weak_one():
    assert set(Watcher(cart()).run(Slider(gain=0.0), 150).series("force.gain")) == {1}


def test_with_learning_off_the_given_values_hold():
    given = ActuatorSettings.create(cart(), gain=0.8, lag=0.1, learn=False)
    watcher = Watcher(cart(), actuators=given).run(Slider(lag=0.3), 100)
    assert watcher.parameters == pytest.approx({"force.gain": 0.8, "force.lag": 0.1})
    assert watcher.estimator.dynamics.lag_bound == pytest.approx([0.1])


def test_a_short_period_spreads_the_search_and_still_knows_where_the_actuator_stands():
    system = LinearSystem.create(-1, 1, inputs=["force"]).discretised(0.005)
    watcher, x, force, random = Watcher(system), 0.0, 0.0, np.random.default_rng(0)
    for command in np.repeat(random.uniform(-2, 2, 20), 5):
        watcher.see(np.array([x]))
        if watcher.parameters["force.lag"]:
            assert watcher.estimator.dynamics.actuators.output == pytest.approx([force], abs=0.25)
        watcher.send([command])
        for _ in range(50):
            force += 1e-4 * (command - force) / 0.03
            x += 1e-4 * (force - x + random.normal(0, 0.1))
    assert watcher.parameters["force.lag"] == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("usable", [8, 14, 15])
def test_a_window_that_is_nearly_all_gaps_leaves_the_estimates_finite(usable):
    watcher = Watcher(cart())
    observe = watcher.learner.observe

    def with_gaps(estimator, residual):
        observe(estimator, residual if len(watcher.history) % 100 < usable else None)

    watcher.learner.observe = with_gaps
    watcher.run(Slider(gain=0.6), 250)
    assert np.isfinite(list(watcher.parameters.values())).all()
