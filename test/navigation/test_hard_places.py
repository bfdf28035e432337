"""The whole controller where a noisy lidar shows only the near side of things."""

import itertools
import math

import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, SMALL_CAR, Base, Trip, configured
from support.rover import Rover
from support.surroundings import BOX, gaps, wall
from support.transforms import matrix

SLOW = {"kind": "differential", "max_speed": 0.26, "max_turn_rate": 1.8, "radius": 0.12}
BOXY = DIFFERENTIAL | {"footprint": BOX}
LONG = BOXY | {"min_speed": 0.0, "footprint": "0.7 0.3; -0.2 0.3; -0.2 -0.3; 0.7 -0.3"}
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
U_TURN = [(0, 0), (4, 0), (4, 2.5), (0, 2.5)]


def walls(*corners):
    """Return posts that overlap, along the lines between the corners."""
    points = np.vstack([wall(*pair)[::2] for pair in itertools.pairwise(corners)])
    return np.c_[points, np.full(len(points), 0.03)]


def driven(drive, posts, path, seconds, base=None, period=0.1):
    trip, random = Trip(configured(drive, period), base or Base()), np.random.default_rng(0)
    trip.controller.set_path(path)

    def look(_):
        x, y, yaw = trip.plant.pose
        ranges = Rover(x, y, yaw).ranges(matrix(), ANGLES, posts) + random.normal(0, 0.008, 360)
        met = ranges < 8
        echoes = complex(x, y) + ranges[met] * np.exp(1j * (ANGLES[met] + yaw))
        trip.controller.set_obstacles(np.c_[echoes.real, echoes.imag])

    return trip.run(seconds, look)


def test_a_slow_base_settles_on_one_side_of_a_pocket():
    pocket = walls((2.5, 0.8), (3.5, 0.8), (3.5, -0.8), (2.5, -0.8))
    assert driven(SLOW, pocket, [(0, 0), (6, 0)], 45).is_parked_at((6, 0))


def test_it_does_not_circle_for_ever_round_a_box_on_its_goal():
    box = walls((1.4, -0.6), (1.4, 0.6), (2.6, 0.6), (2.6, -0.6), (1.4, -0.6))
    trip = driven(BOXY, box, [(0, 0), (2, 0)], 45)
    assert all(step.blocked for step in trip.steps[-30:])
    assert gaps(trip.poses, box[:, :2]).min() > 0.03 + 0.025


@pytest.mark.parametrize(
    "posts",
    [[[3, 0, 0.3], [4.3, 2.2, 0.2]], [[4.5, 1.5, 0.3]]],
    ids=["on both sides of the turn", "just past a corner"],
)
def test_a_long_base_finds_its_way_round_a_u_turn(posts):
    trip = driven(LONG, posts, U_TURN, 30)
    assert trip.is_parked_at(U_TURN[-1])
    assert trip.steps[-1].violation_rates["obstacles"] == 0


def test_a_car_whose_speed_lags_stops_short_of_a_wall():
    car = SMALL_CAR | {"max_speed": 1.5, "max_acceleration": 3.0, "footprint": BOX}
    base, posts = Base(lag=0.35, gain=1.1, wheelbase=car["wheelbase"]), walls((4, -4), (4, 4))
    trip = driven(car, posts, [(0, 0), (8, 0)], 7, base, period=0.05)
    assert trip.steps[-1].blocked
    assert gaps(trip.poses, posts[:, :2]).min() > 0.03 + 0.05


def test_a_late_base_that_starts_beside_a_wall_does_not_swing_into_it():
    posts = walls((-1, 0.26), (2, 0.26))
    trip = driven(BOXY, posts, [(0, 0), (3, 0)], 15, Base(lag=0.3, gain=1.1), period=0.05)
    assert trip.is_parked_at((3, 0))
    assert gaps(trip.poses, posts[:, :2]).min() > 0.03 + 0.015
