"""Paths of every awkward kind, on a base that lags, slips and has a noisy pose."""

import math

import numpy as np
import pytest

from benchmark.driving.bases import (
    DIFFERENTIAL,
    OMNIDIRECTIONAL,
    Base,
    Trip,
    arc,
    configured,
    staircase,
)
from drmpc_ros import InputError
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.frames import Pose
from support.paths import distances

LINE = np.array([[0.0, 0.0], [3.0, 0.0]])
CORNER = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]])
OUT_AND_BACK = np.array([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.2, 0.0, 0.0]])
TURTLEBOT = {"kind": "differential", "max_speed": 0.22, "max_turn_rate": 2.84}


def trip(path, drive=DIFFERENTIAL, base=None, **values):
    started = Trip(configured(drive, 0.1, **values), base or Base())
    started.controller.set_path(path)
    return started


@pytest.mark.parametrize("drive", [DIFFERENTIAL, OMNIDIRECTIONAL], ids=["differential", "omni"])
def test_stamps_that_ask_for_an_impossible_speed_are_no_timing(drive):
    path = np.vstack([np.linspace(*CORNER[:2], 21), np.linspace(*CORNER[1:], 21)[1:]])
    run = Trip(configured(drive, 0.1, reference__speed=0.3), Base())
    states = np.column_stack([path, np.full(len(path), np.nan)])
    run.controller.follow_path(states, 1.7e9 + np.linspace(0, 0.063, len(path)))
    assert run.run(12).is_parked_at(path[-1])
    assert np.hypot(*np.diff(run.poses[:, :2], axis=0).T).max() / 0.1 < 0.33
    assert distances(run.poses[:, :2], CORNER).max() < 0.05


def test_stamps_that_can_be_kept_give_the_pace():
    run = Trip(configured(DIFFERENTIAL, 0.1, reference__speed=0.1), Base())
    run.controller.follow_path(np.column_stack([LINE, [np.nan] * 2]), np.array([5.0, 11.0]))
    assert np.diff(run.run(4).poses[-10:, 0]).mean() / 0.1 == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("start", [(0, 0, 2.9), (-0.1, 0.02, -1.0)])
def test_a_loop_that_starts_where_it_ends_is_driven_whole(start):
    loop = arc(0.6, -math.pi / 2, 1.5 * math.pi, (0, 0.6))
    run = trip(loop, base=Base(start)).run(15)
    assert run.is_parked_at(loop[-1]) and run.poses[:, 1].max() > 1.15
    assert distances(run.poses[:, :2], loop).max() < 0.06


def test_a_crossing_is_driven_in_order():
    angles = np.linspace(0, math.tau, 150)
    eight = np.column_stack([np.sin(angles), 0.5 * np.sin(2 * angles)])
    run = trip(eight, base=Base((0, 0, 0.8))).run(20)
    assert run.is_parked_at(eight[-1]) and run.length == pytest.approx(6.1, abs=0.25)
    assert run.poses[:, 0].argmax() < run.poses[:, 0].argmin()


@pytest.mark.parametrize("noise", [1e-9, 2e-3])
def test_a_cusp_is_passed_once_however_often_the_path_is_sent(noise):
    run, random = trip(OUT_AND_BACK), np.random.default_rng(0)
    run.run(
        10, lambda _: run.controller.set_path(OUT_AND_BACK + noise * random.normal(size=(3, 3)))
    )
    assert run.is_parked_at(OUT_AND_BACK[-1]) and run.length == pytest.approx(1.8, abs=0.1)
    assert run.commands[:, 0].min() < -0.3 and np.abs(run.poses[:, 2]).max() < 0.1


def test_after_a_jump_along_the_path_it_goes_on_from_there():
    run = trip(3 * CORNER / [2, 3]).run(2)
    run.plant.place, run.plant.yaw = 1.5 + 0.4j, math.pi / 2
    before = len(run.steps)
    assert run.run(6).is_parked_at([1.5, 1.0])
    assert run.poses[before:, 1].min() >= 0.4 and run.commands[:, 0].min() > -0.03


