import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.navigation.base.footprint import Footprint
from support.surroundings import STRAIGHT, Stepped, gaps, wall


def spare(rows, poses):
    """Return how much the rows leave to spare at each stage from 1 on."""
    left = rows.bounds - rows.margins - np.sum(rows.normals * poses[rows.stages], axis=1)
    return np.array([left[rows.stages == k].min(initial=np.inf) for k in range(1, len(poses))])


def among(points, pose=(0, 0, 0), **options):
    seen = Stepped(**options)
    seen.see_points(points)
    seen.step(pose)
    return seen


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_rows_are_the_distance_to_first_order(seed):
    random = np.random.default_rng(seed)
    pose = random.uniform(-1, 1, 3) * [1e3, 1e3, 7]
    points = pose[:2] + random.uniform(-0.5, 0.5, (200, 2))
    points = np.array([each for each in points if gaps(pose[None], each[None]) > 0.1])[:4]
    poses = np.tile(pose, (6, 1))
    seen = among(points, pose, margin=0.03)
    rows = pickle.loads(pickle.dumps(seen.clearance())).rows(poses, 0)
    moved = poses + random.normal(0, 1e-4, poses.shape)
    assert spare(rows, moved) == pytest.approx(gaps(moved, seen.points)[1:] - 0.08, abs=3e-6)


def test_both_walls_of_a_corridor_and_both_ends_of_the_base_get_rows():
    seen = among(np.vstack([wall((-1, y), (4, y)) for y in (-0.35, 0.35)]), margin=0.0)
    poses = STRAIGHT[:10]
    rows = seen.clearance().rows(poses, 0)
    assert (spare(rows, poses) > 0).all()
    for move in [0, 0.11, 0], [0, -0.11, 0], [0, 0, 0.5], [0, 0, -0.5]:
        assert (spare(rows, poses + move) < 0).all()


@pytest.mark.parametrize("footprint", [{}, {"footprint": Footprint()}])
@pytest.mark.parametrize("stride", [1, 7])
def test_a_plan_through_a_wall_is_held_on_the_near_side(footprint, stride):
    poses = STRAIGHT[:60:stride]
    rows = among(wall((1.03, -2), (1.03, 2)), **footprint).clearance().rows(poses, 0)
    assert (spare(rows, poses * 0) > 0).all()
    assert (spare(rows, poses)[poses[1:, 0] > 1.03] < 0).all()


def test_a_base_inside_its_margin_is_asked_to_leave_gently():
    seen = among(wall((-1, 0.22), (1, 0.22)), margin=0.03)
    resting, driving = np.zeros((12, 3)), STRAIGHT[:12]
    assert spare(seen.clearance().rows(resting, 0), resting) == pytest.approx(0)
    left = spare(seen.clearance().rows(driving, 0), driving)
    assert left == pytest.approx(-0.02 / (np.hypot(0.25, 0.2) + 0.04) * driving[:-1, 0])
    assert "inside its margin" in seen.doubt.text
    assert not seen.must_stop


def test_its_tail_may_swing_in_a_little_but_only_as_it_drives():
    seen = among([[-0.1, 0.22]], margin=0.03)
    driving = STRAIGHT[:12] / 4
    expected = np.minimum(0.1 * driving[:-1, 0], 0.01)
    assert spare(seen.clearance().rows(driving, 0), driving) == pytest.approx(expected)


def test_a_base_that_has_come_too_near_is_asked_back_to_half_its_distance():
    seen, near = among(wall((-1, 0.3), (1, 0.3)), margin=0.03), np.tile([0, 0.09, 0], (5, 1))
    seen.step(near[0])
    assert spare(seen.clearance().rows(near, 0), near) == pytest.approx(0.01 - 0.025)


def test_no_swing_brings_it_nearer_to_a_wall_ahead():
    seen = among(wall((0.31, -1), (0.31, 1)), margin=0.03)
    backing = -STRAIGHT[:12] / 1000
    assert spare(seen.clearance().rows(backing, 0), backing).max() < 1e-3


def test_a_walker_from_dead_ahead_is_passed_on_one_side():
    seen = Stepped()
    for step in range(10):
        seen.see_tracks({1: (2.5 - 0.05 * step, 0, 0.2)})
        seen.step()
    poses = STRAIGHT[:31]
    rows = seen.clearance().rows(poses, 0)
    assert spare(rows, poses).min() < 0
    assert spare(rows, poses - [0, 1.5, 0]).min() > 0
