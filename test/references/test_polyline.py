"""Progress along a path, by geometry alone."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmark.driving.bases import arc
from drmpc_ros.references.polyline import Polyline

ANGLES = np.linspace(0, 2 * math.tau, 400)
TWO_EIGHTS = Polyline(np.column_stack([np.sin(ANGLES), 0.5 * np.sin(2 * ANGLES)]))
OUT_AND_BACK = Polyline(np.array([[0.0, 0], [2, 0], [0, 0]]))


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.02, 0.2))
def test_progress_follows_a_noisy_robot_through_crossings_and_laps(seed, stride):
    random, progress = np.random.default_rng(seed), 0.0
    for truth in np.arange(0, TWO_EIGHTS.length, stride):
        progress, _ = TWO_EIGHTS.follow(
            TWO_EIGHTS.point(truth) + random.normal(0, 0.01, 2), progress
        )
        assert progress == pytest.approx(truth, abs=0.08)


def test_progress_gets_round_a_corner_that_is_cut_widely():
    corner, progress = Polyline(np.array([[0.0, 0], [5, 0], [5, 5]])), 0.0
    for point in [*np.linspace([0, 1], [4, 1], 40), *np.linspace([4, 1], [4, 4], 30)]:
        progress, off = corner.follow(point, progress)
    assert (progress, off) == pytest.approx((9, 1))


@pytest.mark.parametrize(("before", "joined"), [(None, 0.5), (3.0, 3.5)])
def test_of_two_passes_the_first_counts_or_the_one_under_way(before, joined):
    assert OUT_AND_BACK.join(np.array([0.5, 0.01]), 0.05, before) == pytest.approx(joined)


@pytest.mark.parametrize("bearing", np.linspace(0, math.tau, 24, endpoint=False))
def test_a_loop_is_joined_at_its_start_from_all_round_it(bearing):
    loop = Polyline(arc(0.6, 0, math.tau))
    assert loop.join(loop.points[0] + arc(0.1, bearing, bearing, count=1)[0], 0.01) < 0.15


@pytest.mark.parametrize(
    ("points", "resumed"),
    [
        ([[0, 0.01], [1, 0], [2, 0.01], [0, 0]], 2.5),
        ([[1, 0], [2, 0], [0, 0]], 1.5),
        ([[0, 0], [2, 0], [0, 0], [0, 3]], 2.5),
        ([[1, 0], [0, 0]], None),
        ([[0, 0], [2, 0], [0, 0.5]], None),
        ([[2, 0], [0, 0], [2, 0], [0, 0]], None),
    ],
    ids=["moved", "cut", "extended", "cut past the robot", "another", "a longer one"],
)
def test_a_path_sent_again_keeps_its_progress(points, resumed):
    found = Polyline(np.array(points, float)).resume(OUT_AND_BACK, 2.5, 0.05)
    assert found == pytest.approx(resumed, abs=0.01)
