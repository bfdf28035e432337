"""Slowing a trajectory, against the stretch that each limit calls for in closed form."""

import math

import numpy as np
import pytest

from drmpc_ros import load_config
from drmpc_ros.references.slowing import slowed
from drmpc_ros.references.trajectory import Trajectory
from support.arm import MODEL

# Joints of unit inertia under effort control, of which the first bears a weight of 3.
MASSES = ["model.A=0 0 1 0; 0 0 0 1; 0 0 0 0; 0 0 0 0", "model.B=0 0; 0 0; 1 0; 0 1"]
MASSES += ["model.offset=0 0 -3 0", "input.rate_max=inf"]


def stretch(overrides, positions, speeds=None):
    """Return by what factor a motion of one second is slowed."""
    problem = load_config(MODEL, overrides).problem
    times = np.linspace(0, 1, 201)
    states = np.full((len(times), 4), np.nan)
    states[:, 0] = positions(times)
    states[:, 1] = 0.0
    if speeds:
        states[:, 2] = speeds(times)
    result = slowed(problem, Trajectory.create(problem.system, times, states), [2, 3])
    assert np.array_equal(result.states[:, :2], states[:, :2])
    assert result.states[:, 2] * result.times[-1] == pytest.approx(states[:, 2], nan_ok=True)
    return result.times[-1]


@pytest.mark.parametrize("speed", [1.6, -4.0, 300.0])
def test_a_speed_is_cut_to_nine_tenths_of_its_limit(speed):
    assert stretch([], lambda t: speed * t) == pytest.approx(abs(speed) / 1.35, rel=0.03)


def test_what_is_within_the_limits_keeps_its_times_even_with_corners():
    assert stretch([], lambda t: 1.5 * np.abs(t - 0.5)) == 1.0


def test_an_effort_is_cut_to_the_room_that_gravity_leaves():
    found = stretch([*MASSES, "input.min=-5", "input.max=5"], lambda t: 4 * t**2, lambda t: 8 * t)
    assert found == pytest.approx(math.sqrt(8 / (0.9 * 2)), rel=0.03)


def test_a_bound_on_a_velocity_counts_and_a_weight_that_is_too_heavy_does_not():
    assert stretch([*MASSES, "state.max=inf inf 1 inf"], lambda t: 2 * t) == pytest.approx(
        2 / 0.9, rel=0.03
    )


def test_a_limit_on_the_input_rate_counts():
    overrides = ["input.min=-99", "input.max=99", "input.rate_max=1"]
    found = stretch(overrides, lambda t: 4 * t**2, lambda t: 8 * t)
    assert found == pytest.approx(math.sqrt(8 / 0.9), rel=0.03)