@pytest.mark.parametrize("flaw", [{"gain": 0.5}, {"spin_up": 1.0}, {"noise": 0.005}], ids=str)
def test_a_poor_base_arrives_and_is_never_given_up(flaw):
    path = np.array([[0, 0, 0], [0, 0.3, 0], [0.3, 0.3, -1.5]])
    run = trip(path, TURTLEBOT, Base(**flaw), input__safe_after=2.0).run(25)
    assert run.is_parked_at(path[-1])
    assert np.mean([step.certified for step in run.steps]) > 0.95


@pytest.mark.parametrize(
    ("drive", "goal"),
    [
        (DIFFERENTIAL, [1.0, 0.5, math.pi / 2]),
        (DIFFERENTIAL, [0.0, 0.3, 0.0]),
        (DIFFERENTIAL, [-0.5, 0.0, 0.0]),
        (DIFFERENTIAL, [0.0, 0.0, 3.0]),
        (OMNIDIRECTIONAL, [-0.5, 1.0, 2.0]),
    ],
    ids=["ahead", "beside", "behind", "on the spot", "omni"],
)
def test_a_goal_is_reached_at_its_heading_by_the_straight_way(drive, goal):
    run = Trip(configured(drive, 0.1), Base())
    run.run(12, lambda _: run.controller.set_reference(goal))
    assert run.is_parked_at(goal) and run.length < 1.05 * math.hypot(*goal[:2]) + 0.05


def test_a_parked_base_stands_still_and_parks_again_if_it_is_pushed():
    run = trip([[0.3, 0.0]], goal__yaw_tolerance=math.inf).run(5)
    assert run.run(1, until_arrived=False).is_parked_at([0.3, 0])
    assert not run.commands[-10:].round(9).any()
    run.plant.place -= 0.2
    assert not run.run(0.5, until_arrived=False).steps[-1].arrived
    assert run.run(5).is_parked_at([0.3, 0])


@pytest.mark.parametrize("min_speed", [0.0, -0.3])
def test_only_a_base_that_may_reverse_does_so_where_the_poses_say(min_speed):
    behind = np.array([[0.0, 0.0, 0.0], [-0.8, 0.0, 0.0]])
    drive = DIFFERENTIAL | {"min_speed": min_speed}
    run = trip(behind, drive, goal__yaw_tolerance=math.inf).run(10)
    assert run.is_parked_at(behind[-1, :2])
    assert run.commands[:, 0].min() == pytest.approx(min_speed, abs=1e-6)
    assert abs(run.plant.pose[2]) == pytest.approx(0 if min_speed else math.pi, abs=0.2)


def test_the_steps_of_a_grid_cost_neither_speed_nor_calm():
    fast = DIFFERENTIAL | {"max_speed": 2.0, "max_acceleration": 2.5}
    run = trip(staircase([(0, 0), (9, 2)], 0.15), fast, Base((0, 0, 0.2))).run(10)
    assert run.steps[-1].arrived and run.commands[12:38, 0].min() > 1.9
    assert np.abs(run.commands[12:38, 1]).max() < 0.25


def test_it_slows_for_a_bend_and_keeps_a_speed_limit():
    bend = np.vstack([[0, 0], arc(0.2, -math.pi / 2, math.pi / 2, (1.5, 0.2)), [-1, 0.4]])
    run = trip(bend).run(5.5)
    assert run.commands[run.poses[:, 0] > 1.55, 0].max() < 0.45 < 0.79 < run.commands[:, 0].max()
    assert distances(run.poses[:, :2], bend).max() < 0.05
    run.controller.set_speed_limit(0.2)
    assert run.run(1).commands[-5:, 0] == pytest.approx(0.2, abs=1e-3)


def test_a_new_path_takes_over_without_a_stop():
    run = trip(LINE).run(1.5)
    for _ in range(3):
        run.controller.set_path([np.round(run.plant.pose[:2] / 0.05) * 0.05, [6.0, 1.0]])
        assert run.run(1).commands[-10:, 0].min() > 0.7


def test_a_path_that_is_moved_keeps_its_progress():
    run = trip(LINE).run(1.5)
    left = run.controller.references.remaining
    run.controller.move_reference(Pose.planar(0.05, 0.0, 0.1))
    assert run.controller.references.remaining == left
    assert run.run(8).is_parked_at([3 * math.cos(0.05), 0.1 + 3 * math.sin(0.05)])


