"""Poses over time, against homogeneous matrices."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.ros.frames.motion import FrameAnchor, PoseHistory
from support.transforms import as_pose, matrix

MATRICES = st.builds(matrix, *[st.floats(-3, 3)] * 5)


@settings(max_examples=25)
@given(MATRICES, MATRICES)
def test_poses_compose_and_invert_as_matrices_do(one, other):
    assert (as_pose(one) @ as_pose(other).inverse).is_close(as_pose(one @ np.linalg.inv(other)))


def test_a_past_pose_is_interpolated_across_the_turn_of_the_heading():
    history = PoseHistory()
    for stamp, pose in (10, (0, 0, 3.0)), (11, (1, 2, -3.0)):
        history.add(stamp, as_pose(matrix(*pose)))
    assert history.at(10.5).is_close(as_pose(matrix(0.5, 1, math.pi)))
    assert history.at(11.5).position == pytest.approx([1.5, 3, 0])
    assert history.at(8.9) is history.at(12.1) is None


def test_a_reset_of_the_clock_forgets_the_future():
    history = PoseHistory()
    for stamp, x in (10, 5.0), (11, 6.0), (1, 0.0), (2, 1.0):
        history.add(stamp, as_pose(matrix(x)))
    assert history.at(1.5).position[0] == 0.5 and history.at(10.5) is None


@settings(max_examples=25)
@given(MATRICES, st.lists(MATRICES, min_size=1, max_size=3), st.integers(1, 12))
def test_an_anchor_s_motions_add_up_to_the_corrections_and_then_end(start, corrections, steps):
    anchor, total = FrameAnchor("map", as_pose(start), steps), as_pose(start)
    for reading in [*corrections, *corrections[-1:] * (steps - 1)]:
        if motion := anchor.advance(as_pose(reading), np.ones(3)):
            total = motion @ total
    np.testing.assert_allclose(total.position, corrections[-1][:3, 3], atol=1e-7)
    np.testing.assert_allclose(total.rotation, corrections[-1][:3, :3], atol=1e-7)
    assert anchor.advance(as_pose(corrections[-1]), np.ones(3)) is None


def test_a_jump_is_taken_along_a_raised_cosine():
    anchor = FrameAnchor("map", as_pose(matrix()), 49)
    moves = [anchor.advance(as_pose(matrix(1.0)), np.zeros(3)).position[0] for _ in range(49)]
    np.testing.assert_allclose(moves, (1 - np.cos(np.arange(1, 50) * math.tau / 50)) / 50)


def test_a_turn_about_the_robot_does_not_move_what_is_under_it_far_from_the_origin():
    robot = np.array([500.0, 0.0, 0.0])
    turn = matrix(500.0) @ matrix(yaw=0.3) @ matrix(-500.0)
    anchor = FrameAnchor("map", as_pose(matrix()), 10)
    for _ in range(10):
        assert anchor.advance(as_pose(turn), robot).place(robot) == pytest.approx(robot, abs=1e-9)
