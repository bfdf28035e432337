"""The defining properties of the ways and the speeds that are laid for a base."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmark.driving.bases import DIFFERENTIAL, SMALL_CAR, arc, configured, staircase
from drmpc_ros.navigation.following.arcs import manoeuvre
from drmpc_ros.navigation.following.joining import Joining
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.following.smoothing import smooth_line, turns
from drmpc_ros.references.polyline import Polyline
from support.paths import distances

BASE, CAR = (MotionLimits.of(configured(drive).problem) for drive in (DIFFERENTIAL, SMALL_CAR))
poses = st.tuples(st.floats(-4, 4), st.floats(-4, 4), st.floats(-3.2, 3.2)).map(np.array)


def route(points):
    return Route.create(np.column_stack([points, np.full(len(points), np.nan)]))


def length(paths):
    return sum(Polyline(points).length for points, _ in paths)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(poses, poses, st.booleans())
def test_a_manoeuvre_joins_two_poses_and_is_never_too_tight(start, goal, reverses):
    place, yaw = start[:2], start[2]
    for points, gear in manoeuvre(start, goal, 1.5, reverses):
        line = Polyline(points)
        assert gear > 0 or reverses
        assert points[0] == pytest.approx(place, abs=1e-5)
        assert abs(cmath.phase(gear * complex(*line.sides[0]) / cmath.rect(1, yaw))) < 0.021
        assert (np.abs(turns(line)) <= 1.001 * (line.lengths[1:] + line.lengths[:-1]) / 3).all()
        place, yaw = points[-1], cmath.phase(gear * complex(*line.sides[-1]))
    assert place == pytest.approx(goal[:2], abs=1e-4)
    assert abs(math.remainder(yaw - goal[2], math.tau)) < 0.011


@pytest.mark.parametrize(
    ("goal", "shortest"),
    [([5, 0, 0], 5), ([0, 2, math.pi], math.pi), ([0, 0, math.pi], 7 * math.pi / 3)],
)
def test_forward_manoeuvres_have_the_lengths_that_dubins_gives(goal, shortest):
    paths = manoeuvre(np.zeros(3), np.array(goal, float), 1.0, reverses=False)
    assert length(paths) == pytest.approx(shortest, rel=1e-4)


@pytest.mark.parametrize("limits", [BASE, CAR], ids=["base", "car"])
@pytest.mark.parametrize("origin", [0.0, 5e6])
def test_a_smooth_curve_stays_where_it_is(limits, origin):
    points, _ = smooth_line(Polyline(arc(1.0, 0, 5, (origin, origin), 150)), limits)
    assert np.abs(np.hypot(*(points - origin).T) - 1).max() < 1.5e-3


def test_a_corner_is_cut_by_no_more_than_the_rounding():
    corner = np.array([[0.0, 0], [2, 0], [2, 2]])
    points, _ = smooth_line(Polyline(corner), BASE)
    assert 0.5 * BASE.rounding < np.hypot(*(points - corner[1]).T).min() < 1.05 * BASE.rounding
    assert distances(points, corner).max() < BASE.rounding


def test_a_corner_is_opened_until_a_car_can_take_it():
    line = Polyline(smooth_line(Polyline(np.array([[0.0, 0], [5, 0], [5, 5]])), CAR)[0])
    assert np.abs(turns(line) / line.lengths[1:]).max() * CAR.drive.turning_radius < 1.15


@pytest.mark.parametrize("cell", [0.05, 0.1, 0.2])
@pytest.mark.parametrize("end", [(8, 0.9), (8, 3), (7, 6.5)])
def test_a_straight_line_on_a_grid_is_driven_at_full_speed(cell, end):
    pose = np.array([0, 0, math.atan2(end[1], end[0])])
    (segment,) = Joining(route(staircase([(0, 0), end], cell)), BASE, pose, 0.0).along(0.0)
    assert min(map(segment.speed, np.linspace(1, 7, 50))) == pytest.approx(BASE.cruise)


def test_the_speeds_keep_the_turn_rate_and_can_be_braked_for():
    hook = np.vstack([[0, 0], arc(0.15, -math.pi / 2, math.pi / 2, (2, 0.15)), [0, 0.3]])
    (segment,) = Joining(route(hook), BASE, np.zeros(3), 0.0).along(0.0)
    speeds = np.array([segment.speed(place) for place in segment.line.along])
    assert 1.3 < np.abs(speeds * segment.curvatures).max() <= DIFFERENTIAL["max_turn_rate"]
    assert (np.diff(speeds**2) / 2 / segment.line.lengths).min() > -DIFFERENTIAL["max_acceleration"]


def test_the_jitter_of_a_robot_that_stood_is_no_cusp():
    standing = [1.0, 0.0] + 0.003 * np.random.default_rng(0).standard_normal((200, 2))
    found = route(np.vstack([[0, 0], [0, 0], standing, [2, 0], [2, 0], [1, 0]]))
    assert found.ends == pytest.approx([2, 3], abs=0.05)


def test_a_point_given_twice_with_noise_hides_no_cusp():
    found = route(np.array([[0, 0], [1, 0], [1, 1e-3], [0, 0.2]]))
    assert found.ends == pytest.approx([1, 2.02], abs=0.01)


def test_each_side_keeps_the_pace_of_its_stamps():
    poses = np.array([[0, 0, 0], [1, 0, 0], [1 + 1e-7, 0, 0], [2, 0, 0.0]])
    found = Route.create(poses, np.array([0, 2, 3, 8.0]))
    assert found.pace(np.array([0.9, 1.1])) == pytest.approx([0.5, 0.2], abs=1e-3)


def test_a_long_path_is_laid_in_stretches():
    far = np.column_stack([np.linspace(0, 5000, 100_000), np.zeros(100_000)])
    (segment,) = Joining(route(far), BASE, np.zeros(3), 0.0).along(0.0)
    assert segment.continues and len(segment.origins) < 2100
