import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from drmpc_ros import InputError, SizeError
from drmpc_ros.navigation.base.footprint import Footprint, as_complex

BOX = [[0.3, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.3, -0.2]]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_distance_is_that_to_the_nearest_point_of_the_rim(seed):
    random = np.random.default_rng(seed)
    hull = ConvexHull(random.normal(size=(8, 2)))
    corners, rows = hull.points[hull.vertices], random.normal(0, 1.5, (30, 2))
    rim = as_complex(np.linspace(corners, np.roll(corners, 1, axis=0), 2000)).ravel()
    points, footprint = as_complex(rows), Footprint.create(corners)
    inside = (rows @ hull.equations[:, :2].T + hull.equations[:, 2] < 0).all(axis=1)
    distance, gradient = footprint.distance(points)
    expected = np.abs(points[:, None] - rim).min(axis=1) * np.where(inside, -1, 1)
    assert distance == pytest.approx(expected, abs=2e-3)
    assert footprint.distance(points + 1e-7 * gradient)[0] - distance == pytest.approx(1e-7, 1e-3)


@pytest.mark.parametrize("corners", [BOX[::-1], np.ravel(BOX), [*BOX, BOX[0]]])
def test_a_polygon_may_run_either_way_be_flat_or_be_closed(corners):
    footprint = Footprint.create(corners)
    assert footprint.distance(np.array([0.5, 0.1 + 0.1j, -0.4 + 0.6j]))[0] == pytest.approx(
        [0.2, -0.1, 0.5]
    )
    assert (footprint.half_width, footprint.extent(-1)) == pytest.approx((0.2, 0.1))


@pytest.mark.parametrize("footprint", [Footprint(), Footprint(radius=0.3), Footprint.create(BOX)])
def test_an_outline_keeps_its_distance(footprint):
    assert footprint.distance(footprint.outline(0.07))[0] == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("corners", "radius", "words"),
    [
        ([[0, 0], [1, 1], [1, 0], [0, 1]], None, "convex"),
        ([[0, 0], [1, 0], [0.2, 0.2], [0, 1]], None, "convex"),
        ([[0, 0], [1, 0]], None, "three or more"),
        ([[0, 0]], None, "three or more"),
        ([[0, 0, 0], [1, 0, 0]], None, "x and y"),
        ([[0, 0], [1, 0], [0, np.nan]], None, "finite"),
        (BOX, 0.2, "both set"),
        (None, -0.1, "drive.radius"),
    ],
)
def test_a_bad_footprint_is_refused(corners, radius, words):
    with pytest.raises(InputError, match=words):
        Footprint.create(corners, radius)


def test_too_many_corners_are_refused():
    with pytest.raises(SizeError, match="limit of 64"):
        Footprint.create(np.zeros((65, 2)))