@pytest.mark.parametrize("drive", [DIFFERENTIAL, OMNIDIRECTIONAL], ids=["differential", "omni"])
def test_it_stops_at_the_limit_and_stays(drive):
    run = trip(LINE, drive).run(1.5)
    speed = run.commands[-1, 0]
    run.controller.stop()
    expected = np.maximum(speed - 0.15 * np.arange(1, 11), 0)
    assert run.run(1).commands[-10:, 0] == pytest.approx(expected, abs=2e-3)
    assert not run.commands[-1].round(9).any() and not run.steps[-1].arrived


def test_a_pause_keeps_the_path():
    run = trip(LINE / 2).run(1)
    run.controller.pause(Doubt(Cause.STALE_TRANSFORM, "the map is stale"))
    assert run.run(1).steps[-1].reason == "the map is stale" and abs(run.commands[-1, 0]) < 1e-9
    run.controller.pause(None)
    assert run.run(6).is_parked_at(LINE[-1] / 2)


def test_a_wall_across_the_path_blocks_it_until_the_wall_is_gone():
    wall = {"constraints__wall__a": [1, 0, 0], "constraints__wall__alpha": 0.1}
    run = trip(LINE / 3, constraints__wall__b=0.5, **wall).run(12)
    # It creeps up as its margin shrinks, and stays blocked all the while.
    assert all(step.blocked for step in run.steps[70:])
    assert not run.steps[20].blocked and run.poses[:, 0].max() < 0.51
    run.controller.retune(configured(DIFFERENTIAL, 0.1, constraints__wall__b=2.0, **wall).problem)
    assert run.run(6).is_parked_at([1, 0]) and not run.steps[-1].blocked


@pytest.mark.parametrize("drive", [DIFFERENTIAL, OMNIDIRECTIONAL], ids=["differential", "omni"])
def test_a_trajectory_is_followed_on_time(drive):
    times = np.arange(0, 8, 0.1)
    circle = np.column_stack([np.sin(0.5 * times), 1 - np.cos(0.5 * times), 0.5 * times])
    run = Trip(configured(drive, 0.1), Base())
    run.controller.set_trajectory(times, circle)
    assert np.hypot(*(run.run(6).poses[40:, :2] - circle[41:61, :2]).T).max() < 0.05


@pytest.mark.parametrize(
    ("poses", "said"),
    [
        ([1.0, 2.0], "needs rows of x, y or x, y, yaw"),
        ([[0, 0], [1, math.nan]], "y is nan at point 2"),
        ([[0, 0, math.inf]], "yaw is inf"),
        ([[0, 0], [1]], "rows of equal length"),
        (np.zeros((100_001, 2)), "limit of 100,000"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_path_is_refused_by_name_and_the_old_one_stays(poses, said):
    run = trip(LINE)
    with pytest.raises(InputError, match=said):
        run.controller.set_path(poses)
    assert run.run(0.3).commands[-1, 0] > 0.3


def test_a_base_on_a_steady_curve_learns_that_it_turns_less_than_it_is_told():
    loop = arc(0.6, -math.pi / 2, 1.5 * math.pi, (0, 0.6))
    run = Trip(configured(DIFFERENTIAL), Base(gain=0.8))
    run.controller.set_path(loop)
    assert run.run(3).steps[-1].parameters["turn_rate.gain"] == pytest.approx(0.76, abs=0.04)
    assert run.distances(loop)[-1] < 0.04


@pytest.mark.parametrize("seed", [5, 8, 13])
def test_a_lag_at_a_creeping_start_is_not_taken_for_a_low_gain(seed):
    along = np.linspace(0, 4, 100)
    base = Base(lag=0.33, gain=1.0)
    base.random = np.random.default_rng(seed)
    run = Trip(configured(DIFFERENTIAL), base)
    run.controller.set_path(np.column_stack([along, 0.6 * np.sin(1.5 * along)]))
    assert min(step.parameters["speed.gain"] for step in run.run(2).steps) > 0.85
