"""Goals of follow_joint_trajectory, on an arm that differs from its model."""

import math

import numpy as np
import pytest

from drmpc_ros.ros.actions.goal import GoalError, GoalOutcome, GoalResult
from drmpc_ros.ros.actions.joint_goal import JointGoal
from drmpc_ros.ros.actions.joint_request import JointCode, JointMotion, JointRequest, Tolerance
from support.arm import MODEL, NAMES, PERIOD, Arm, swing
from support.supervised import Loop

JOINTS = dict(enumerate((array, name) for array in ("positions", "velocities") for name in NAMES))


class Cell:
    def __init__(self, *overrides, joints=JOINTS):
        self.loop = Loop(MODEL, overrides, joints)
        self.arm = Arm()
        self.lost = False
        self.visited = []
        self.run(0.2)

    def send(self, end, seconds=2.0, names=NAMES, **request):
        times, positions, speeds = swing(self.arm.positions, end, seconds)
        trajectory = times, np.hstack([positions, speeds])
        return self.follow(trajectory, names, **request)

    def follow(self, trajectory, names=NAMES, **request):
        motion = JointMotion.create(self.loop, JointRequest(trajectory, names, **request))
        return self.loop.send(JointGoal, motion)

    def run(self, seconds, caller=None):
        for count in range(round(seconds / PERIOD)):
            if caller and caller.endings:
                return count * PERIOD
            state = np.append(self.arm.positions, self.arm.speeds)
            self.visited.append(state)
            self.arm.drive(self.loop.step(None if self.lost else state))
        return seconds

    def comes_to_rest(self):
        before = self.arm.positions.copy()
        self.run(2)
        return np.abs(self.arm.speeds).max() < 0.01 and math.dist(before, self.arm.positions) < 0.2


@pytest.fixture
def cell():
    return Cell()


def test_a_goal_succeeds_at_its_end_and_its_feedback_is_in_its_own_order(cell):
    assert not cell.loop.config.warnings
    tolerances = [Tolerance(name, 0.05, 0.2) for name in NAMES]
    caller = cell.send([1.0, -0.5], names=NAMES[::-1], path_tolerance=tolerances)
    assert 2.0 <= cell.run(5, caller) < 2.5
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]
    assert cell.arm.positions == pytest.approx([1.0, -0.5], abs=0.01)
    halfway = caller.feedback[20]
    assert (halfway.names, halfway.time) == (["elbow", "shoulder"], pytest.approx(1.0))
    assert halfway.desired == pytest.approx(np.array([[-0.25, 0.5], [-0.375, 0.75]]))
    assert halfway.error == pytest.approx(halfway.desired - halfway.actual)


def test_a_goal_that_ends_where_it_starts_still_takes_its_time(cell):
    assert cell.run(5, cell.send([0.0, 0.0], 1.0)) == pytest.approx(1.0 + PERIOD)


@pytest.mark.parametrize(
    ("overrides", "tolerance", "code", "cause"),
    [
        ([], Tolerance("elbow", 0.1), -4, "position of elbow"),
        ([], Tolerance("elbow", 0.0, 0.3), -4, "velocity of elbow"),
        (["follow_joint_trajectory.path_tolerance=0.1"], Tolerance("elbow"), -4, "of 0.1"),
        (["follow_joint_trajectory.path_tolerance=0.1"], Tolerance("elbow", -1), -5, "of 0.01"),
        ([], Tolerance("shoulder", 0.1), -5, "position of elbow"),
    ],
)
def test_a_jammed_joint_breaks_the_tolerance_in_force(overrides, tolerance, code, cause):
    cell = Cell(*overrides)
    cell.arm.jammed[1] = True
    caller = cell.send([0.5, 0.5], 1.0, path_tolerance=[tolerance], goal_time=0.5)
    took = cell.run(3, caller)
    assert (caller.code, took > 1.5, took < 1.7) == (code, code == -5, True)
    assert cause in caller.endings[0].text


def test_a_velocity_that_is_no_state_is_judged_by_the_positions():
    cell = Cell(joints={index: JOINTS[index] for index in (0, 1)})
    caller = cell.send([1.0, 0.0], path_tolerance=[Tolerance("shoulder", 0.0, 0.3)])
    cell.run(1)
    assert caller.feedback[-1].actual[1, 0] == pytest.approx(0.75, abs=0.05)
    cell.arm.jammed[0] = True
    cell.run(0.1)
    assert caller.code == JointCode.PATH_TOLERANCE_VIOLATED


