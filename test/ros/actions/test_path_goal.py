"""Goals of follow_path and their supervisor, on the shipped configuration and a base that slips."""

import math
from functools import partial

import numpy as np
import pytest

from drmpc_ros import InputError, load_config
from drmpc_ros.ros.actions.goal import GoalOutcome, GoalResult
from drmpc_ros.ros.actions.path_goal import PathCode, PathGoal, PluginIds, speed_limit
from drmpc_ros.ros.frames.errors import FrameError
from support.rover import ACCELERATION, PERIOD, TURN_ACCELERATION, Rover
from support.supervised import Loop

FAR = [[0.0, 0.0], [6.0, 0.0]]
ON_THE_ROVER = [
    f"period={PERIOD}",
    f"drive.max_acceleration={ACCELERATION}",
    f"drive.max_turn_acceleration={TURN_ACCELERATION}",
]


class Base:
    """`sees` is what its lidar reports, and None if that has failed."""

    def __init__(self, *overrides):
        self.loop = Loop("nav2", [*ON_THE_ROVER, *overrides])
        self.rover, self.sees, self.stuck, self.lost = Rover(), np.zeros((0, 2)), False, False

    def send(self, path):
        return self.loop.send(PathGoal, path)

    def run(self, seconds, caller=None):
        """Run for so long, or until the goal ends, and return the time that it took."""
        for count in range(round(seconds / PERIOD)):
            if caller and caller.endings:
                return count * PERIOD
            if self.sees is not None:
                self.loop.logic.goals.set_obstacles(self.sees)
            command = self.loop.step(None if self.lost else self.rover.pose)
            self.rover.drive(*((0.0, 0.0) if command is None or self.stuck else command))
        return seconds

    def comes_to_rest(self):
        self.run(1.5)
        return self.loop.supervisor.resting and np.abs(self.rover.speeds).max() < 1e-3


@pytest.fixture
def base():
    return Base()


def test_a_goal_gives_feedback_and_succeeds_within_the_tolerances(base):
    assert not base.loop.running
    caller = base.send([[0, 0, 0], [1, 0, 0], [1.5, 0.5, 1.5]])
    base.run(15, caller)
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]
    assert math.dist(base.rover.pose[:2], [1.5, 0.5]) <= 0.25
    assert abs(base.rover.pose[2] - 1.5) <= 0.25
    distances, speeds = np.transpose(caller.feedback)
    assert distances[0] == pytest.approx(1 + math.sqrt(0.5), abs=0.1)
    assert distances[-1] <= 0.25
    assert speeds.tolist() == [abs(speed) for speed, _ in base.rover.commands[1:]]
    assert base.comes_to_rest()
    assert base.rover.keeps_its_limits()


def test_a_base_that_was_moved_between_goals_stays_there_and_drives_the_same_path_again(base):
    path = [[0.0, 0.0], [0.8, 0.0]]
    base.run(15, base.send(path))
    assert base.comes_to_rest()
    base.rover = Rover()
    assert base.loop.step(base.rover.pose) is None
    assert base.run(15, caller := base.send(path)) > 1
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]


def test_a_loop_that_has_just_been_driven_is_driven_again():
    base = Base("follow_path.silent=false")
    turns = np.linspace(0, math.tau, 30)
    ring = 0.4 * np.column_stack([np.sin(turns), 1 - np.cos(turns)])
    for _ in range(2):
        assert 4 < base.run(15, base.send(ring)) < 15


def test_replanned_paths_take_over_without_a_stop(base):
    callers = [base.send(FAR)]
    base.run(1)
    for _ in range(3):
        callers.append(base.send([base.rover.pose[:2].round(1), FAR[1]]))
        base.run(0.5)
    assert [caller.code for caller in callers[:-1]] == [PathCode.NONE] * 3
    assert {caller.endings[0].outcome for caller in callers[:-1]} == {GoalOutcome.ABORTED}
    assert not callers[-1].endings
    assert min(speed for speed, _ in base.rover.commands[10:]) > 0.4


@pytest.mark.parametrize(
    ("event", "outcome", "code"),
    [
        (lambda base: base.loop.supervisor.cancel(), GoalOutcome.CANCELED, PathCode.NONE),
        (
            lambda base: setattr(base, "sees", None),
            GoalOutcome.ABORTED,
            PathCode.CONTROLLER_TIMED_OUT,
        ),
        (lambda base: setattr(base, "lost", True), GoalOutcome.ABORTED, PathCode.TF_ERROR),
        (
            lambda base: setattr(base.loop.references, "lost", "map is stale"),
            GoalOutcome.ABORTED,
            PathCode.TF_ERROR,
        ),
    ],
    ids=["cancel", "no scan", "no odometry", "stale transform"],
)
def test_a_goal_that_ends_early_stops_the_base(base, event, outcome, code):
    caller = base.send(FAR)
    base.run(1)
    event(base)
    assert base.run(3, caller) < 2
    assert (caller.endings[0].outcome, caller.code) == (outcome, code)
    assert base.comes_to_rest()
    assert base.lost or base.rover.keeps_its_limits()


def test_a_short_loss_of_odometry_does_not_end_a_goal(base):
    caller = base.send(FAR)
    for base.lost in (False, True, False, True, False):
        base.run(0.7)
    assert not caller.endings


