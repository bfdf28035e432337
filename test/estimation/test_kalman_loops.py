"""The adaptive method with a sensor, on plants that its model gets wrong."""

import numpy as np
import pytest

from drmpc_ros import Controller, Cost, InputLimits, LinearSystem, Problem, Sensor, state_bounds


def controller_for(system, Q, R, limits, highest, noise, period, reference):
    problem = Problem.create(
        system,
        Cost.create(system, Q, R),
        horizon=20,
        period=period,
        constraints=state_bounds(system, max=highest, alpha=0.1),
        limits=InputLimits.create(system, *limits),
        sensor=Sensor.create(system, np.eye(1, system.n_states), noise),
    )
    return Controller(problem, reference=reference)


def cart_run(target, push, steps, wild=None):
    """A cart whose drive lags and is a fifth weaker than its model's, sensed to 20 mm."""
    system = LinearSystem.create([[0, 1], [0, 0]], [0, 1]).discretised(0.05)
    controller = controller_for(system, [10, 1], 0.1, (-4, 4), [1, np.inf], 0.02, 0.05, [target, 0])
    random, (x, v, a), positions, taken = np.random.default_rng(0), (0, 0, 0), [], []
    for tick in range(steps):
        seen = x + random.normal(0, 0.02 / 3) + 50 * (tick == wild)
        taken.append(controller.step(np.array([seen])))
        gust = push + random.normal(0, 0.1)
        for _ in range(5):
            a += 0.2 * (0.8 * taken[-1].command[0] - a)
            x, v = x + 0.01 * v, v + 0.01 * (a + gust)
        positions.append(x)
    return np.array(positions), taken


def test_a_steady_push_leaves_no_offset_and_the_start_is_gentle():
    positions, steps = cart_run(0.0, 0.5, 800)
    assert abs(positions[500:].mean()) < 0.003
    assert max(abs(step.command[0]) for step in steps[:20]) < 2


def test_a_cart_works_near_its_wall_and_ignores_a_wild_measurement():
    positions, steps = cart_run(1.5, 0.2, 600, wild=500)
    assert np.mean(positions > 1) <= 0.1 and positions[400:].mean() > 0.95
    assert np.ptp(positions[490:560]) < 0.06
    assert not steps[500].certified and np.mean([step.certified for step in steps]) > 0.95


@pytest.mark.parametrize("noise", [0.0, 0.32])
def test_a_heater_with_a_hidden_state_and_a_coarse_sensor_works_near_its_limit(noise):
    rates = LinearSystem.create(
        [[-1 / 20, 1 / 20], [0, -1 / 160]], [0, 0.6 / 160], offset=[0, 21 / 160]
    )
    system = rates.discretised(5)
    controller = controller_for(system, [1, 0], 1e-3, (0, 100), [50, np.inf], noise, 5, [55, 55])
    random, (sensor, body), readings, certified = np.random.default_rng(0), (30, 30), [], []
    for _ in range(500):
        readings.append(0.32 * round((sensor + random.normal(0, 0.04)) / 0.32))
        step = controller.step(np.array(readings[-1:]))
        certified.append(step.certified)
        for _ in range(5):
            body += (0.7 * step.command[0] + 23 - body) / 140 - 1e-5 * (body - 23) ** 2
            sensor += (body - sensor) / 25
    assert np.mean(np.array(readings) > 50) <= 0.1 and np.mean(certified) > 0.95
    assert np.mean(readings[300:]) > 50 - 2 * 0.32
