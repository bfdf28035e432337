"""The whole controller, on bases that lag and slip."""

import math

import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, OMNIDIRECTIONAL, SMALL_CAR, Base, Trip, configured
from drmpc_ros.navigation.perception.scan import Scan
from support.surroundings import BOX, gaps, post, wall

PERIOD, GOAL = 0.1, (4.0, 0.0)


def setting_out(drive=DIFFERENTIAL, lag=0, **values):
    config = configured(drive | {"footprint": BOX}, PERIOD, **values)
    trip = Trip(config, Base(wheelbase=drive.get("wheelbase")), lag)
    trip.controller.set_path([(0, 0), GOAL])
    return trip


def has_arrived(trip):
    return trip.steps[-1].arrived and math.dist(trip.plant.pose[:2], GOAL) <= 0.05


def seeing(trip, points):
    return lambda _: trip.controller.set_obstacles(points)


@pytest.mark.parametrize(
    ("drive", "lag"),
    [(DIFFERENTIAL, 1), (OMNIDIRECTIONAL, 0), (SMALL_CAR | {"max_speed": 1.0}, 0)],
    ids=["differential", "omnidirectional", "ackermann"],
)
def test_it_steps_round_a_post_that_is_dead_ahead(drive, lag):
    trip, points = setting_out(drive, lag), post(1.7, 0, 0.2)
    trip.controller.set_obstacles(points)
    last = trip.run(15).steps[-1]
    assert has_arrived(trip)
    assert gaps(trip.poses, points).min() > 0.05
    assert 0 < last.back_offs["obstacles"] < 0.1
    assert last.violation_rates["obstacles"] == 0


def test_it_waits_at_a_closed_gate_and_goes_on_when_that_opens():
    trip, gate = setting_out(), wall((1.5, -0.6), (1.5, 0.6))
    walls = np.vstack([wall((-1, y), (5, y)) for y in (-0.6, 0.6)])
    trip.run(5, seeing(trip, np.vstack([walls, gate])))
    assert trip.steps[-1].blocked
    assert not trip.steps[10].blocked
    assert 0.05 < gaps(trip.poses, gate).min() < 0.25
    trip.run(8, seeing(trip, walls))
    assert has_arrived(trip)
    assert not any(step.blocked for step in trip.steps[55:])


def test_it_brakes_while_the_scan_is_stale():
    trip = setting_out()
    trip.run(1.5, seeing(trip, [])).run(1.3)
    assert trip.steps[-1].command == pytest.approx(0)
    assert "scan is stale" in trip.steps[-1].reason
    trip.run(1, seeing(trip, []))
    assert trip.steps[-1].certified
    assert trip.steps[-1].command[0] > 0.5


def test_it_stops_for_a_wall_that_a_short_lidar_shows_late():
    trip = setting_out(DIFFERENTIAL | {"max_speed": 3.0, "max_acceleration": 1.0})
    trip.controller.set_path([(0, 0), (20, 0)])
    angles = np.linspace(-1.5, 1.5, 151)

    def scan(_):
        x, _, yaw = trip.plant.pose
        ranges = (4 - x) / np.maximum(np.cos(angles + yaw), 1e-9)
        trip.controller.set_scan(Scan(np.where(ranges < 1.2, ranges, np.inf), -1.5, 0.02, 0.1, 1.2))

    trip.run(7, scan)
    assert 0.6 < trip.commands[:, 0].max() < np.sqrt(2 * 1.0 * (1.2 - 0.25))
    assert 0.05 < gaps(trip.poses, wall((4, -5), (4, 5))).min() < 0.6


def test_it_works_its_way_out_from_inside_the_margin():
    trip, points = setting_out(), wall((-1, 0.23), (5, 0.23))
    apart = gaps(trip.run(6, seeing(trip, points)).poses, points)
    assert apart.min() > 0.015
    assert apart[-1] > 0.05
    assert (trip.steps[0].certified, trip.steps[-1].certified) == (False, True)


@pytest.mark.parametrize(
    ("start", "velocity", "strays"),
    [((5.5, 0), (-0.8, 0), True), ((2.2, -3.2), (0, 1), False)],
    ids=["oncoming", "crossing"],
)
def test_it_passes_someone_who_comes_on_and_waits_for_someone_who_crosses(start, velocity, strays):
    trip = setting_out()
    walk = start + PERIOD * np.arange(1, 122)[:, None] * velocity
    trip.run(12, lambda step: trip.controller.set_tracks({step // 7: (*walk[step], 0.25)}))
    assert has_arrived(trip)
    apart = [gaps(pose[None], walk[[step + 1]]) for step, pose in enumerate(trip.poses)]
    assert min(apart) > 0.25 + 0.05
    assert (np.abs(trip.poses[:, 1]).max() > 0.3) == strays