@pytest.mark.parametrize(
    ("path", "code", "cause"),
    [
        ([[0.0, 0.0], [math.inf, 0.0]], PathCode.INVALID_PATH, "inf"),
        ([[0.0, 9.0], [1.0, 9.0]], PathCode.INVALID_PATH, "max_offset"),
        (FrameError("moon is unknown"), PathCode.TF_ERROR, "moon"),
    ],
)
def test_a_bad_goal_is_aborted_with_its_cause_and_ends_the_one_before(base, path, code, cause):
    first = base.send(FAR)
    base.run(1)
    base.run(0.3, caller := base.send(path))
    assert (first.code, caller.code) == (PathCode.NONE, code)
    assert cause in caller.endings[0].text
    assert base.comes_to_rest()


@pytest.mark.parametrize(
    ("ids", "code", "cause"),
    [
        (PluginIds("MPPI"), PathCode.INVALID_CONTROLLER, "controller_plugins has only FollowPath"),
        (PluginIds(goal_checker="precise"), PathCode.UNKNOWN, "goal_checker_id is precise"),
        (PluginIds(progress_checker="pose"), PathCode.UNKNOWN, "progress_checker_id is pose"),
    ],
)
def test_an_unknown_plugin_id_gets_the_code_of_nav2_until_it_is_listed(base, ids, code, cause):
    caller = base.loop.send(partial(PathGoal, plugins=ids), FAR)
    assert caller.code == code
    assert cause in caller.endings[0].text
    listed = Base(*(f"{kind}_plugins={name}" for kind, name in ids._asdict().items() if name))
    assert not listed.loop.send(partial(PathGoal, plugins=ids), FAR).endings


def test_an_error_of_our_own_aborts_the_goal_and_is_raised(base, monkeypatch):
    caller = base.send(FAR)
    monkeypatch.setattr(PathGoal, "_judge", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        base.run(1)
    assert caller.code == PathCode.UNKNOWN
    assert base.comes_to_rest()


def test_a_wall_exhausts_the_patience():
    base = Base("follow_path.patience=1")
    base.sees = np.column_stack([np.full(300, 0.8), np.linspace(-6, 6, 300)])
    base.run(9, caller := base.send(FAR))
    assert caller.code == PathCode.PATIENCE_EXCEEDED
    assert base.rover.pose[0] < 0.8 - 0.22


def test_a_long_base_that_cannot_turn_in_an_aisle_says_so():
    footprint = "drive.footprint=0.4 0.25; -0.4 0.25; -0.4 -0.25; 0.4 -0.25"
    base = Base("drive.radius=", footprint, "follow_path.patience=1")
    base.sees = np.array([(x, y) for x in np.linspace(-5, 5, 400) for y in (-0.4, 0.4)])
    base.run(15, caller := base.send([[0.0, 0.0, 0.0], [0.3, 0.0, math.pi]]))
    assert caller.code == PathCode.PATIENCE_EXCEEDED
    assert "no room to turn" in caller.endings[0].text


def test_replanning_does_not_hide_a_base_that_is_stuck():
    base = Base("follow_path.progress_time=2.45")
    base.stuck, callers = True, []
    for goal in (4.0, 5.0, 6.0):
        callers.append(base.send([[0.0, 0.0], [goal, 0.0]]))
        base.run(1)
    assert [caller.code for caller in callers] == [0, 0, PathCode.FAILED_TO_MAKE_PROGRESS]


def test_another_reference_ends_a_goal_or_a_rest_and_is_followed(base):
    for has_goal in (False, True):
        caller = base.send(FAR) if has_goal else None
        base.loop.references.follow_path([base.rover.pose[:2], [base.rover.pose[0] + 0.8, 0]])
        base.loop.supervisor.poll()
        base.run(1)
        assert base.rover.speeds[0] > 0.3
        assert caller is None or caller.code == PathCode.NONE
        base.run(3)
        assert base.comes_to_rest()


def test_deactivation_aborts_a_goal(base):
    caller = base.send(FAR)
    base.loop.supervisor.deactivate()
    assert caller.code == PathCode.UNKNOWN
    assert not base.loop.supervisor.active


def test_a_base_with_a_linear_model_serves_goals_too():
    loop, state = Loop("holonomic_base", ["method=tube", "reference.speed=0.5"]), np.zeros(2)
    caller = loop.send(PathGoal, [[0.0, 0.0], [0.6, 0.0]])
    for _ in range(60):
        state = state + 0.05 * loop.step(state)
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]
    assert np.median([speed for _, speed in caller.feedback]) == pytest.approx(0.5, abs=0.05)
    assert loop.running


def test_a_limit_of_zero_or_less_is_a_mistake_and_inf_is_none():
    with pytest.raises(InputError, match=r"follow_path\.patience is 0, but should be a positive"):
        load_config("demo", ["follow_path.patience=0"])
    assert load_config("demo", ["follow_path.patience=inf"]).actions.patience == math.inf


def test_a_speed_limit_is_read_as_nav2_means_it():
    config = load_config("nav2")
    assert not config.warnings
    assert speed_limit(config, 0.3, False) == 0.3
    assert speed_limit(config, 40.0, True) == pytest.approx(0.2)
    assert speed_limit(config, 0.0, False) is speed_limit(config, 0.0, True) is None
    assert speed_limit(config, 100.0, True) is None
    for bad in (-1.0, math.nan):
        with pytest.raises(InputError, match="speed limit"):
            speed_limit(config, bad, False)
