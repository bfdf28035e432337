"""The lag of a base's wheels is learned, and is not taken for slip."""

import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, SMALL_CAR, Base, Trip, arc, configured
from drmpc_ros.navigation.base.lag import LaggingBase


@pytest.mark.parametrize("lag", [0.01, 0.12, 0.3])
def test_the_lag_is_found_and_the_state_is_where_the_base_then_gets_to(lag):
    estimator, base = LaggingBase(configured(DIFFERENTIAL).problem), Base(lag=lag, gain=1.0)
    estimator.restart(base.measure())
    for step in range(160):
        command = np.array([0.5 + 0.3 * np.sin(step / 9), np.sin(step / 6)])
        base.drive(command, 0.05)
        estimator.update(measured := base.measure(), command[None], True)
    assert estimator.lag == pytest.approx(lag, abs=0.03)
    assert estimator.present == pytest.approx(measured)
    base.drive(np.zeros(2), 2.0)
    assert estimator.state == pytest.approx(base.pose, abs=0.03)


def test_a_car_that_has_not_steered_yet_knows_how_far_it_would_roll_on():
    estimator, car = LaggingBase(configured(SMALL_CAR).problem), Base(lag=0.3, gain=1.0)
    estimator.restart(car.measure())
    for step in range(60):
        car.drive(command := np.array([min(0.1 * step, 2.0), 0.0]), 0.05)
        estimator.update(car.measure(), command[None], True)
    car.drive(np.zeros(2), 3.0)
    assert estimator.coasting > 0.4
    assert estimator.state[0] + estimator.coasting == pytest.approx(car.pose[0], abs=0.08)


def test_the_slip_that_is_learned_is_the_true_one():
    waves = np.vstack([arc(0.5, -1.57, 0, (0, 0.5)), arc(0.5, 3.14, 0, (1, 0.5)), [1.5, -0.5]])
    run = Trip(configured(DIFFERENTIAL, 0.1), Base(lag=0.25, gain=0.8))
    run.controller.set_path(waves)
    assert run.run(8).controller.learner.steady[:2] == pytest.approx([-0.2, -0.24], abs=0.06)
