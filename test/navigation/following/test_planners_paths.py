"""Paths as grid planners and recorders write them, and changes while a base drives."""

import math

import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, OMNIDIRECTIONAL, Base, Trip, arc, configured
from drmpc_ros import InputError
from drmpc_ros.navigation.following.orientations import as_meant
from drmpc_ros.navigation.following.route import Route
from drmpc_ros.navigation.following.smoothing import denoised
from support.surroundings import BOX, gaps, wall

WEST = np.c_[np.linspace(0, -2, 41), np.zeros((41, 2))]


def trip(path, drive=DIFFERENTIAL, base=None, **values):
    started = Trip(configured(drive, 0.1, **values), base or Base())
    started.controller.set_path(path)
    return started


@pytest.mark.parametrize("drive", [DIFFERENTIAL, OMNIDIRECTIONAL], ids=["differential", "omni"])
def test_a_path_whose_yaws_were_left_at_zero_is_driven_forward(drive):
    run = trip(WEST, drive, Base((0, 0, math.pi))).run(10)
    assert run.is_parked_at(WEST[-1])
    under_way = run.poses[:, 0] > -1.8
    assert np.cos(run.poses[under_way, 2]).max() < -0.99


def test_they_mean_reversing_if_the_key_says_so():
    run = trip(WEST, reference__orientations="use").run(2)
    assert run.commands[-1, 0] < -0.7 and abs(run.plant.pose[2]) < 0.05


def test_only_yaws_that_are_zero_in_the_planners_frame_are_unset():
    backing = WEST + np.array([0, 0, 0.7])
    assert as_meant(backing, "auto") is backing
    for meant in as_meant(backing, "auto", unset=0.7 - math.tau), as_meant(backing, "ignore"):
        assert np.isnan(meant[:-1, 2]).all() and meant[-1, 2] == 0.7


def test_an_unknown_way_to_read_orientations_is_refused():
    with pytest.raises(InputError, match=r"reference\.orientations is 'no'.*auto, use or ignore"):
        configured(DIFFERENTIAL, reference__orientations="no")


def test_the_noise_of_a_recorded_path_costs_no_time():
    clean = arc(2.0, -math.pi / 2, 0.5, (0, 2), count=210)
    noisy = clean + np.random.default_rng(0).normal(0, 0.01, clean.shape)
    runs = [trip(path).run(12) for path in (clean, noisy)]
    assert runs[1].is_parked_at(noisy[-1]) and runs[1].seconds < 1.1 * runs[0].seconds


def test_denoising_keeps_a_cusp_and_leaves_other_paths_alone():
    out = np.c_[np.linspace(0, 2, 101), np.zeros(101)]
    noisy = np.vstack([out, out[::-1]]) + np.random.default_rng(1).normal(0, 0.01, (202, 2))
    route = Route.create(np.c_[noisy, np.full(202, np.nan)])
    assert route.ends == pytest.approx([2, 4], abs=0.2)
    zigzag = np.c_[np.arange(30), np.random.default_rng(0).uniform(0, 1, 30)]
    for path in arc(1.0, 0, 5), zigzag:
        assert denoised(path) is path


def test_a_speed_limit_slows_turns_by_the_same_share():
    run = trip([[0.0, 0.0, 3.0]])
    run.controller.set_speed_limit(DIFFERENTIAL["max_speed"] / 4)
    assert run.run(12).is_parked_at([0, 0, 3.0])
    assert 0.35 < run.commands[:, 1].max() <= DIFFERENTIAL["max_turn_rate"] / 4 + 1e-9


@pytest.mark.parametrize("key", ["drive__max_speed", "reference__speed"])
def test_the_speed_changes_live(key):
    drive = DIFFERENTIAL | {"max_acceleration": None}
    run = trip([[0, 0], [6, 0]], drive).run(1.5)
    for speed in 0.3, 0.6:
        run.controller.retune(configured(drive, 0.1, **{key: speed}).problem)
        assert run.run(1.5).commands[-1, 0] == pytest.approx(speed, rel=0.15)


def test_a_wider_goal_tolerance_counts_at_once():
    run = trip([[0, 0], [1, 0]], DIFFERENTIAL | {"footprint": BOX})
    run.controller.set_obstacles(wall((1.15, -3), (1.15, 3)))
    assert run.run(4).steps[-1].blocked
    wider = configured(DIFFERENTIAL | {"footprint": BOX}, 0.1, goal__tolerance=0.4)
    run.controller.retune(wider.problem)
    assert run.run(2).steps[-1].arrived and not run.steps[-1].blocked


def test_a_footprint_that_grows_no_longer_passes_a_door():
    door = np.vstack([wall((2, side * 0.4), (2, side * 4)) for side in (-1, 1)])
    run = trip([[0, 0], [3, 0]], DIFFERENTIAL | {"footprint": BOX})
    run.controller.set_obstacles(door)
    run.run(0.5).controller.retune(configured(DIFFERENTIAL | {"radius": 0.5}, 0.1).problem)
    assert run.run(5).steps[-1].blocked and gaps(run.poses, door).min() > 0.2
    run.controller.retune(run.config.problem)
    assert run.run(6).is_parked_at([3, 0])
