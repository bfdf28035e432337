"""The whole controller, on plants whose actuators, parameters or readings are not as it is told."""

import math

import casadi
import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, Base, Trip, arc, configured
from benchmark.estimation.actuators import at_a_wall
from drmpc_ros import (
    Controller,
    Cost,
    InputError,
    InputLimits,
    LinearSystem,
    NonlinearSystem,
    Problem,
    Sensor,
    make_controller,
    simulate,
    state_bounds,
)
from drmpc_ros.config.loading import config_from_values
from support.estimating import Slider

CART = {
    "period": 0.05,
    "horizon": 15,
    "model.continuous": True,
    "model.states": ["x", "v"],
    "model.inputs": ["force"],
    "model.equations.x": "v",
    "model.equations.v": "force / mass",
    "model.parameters.mass": 1.0,
    "cost.Q": [10.0, 1.0],
    "cost.R": 0.1,
    "input.min": -4.0,
    "input.max": 4.0,
    "reference.state": [1.0, 0.0],
}
MASS = {"model.estimate.mass.min": 0.5, "model.estimate.mass.max": 2.0}


def test_a_cart_whose_drive_lags_by_six_periods_keeps_its_level_at_the_wall():
    outcome = at_a_wall({"lag": 0.31}, steps=400)
    assert outcome.violations <= 0.1 and outcome.distance < 0.1
    assert outcome.lag == pytest.approx(0.31, rel=0.15)


def test_a_base_learns_its_wheels_by_the_same_means():
    waves = np.vstack([arc(0.5, -1.57, 0, (0, 0.5)), arc(0.5, 3.14, 0, (1, 0.5)), [1.5, -0.5]])
    trip = Trip(configured(DIFFERENTIAL, 0.1), Base(lag=0.25, gain=0.8))
    trip.controller.set_path(waves)
    found = trip.run(8).steps[-1].parameters
    assert [found["speed.lag"], found["turn_rate.lag"]] == pytest.approx([0.25] * 2, abs=0.04)
    assert [found["speed.gain"], found["turn_rate.gain"]] == pytest.approx([0.8, 0.76], abs=0.06)


@pytest.mark.parametrize("zero", [0.0, 273.15])
@pytest.mark.parametrize("start", [15.0, 18.0])
def test_a_room_with_hidden_walls_is_heated_alike_in_celsius_and_in_kelvin(zero, start):
    A = np.array([[-5.8333e-4, 5.5556e-4, 0], [5e-5, -6.5e-5, 1e-5], [0, 2.5e-6, -2.5e-6]])
    outside = -A.sum(axis=1) * (15 + zero)
    system = LinearSystem.create(A, [0.004, 0, 0], offset=outside).discretised(60)
    problem = Problem.create(
        system,
        Cost.create(system, [1, 0, 0], 1),
        horizon=20,
        constraints=state_bounds(system, max=[20 + zero, np.inf, np.inf], alpha=0.05),
        limits=InputLimits.create(system, 0, 1),
        sensor=Sensor.create(system, [1, 0, 0], 0.1),
    )
    controller = Controller(problem, reference=np.array([21, 15, 15]) + zero)
    room, random, air = np.full(3, start + zero), np.random.default_rng(0), []
    for step in range(150):
        heating = controller.step(random.normal(room[:1], 0.03)).command[0]
        if step == 0:
            assert controller.estimate == pytest.approx(room, abs=0.1 * (start - 14))
        for _ in range(6):
            room = room + 10 * (A @ room + outside + [0.004 * heating, 0, 0])
        air.append(room[0] - zero)
    assert np.mean(np.array(air) > 20) <= 0.05 and air[-1] > 19.7


