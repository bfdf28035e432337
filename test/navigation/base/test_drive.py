import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from drmpc_ros.navigation.base.look_ahead import LookAheadDrive, Steering

BURGER = LookAheadDrive(0.1, 0.22, 2.84, 0.05)
ANGLES = st.floats(-math.pi, math.pi)
DRIVES = st.builds(
    LookAheadDrive,
    st.floats(0.02, 1),
    st.floats(0.05, 5),
    st.floats(0.1, 20),
    st.floats(0.01, 1),
)


def rolled(drive, speed, turn_rate, heading):
    """Integrate the unicycle, and return the move of the point ahead."""

    def rates(_, pose):
        return speed * math.cos(pose[2]), speed * math.sin(pose[2]), turn_rate

    ends = solve_ivp(rates, (0, drive.period), [0, 0, heading], rtol=1e-10, atol=1e-12).y
    points = ends[:2] + drive.look_ahead * np.array([np.cos(ends[2]), np.sin(ends[2])])
    return points[:, -1] - points[:, 0]


@given(DRIVES, ANGLES, ANGLES, st.sampled_from([0.0, 0.4, 1.0]))
def test_the_point_lands_where_an_integrator_would(drive, heading, direction, share):
    velocity = share * drive.speed * np.array([math.cos(direction), math.sin(direction)])
    twist = drive.twist(velocity, heading)
    assert rolled(drive, *twist, heading) == pytest.approx(velocity * drive.period, abs=1e-8)
    assert drive.velocity(*twist, heading) == pytest.approx(velocity, abs=1e-9)


@given(DRIVES, ANGLES, st.floats(-100, 100), st.floats(-100, 100))
def test_no_velocity_breaks_a_limit(drive, heading, x, y):
    speed, turn_rate = drive.twist((x, y), heading)
    assert abs(speed) <= drive.max_speed and abs(turn_rate) <= drive.max_turn_rate


def test_the_tighter_limit_sets_the_speed():
    assert BURGER.speed == 0.22
    assert LookAheadDrive(0.05, 0.22, 2.0, 0.05).speed == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("seen_every", [1, 3])
def test_steering_allows_for_delay_and_for_missed_states(delay, seen_every):
    steering, heading, queue = Steering(BURGER, delay), 2.0, [(0.0, 0.0)] * delay
    for step in range(12):
        if step % seen_every == 0:
            steering.see(heading)
        queue.append(steering.twist((0.2, 0.0)))
        speed, turn_rate = queue.pop(0)
        move = rolled(BURGER, speed, turn_rate, heading)
        assert move == pytest.approx([0.01 * (step >= delay), 0.0], abs=1e-8)
        heading += turn_rate * BURGER.period
