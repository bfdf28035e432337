"""Places where the path does not fit the base, in the simulator of the seeded worlds."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmark.worlds.layouts import World, dead_end, slalom
from benchmark.worlds.seeded_worlds import Trial
from benchmark.worlds.vehicles import CAR, LONG, SMALL


class Record:
    """A trial, driven. `each` is given the controller, the number of the step and the pose."""

    def __init__(self, trial, each=None):
        self.steps = []
        self._poses = []
        self._each = each
        self.outcome = trial.drive(self._watch)
        self.poses = np.array(self._poses)
        self.speeds = np.array([step.command[0] for step in self.steps])

    def _watch(self, controller, step, pose):
        self.steps.append(step)
        self._poses.append(pose)
        if self._each is not None:
            self._each(controller, len(self.steps), pose)


def straight(length, last_yaw=0.0):
    path = np.c_[np.linspace(0, length, 60), np.zeros((60, 2))]
    path[-1, 2] = last_yaw
    return World(np.zeros(3), path, None)


def test_a_long_base_backs_out_of_a_dead_end_while_its_path_is_planned_anew():
    world = dead_end(LONG, np.random.default_rng(0))

    def replan(controller, count, pose):
        if count % 10 == 0:
            nearest = np.hypot(*(world.path[:, :2] - pose[:2]).T).argmin()
            controller.set_path(world.path[nearest:] + np.array([0.002 * (count % 3), 0, 0]))

    run = Record(Trial(LONG, world), replan)
    assert (run.outcome.ended, run.outcome.gap > 0.1) == ("arrived", True)
    assert run.speeds[:30].max() < 0.01 and run.speeds.min() < -0.3
    assert not any(step.blocked for step in run.steps)


def test_a_speed_limit_holds_for_a_manoeuvre_that_is_under_way():
    def limit(controller, count, _):
        controller.set_speed_limit(0.3 if 25 <= count < 45 else None)

    run = Record(Trial(LONG, dead_end(LONG, np.random.default_rng(0))), limit)
    assert run.speeds[24] < -0.4
    assert run.speeds[30:45] == pytest.approx(-0.3, abs=0.01)


def test_a_base_with_no_room_to_turn_stands_and_says_so():
    world = straight(0.01, math.pi)
    world.add_walls(-0.6 - 0.45j, 0.9 - 0.45j, 0.9 + 0.45j, -0.6 + 0.45j, -0.6 - 0.45j)
    run = Record(Trial(LONG, world))
    assert run.outcome.ended == "blocked"
    assert "no room to turn" in run.steps[-1].warnings[-1]
    assert np.abs(run.poses).max() < 0.1


def test_a_base_that_is_blocked_by_a_wall_stands_still():
    world = straight(3)
    world.add_walls(-1 - 0.6j, 1.2 - 0.6j, 1.2 + 0.6j, -1 + 0.6j)
    run = Record(Trial(SMALL, world, lag=0.2))
    assert (run.outcome.ended, run.outcome.gap > 0.1) == ("blocked", True)
    assert "an obstacle is on the path" in run.steps[-1].warnings[-1]
    assert not np.array([step.command for step in run.steps[-50:]]).round(9).any()


@pytest.mark.parametrize("body", [SMALL, LONG], ids=lambda body: body.name)
def test_it_parks_side_on_to_a_wall_that_leaves_no_room_for_the_last_turn(body):
    world = straight(1.5, math.pi / 2)
    wall = 1.5 + body.half_width + 0.15
    world.add_walls(wall - 3j, wall + 3j)
    run = Record(Trial(body, world))
    assert (run.outcome.ended, run.outcome.gap > 0.07) == ("arrived", True)
    assert np.abs(np.diff(np.unwrap(run.poses[:, 2]))).sum() < 2 * math.pi


def test_a_late_car_is_slow_beside_posts_until_it_has_shown_its_lag():
    world = slalom(CAR, np.random.default_rng(3))
    late = Record(Trial(CAR, world, lag=0.4))
    assert (late.outcome.ended, late.outcome.gap > 0.05) == ("arrived", True)
    assert late.steps[-1].parameters["steering.lag"] == pytest.approx(0.4, abs=0.1)


def test_a_base_names_the_key_when_its_lidar_says_nan_for_no_echo():
    world = straight(3)
    world.add_walls(-1 - 1j, 9 - 1j)
    trial = replace(Trial(SMALL, world), fault="No echo is NaN", declared=False)
    run = Record(trial)
    assert run.outcome.ended == "blocked"
    assert "no_echo" in " ".join(run.steps[-1].warnings)


def test_a_base_whose_lidar_has_died_says_that_it_is_blocked():
    world = straight(6)
    world.add_walls(-1 - 1j, 9 - 1j)
    run = Record(Trial(SMALL, world, "All zeros for good"))
    assert run.outcome.ended == "blocked"
    assert run.steps[-1].reason in run.steps[-1].warnings[-1]


def test_a_car_that_is_blocked_says_so_until_it_moves():
    """It ends up beside a box on its goal, with a detour that is free but that it cannot steer."""
    run = Record(Trial.seeded(20))
    assert run.outcome.ended == "blocked"
    blocked = np.array([step.blocked for step in run.steps])
    for freed in np.flatnonzero(blocked[:-1] & ~blocked[1:]):
        assert np.abs(run.speeds[freed - 5 : freed + 5]).max() > 0.01
