"""Cars that are known by their wheelbase and limits alone, against models with tyres."""

import math

import numpy as np
import pytest

from benchmark.driving.bases import SMALL_CAR, Base, Trip, configured
from benchmark.driving.tyres import WholeRaceCar, lap, race_car_equations, slalom_run
from support.paths import distances


def test_a_race_car_keeps_within_40_mm_at_2_m_per_s():
    run, errors = lap(configured(SMALL_CAR), seconds=8)
    assert np.median(run.commands[:, 0]) > 1.95 and errors.max() < 0.04


def test_given_its_own_equations_it_keeps_within_7_mm():
    run, errors = lap(race_car_equations(), 4, WholeRaceCar)
    assert run.length > 7.8 and errors[20:].max() < 0.007


@pytest.mark.parametrize("speed", [15.0, 25.0])
def test_a_road_car_runs_a_slalom_against_its_lane_within_its_level(speed):
    pytest.importorskip("vehiclemodels")
    run, sideways = slalom_run(speed, bound=1.3, alpha=0.05, waves=3)
    assert np.mean(sideways > 1.3) <= 0.05 and 1.15 < sideways.max() < 1.5
    assert run.commands[-100:, 0].min() > 0.95 * speed


@pytest.mark.parametrize(
    ("min_speed", "goal"), [(-1.0, [0.0, 0.5, 0.0]), (0.0, [-1.0, 0.0, math.pi])]
)
def test_a_car_parks_beside_itself_and_turns_round(min_speed, goal):
    run = Trip(configured(SMALL_CAR | {"min_speed": min_speed}, 0.1), Base(wheelbase=0.3302))
    run.controller.set_reference(goal)
    assert run.run(25).is_parked_at(goal)


def test_a_path_that_keeps_coming_does_not_upset_a_turn_toward_it():
    path, random = np.array([[0.0, 0.0], [-3.0, 0.0]]), np.random.default_rng(0)
    run = Trip(configured(SMALL_CAR | {"min_speed": 0.0}, 0.1), Base(wheelbase=0.3302))
    run.run(15, lambda _: run.controller.set_path(path + 0.005 * random.normal(size=2)))
    assert run.is_parked_at(path[-1]) and run.length < 12


def test_a_car_changes_gear_at_a_cusp_of_a_path_without_headings():
    path = np.array([[0.0, 0.0], [2.0, 0.0], [0.5, 0.0]])
    run = Trip(configured(SMALL_CAR, 0.1), Base(wheelbase=0.3302))
    run.controller.set_path(path)
    assert run.run(10).is_parked_at(path[-1]) and run.poses[:, 0].max() > 1.93
    assert distances(run.poses[:, :2], path).max() < 0.05


def test_a_car_that_is_stopped_in_a_bend_keeps_to_its_path():
    run, _ = lap(configured(SMALL_CAR | {"max_acceleration": 1.0}), seconds=3)
    run.controller.stop()
    speeds = run.run(2.2).commands[-44:, 0]
    assert np.diff(speeds[:35]) == pytest.approx(-0.05, abs=1e-3) and abs(speeds[-1]) < 1e-9
    assert distances(run.poses[:, :2], run.path).max() < 0.04
