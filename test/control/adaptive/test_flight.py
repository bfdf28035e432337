"""The shipped drones, on a MuJoCo quadrotor with its own attitude loop, wind and noisy sensors."""

import pytest

from drmpc_ros import load_config

pytest.importorskip("mujoco")
from benchmark.flight.fence import by_hand, learned

SECONDS = 80


@pytest.fixture(scope="module")
def flight():
    return learned(load_config("drone"), SECONDS)


def test_it_is_certified_and_learns_from_the_states_alone(flight):
    assert flight.certified >= 0.99
    assert flight.steps[-1].samples >= 0.99 * len(flight.steps)
    assert flight.violations <= 0.05


def test_a_nominal_mpc_that_keeps_further_away_still_crosses_the_fence_more_often(flight):
    rival = by_hand(load_config("drone"), SECONDS, margin=0.025)
    assert flight.distance < min(rival.distance, 0.04)
    assert flight.violations <= rival.violations


@pytest.mark.parametrize("seed", [0, 1])
def test_a_run_of_violations_does_not_throw_a_slow_plant_far_back(seed):
    flight = learned(load_config("quadrotor", ["method=adaptive"]), 30, seed=seed)
    assert flight.certified >= 0.99
    assert flight.gaps[300:].max() < 0.15
    assert flight.violations <= 0.1