@pytest.mark.parametrize("noise", [0.0, 0.1])
@pytest.mark.parametrize("when", [0, 1, 3, 15])
def test_an_oven_whose_thermometer_once_reads_zero_gets_one_bad_command(when, noise):
    system = LinearSystem.create(0.99, 2, offset=2.93)
    problem = Problem.create(
        system,
        Cost.create(system, 1, 10),
        horizon=10,
        constraints=state_bounds(system, max=355, alpha=0.05),
        limits=InputLimits.create(system, 0, 1),
        sensor=Sensor.create(system, noise=noise) if noise else None,
    )
    controller, oven, commands, heat = Controller(problem, reference=350), 350.0, [], []
    for step, draught in enumerate(np.random.default_rng(0).normal(0, 0.03, 60)):
        commands.append(controller.step([0.0 if step == when else oven]).command[0])
        heat.append(oven := 0.99 * oven + 2 * commands[-1] + 2.93 + draught)
    assert np.count_nonzero(np.array(commands) > 0.5) <= 1
    assert max(heat) < 352 and np.abs(np.array(heat[30:]) - 350).max() < 0.3


def test_a_pendulum_in_a_strong_wind_comes_to_rest_where_it_should():
    system = NonlinearSystem.create(
        lambda x, u, load: [x[1], u[0] + load[0] - 9.81 * casadi.sin(x[0]) - 0.2 * x[1]],
        ["angle", "rate"],
        ["torque"],
        loads=["wind"],
    ).discretised(0.05)
    controller = Controller(Problem.create(system, Cost.create(system, [10, 1], 0.1), 15))
    angle = rate = 0.0
    for _ in range(100):
        step = controller.step([angle, rate])
        for _ in range(50):
            rate += 0.001 * (step.command[0] + 3 - 9.81 * math.sin(angle) - 0.2 * rate)
            angle += 0.001 * rate
    assert abs(angle) < 0.001 and step.parameters["wind"] == pytest.approx(3, rel=0.01)


def test_a_stated_value_that_changes_live_is_where_its_estimate_begins_again():
    controller, plant = make_controller(config_from_values(CART | MASS)), Slider(mass=1.4)

    def run(steps):
        for _ in range(steps):
            plant.drive((step := controller.step(plant.state)).command[0])
        return step.parameters["mass"]

    assert run(80) == pytest.approx(1.4, rel=0.05)
    controller.retune(config_from_values(CART | MASS | {"cost.R": 0.2}).problem)
    assert run(3) == pytest.approx(1.4, rel=0.05)
    controller.retune(config_from_values(CART | MASS | {"model.parameters.mass": 1.8}).problem)
    assert run(3) == pytest.approx(1.8, rel=0.05)


def test_the_simulated_plant_has_the_true_values_and_else_the_stated_ones():
    stated = {"input.gain": 0.5, "input.lag": 0.2, "input.learn": False}
    true = {"plant.gain": 0.8, "plant.lag": 0.1, "plant.parameters.mass": 2.0}
    for values, plant in (
        (stated, Slider(gain=0.5, lag=0.2)),
        (stated | true, Slider(gain=0.8, lag=0.1, mass=2)),
    ):
        run, plant.noise = simulate(config_from_values(CART | values), 20), 0.0
        for command in run.commands[:, 0]:
            plant.drive(command)
        assert run.states[-1] == pytest.approx(plant.state, abs=2e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"input.gain": 0.0}, "input.gain is 0"),
        ({"input.gain": [1.0, 2.0]}, "input.gain"),
        ({"input.lag": -0.1}, "input.lag is -0.1"),
        ({"input.lag": 1e9}, "input.lag .* a state in the model"),
        ({"plant.gain": [1.0, 2.0]}, "plant.gain"),
        ({"model.estimate.mass.min": 0.5}, "model.estimate.mass.max"),
        (MASS | {"model.estimate.mass.min": 3.0}, "model.estimate.mass.min is 3"),
        (MASS | {"model.estimate.mass.min": 1.5}, "model.parameters.mass is 1, .* 1.5 to 2"),
        ({"model.estimate.m.min": 0.0, "model.estimate.m.max": 1.0}, "model.estimate.m .* mass"),
        ({"sensor.outputs": ["x", "speed"]}, "sensor.outputs has speed"),
        ({"sensor.outputs": ["x", "x"]}, "sensor.outputs has x twice"),
        ({"sensor.outputs": ["x"], "sensor.C": [1.0, 0.0]}, "both set"),
        ({"sensor.outputs": ["x"], "sensor.noise": [1.0, 2.0]}, "sensor.noise"),
    ],
)
def test_a_mistake_names_its_key(values, message):
    with pytest.raises(InputError, match=message):
        config_from_values(CART | values)
