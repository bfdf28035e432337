"""The simulated plant of a true drive, and the shipped car."""

import math

import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, configured
from drmpc_ros import load_config, make_plant, simulate


def test_the_wheels_lag_and_slip_as_the_keys_say():
    plant = make_plant(
        configured(DIFFERENTIAL, plant__lag=0.2, plant__slip=0.1, plant__heading=1.0)
    )
    for _ in range(10):
        plant.step(np.array([0.5, 0.0]))
    gone = 0.9 * 0.5 * (0.5 - 0.2 * (1 - math.exp(-2.5)))
    assert plant.state == pytest.approx([gone * math.cos(1), gone * math.sin(1), 1.0])


def test_the_shipped_car_keeps_to_its_side_of_the_edge_and_parks():
    run = simulate(load_config("car", ["period=0.1"]), 250)
    assert run.violations()["edge"].mean() <= 0.05 and run.states[:, 1].max() > 3.2
    assert run.states[-1, :2] == pytest.approx([190, 0], abs=0.15) and run.commands[-1, 0] < 1e-9