def test_a_whole_turn_of_an_endless_joint_is_no_error():
    cell = Cell("model.angles=shoulder")
    times, positions, speeds = swing([math.tau, 0.0], [math.tau + 0.5, 0.0], 1.0)
    cell.run(3, caller := cell.follow((times, np.hstack([positions, speeds]))))
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]
    assert cell.arm.positions[0] == pytest.approx(0.5, abs=0.01)


def test_a_goal_behind_a_bound_fails_unless_its_tolerance_allows_for_that(cell):
    cell.run(9, caller := cell.send([0.0, 1.6], 2.5, goal_time=0.5))
    assert caller.code == JointCode.GOAL_TOLERANCE_VIOLATED
    assert cell.arm.positions[1] < 1.5
    cell.run(9, caller := cell.send([0.0, 1.6], 0.5, goal_tolerance=[Tolerance("elbow", 0.3)]))
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]


@pytest.mark.parametrize("lost", [False, True], ids=["cancel", "lost states"])
def test_a_goal_that_ends_early_leaves_the_arm_where_it_stops(cell, lost):
    caller = cell.send([1.0, -0.5])
    cell.run(1)
    if lost:
        cell.lost = True
        cell.run(PERIOD)
        cell.lost = False
    else:
        cell.loop.supervisor.cancel()
    assert caller.code == (JointCode.PATH_TOLERANCE_VIOLATED if lost else 0)
    assert caller.endings[0].outcome == (GoalOutcome.ABORTED if lost else GoalOutcome.CANCELED)
    assert cell.comes_to_rest()


@pytest.mark.parametrize(
    ("request_", "code", "cause"),
    [
        ({"names": ["shoulder", "wrist"]}, JointCode.INVALID_JOINTS, "wrist"),
        ({"names": ["elbow", "elbow"]}, JointCode.INVALID_JOINTS, "each once"),
        ({"goal_tolerance": [Tolerance("elbwo", 0.1)]}, JointCode.INVALID_JOINTS, "elbwo"),
        ({"path_tolerance": [Tolerance("elbow", math.nan)]}, JointCode.INVALID_GOAL, "nan"),
        ({"path_tolerance": [Tolerance("elbow", -0.5)]}, JointCode.INVALID_GOAL, "-0.5"),
        ({"goal_time": -1.0}, JointCode.INVALID_GOAL, "negative"),
        ({"seconds": -1.0}, JointCode.INVALID_GOAL, "out of order"),
        ({"seconds": 0.02, "goal_time": 0.1}, JointCode.INVALID_GOAL, "more slowly"),
        ({"ends": 97.0}, JointCode.OLD_HEADER_TIMESTAMP, "3 s ago"),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause_and_the_old_one_goes_on(cell, request_, code, cause):
    first = cell.send([1.0, -0.5])
    cell.run(0.5)
    with pytest.raises(GoalError, match=cause) as refusal:
        cell.send([0.0, 0.0], **request_)
    assert refusal.value.code == code
    cell.run(3, first)
    assert first.endings == [GoalResult(GoalOutcome.SUCCEEDED)]


@pytest.mark.parametrize("last_speed", [np.nan, 1.0])
def test_success_waits_until_the_joints_are_at_rest(cell, last_speed):
    states = [[0.0, 0.0, last_speed, np.nan], [1.0, 0.5, last_speed, np.nan]]
    cell.run(3, caller := cell.follow(([0.0, 1.0], states)))
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]
    assert np.abs(cell.arm.speeds).max() < 0.01
    assert cell.arm.positions == pytest.approx([1.0, 0.5], abs=0.01)


@pytest.mark.parametrize("has_speeds", [False, True])
def test_a_goal_that_is_too_fast_is_slowed_and_keeps_its_line(cell, has_speeds):
    times, positions, speeds = swing([0.0, 0.0], [3.0, -1.0], 1.0)
    states = np.hstack([positions, speeds if has_speeds else speeds * np.nan])
    took = cell.run(9, caller := cell.follow((times, states)))
    assert caller.endings == [GoalResult(GoalOutcome.SUCCEEDED)]
    # Its top speed is 4.5 rad/s, and the limit 1.5.
    assert 3.0 < took < 4.2
    off_the_line = np.array(cell.visited)[:, :2] @ [1.0, 3.0] / math.sqrt(10)
    assert np.abs(off_the_line).max() < 0.005
