"""A sensor that reads terms, on plants that are integrated here."""

import math

import numpy as np
import pytest

from drmpc_ros import AssumptionError, LinearSystem, NonlinearSystem, Sensor
from support.estimating import PERIOD, Watcher

BEACON = complex(3, 2)


def rover():
    """Its radar gives the range and the bearing of a beacon, and it has a compass."""
    return NonlinearSystem.from_equations(
        {"x": "speed * cos(yaw)", "y": "speed * sin(yaw)", "yaw": "turn"},
        ["x", "y", "yaw"],
        ["speed", "turn"],
        terms={"range": "hypot(3 - x, 2 - y)", "bearing": "atan2(2 - y, 3 - x) - yaw"},
        angles=["yaw"],
    ).discretised(PERIOD)


def test_a_rover_is_located_by_range_and_a_bearing_that_wraps():
    sensor = Sensor.create(rover(), outputs=["range", "bearing", "yaw"], noise=[0.06, 0.03, 0.03])
    watcher, random = Watcher(rover(), sensor=sensor), np.random.default_rng(0)
    place, yaw, errors = complex(5, -1), 2.0, []
    for _ in range(200):
        seen = (BEACON - place) * np.exp(-1j * yaw)
        reading = random.normal([abs(seen), np.angle(seen), yaw], [0.02, 0.01, 0.01])
        reading[2] = math.remainder(reading[2], math.tau)
        errors.append(abs(complex(*watcher.see(reading)[:2]) - place))
        watcher.send([1.0, 1.5])
        for _ in range(10):
            place += 0.005 * np.exp(1j * (yaw + 0.00375)) * random.normal(1, 0.1)
            yaw += 0.0075
    # One reading alone is off by about 0.05.
    assert sensor.angles == (1, 2) and watcher.estimator.settled
    assert errors[0] < 0.2 and np.mean(errors[50:]) < 0.02


def test_matrices_may_be_read_through_a_term():
    tank = LinearSystem.create([[0.95, 0], [0.05, 0.95]], [0.05, 0], states=["upper", "lower"])
    sensor = Sensor.create(tank, outputs=["flow"], noise=0.003, terms={"flow": "sqrt(lower)"})
    watcher, levels = Watcher(tank, sensor=sensor), np.array([4.0, 4.0])
    assert watcher.see(np.sqrt(levels[1:])) == pytest.approx(levels, abs=0.01)
    for _ in range(60):
        watcher.send([2.0])
        levels = levels + 0.05 * np.array([2 - levels[0], levels[0] - levels[1]])
        estimate = watcher.see(np.sqrt(levels[1:]))
    assert estimate == pytest.approx(levels, abs=0.02)


def test_hidden_states_of_a_model_in_kelvin_start_near_the_reading():
    equations = {"probe": "(wall - probe) / 5", "wall": "u - 1e-10 * (wall**4 - 293**4)"}
    furnace = NonlinearSystem.from_equations(equations, ["probe", "wall"], ["u"]).discretised(1)
    watcher = Watcher(furnace, limit=50, sensor=Sensor.create(furnace, outputs=["probe"], noise=1))
    assert watcher.see(np.array([600.0])) == pytest.approx([600, 600], abs=1)


def test_either_sign_of_a_measured_quaternion_gives_the_same_estimate():
    equations = {"w": "-z * r / 2", "x": "y * r / 2", "y": "-x * r / 2", "z": "w * r / 2", "r": "u"}
    body = NonlinearSystem.from_equations(equations, list(equations), ["u"], quaternions=[*"wxyz"])
    body = body.discretised(PERIOD)
    watcher = Watcher(body, sensor=Sensor.create(body, outputs=[*"wxyz"], noise=0.003))
    for step in range(40):
        half = 2.0 * step * PERIOD / 2
        estimate = watcher.see((-1) ** step * np.array([math.cos(half), 0, 0, math.sin(half)]))
    assert estimate == pytest.approx([math.cos(half), 0, 0, math.sin(half), 2], abs=0.01)


def test_a_state_that_no_term_shows_is_named():
    with pytest.raises(AssumptionError, match=r"not detectable.* mostly in y,"):
        Watcher(rover(), sensor=Sensor.create(rover(), outputs=["left"], terms={"left": "2 * x"}))
