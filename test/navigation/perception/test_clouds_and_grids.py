import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import Cloud, Grid, InputError, SizeError, simulate
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.navigation.base.avoidance import CLOUD, GRID, SourceSettings
from support.surroundings import Stepped, forward_scan

AHEAD = np.arange(0.3, 3, 0.05) + 0j
# A level depth camera half a metre up, in its optical frame: z forward, x right, y down.
OPTICAL = (0.0, 0.0, 0.5, -np.pi / 2, 0.0, -np.pi / 2)


def depth_image(box=None, low=0.0, high=0.15):
    """Return the points of the floor, and of a face 0.4 m wide at the distance `box`."""
    right, down = np.meshgrid(np.linspace(-0.7, 0.7, 120), np.linspace(-0.5, 0.5, 80))
    depths = np.where(down > 0.1, 0.5 / down, np.nan)
    if box is not None:
        heights = 0.5 - down * box
        depths[(np.abs(right * box) < 0.2) & (low <= heights) & (heights <= high)] = box
    return np.c_[(right * depths).ravel(), (down * depths).ravel(), depths.ravel()]


def watching(**keys):
    return Stepped(sources=(SourceSettings("camera", CLOUD, pose=OPTICAL, **keys),))


def show(seen, points, x=0.0):
    seen.see_points(Cloud(points), "camera")
    seen.step((x, 0, 0))
    return seen


def test_a_camera_shows_a_box_and_frees_only_the_floor_that_it_sees():
    seen = show(watching(), depth_image(2.0))
    assert seen.points[:, 0] == pytest.approx(2.0, abs=0.01)
    assert np.ptp(seen.points[:, 1]) == pytest.approx(0.4, abs=0.05)
    places = np.array([1.5, 2.5, 3 + 1j, 8 + 3j, 1j, -1])
    assert seen.known_free(places).tolist() == [True, False, True, False, False, False]


@pytest.mark.parametrize(
    ("keys", "seen_as"), [({}, True), ({"max_height": 0.7}, False), ({"min_height": 1.1}, False)]
)
def test_only_points_between_the_heights_are_obstacles(keys, seen_as):
    assert bool(len(show(watching(**keys), depth_image(2.0, 0.8, 1.0)).points)) == seen_as


@pytest.mark.parametrize(("low", "high"), [(0.0, 0.15), (0.9, 1.0)])
def test_what_passes_under_or_over_the_view_is_remembered(low, high):
    seen = watching()
    for x in np.arange(0, 1.65, 0.02):
        show(seen, depth_image(2 - x, low, high), x)
    assert not len(show(watching(), depth_image(2 - x, low, high)).points)
    assert seen.gap == pytest.approx(2 - x - 0.25, abs=0.01)


@pytest.mark.parametrize(("box", "high"), [(2.0, 0.15), (0.5, 1.7)])
def test_what_goes_away_in_view_is_cleared(box, high):
    seen = show(watching(), depth_image(box, high=high))
    assert len(seen.points)
    assert not len(show(seen, depth_image()).points)


def test_a_lidar_that_looks_over_a_box_does_not_clear_it():
    seen = Stepped()
    seen.see_points(Cloud(depth_image(2.0), OPTICAL))
    for _ in range(3):
        seen.see_scan(forward_scan(np.inf))
        seen.step()
    assert seen.gap == pytest.approx(1.75, abs=0.01)


@pytest.mark.parametrize("points", [np.full((9, 3), np.nan), np.zeros((9, 3)), []])
def test_a_cloud_that_says_nothing_is_as_bad_as_none(points):
    seen = show(watching(), points)
    assert seen.must_stop
    assert "obstacles.sources.camera.field_of_view" in seen.doubt.text


def test_an_empty_cloud_is_free_within_a_declared_field_of_view():
    seen = show(watching(field_of_view=1.0, range=2.0), [])
    assert seen.known_free(np.array([1.5, 2.5, 1 + 1j])).tolist() == [True, False, False]


@pytest.mark.parametrize("kind", [CLOUD, GRID])
def test_rows_in_the_fixed_frame_may_have_heights(kind):
    seen = Stepped(sources=(SourceSettings("it", kind),))
    seen.see_points([[5, 3, 0.0], [7, 1, 0.5], [5, 0, 2.5]], "it")
    seen.step((5, 1, 1.0))
    assert seen.points == pytest.approx(np.array([[7, 1]]), abs=0.01)


def mapped(grid, pose=(0, 0, 0), **keys):
    seen = Stepped(sources=(SourceSettings("zones", GRID, **keys),))
    seen.see_points(grid)
    seen.step(pose)
    return seen


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0.02, 0.1, 0.5]))
def test_the_gap_to_a_grid_is_that_to_its_nearest_occupied_square(seed, size):
    random = np.random.default_rng(seed)
    cells = 100 * (random.random((9, 14)) < 0.2)
    origin = random.uniform(-50, 50, 3)
    local = complex(-1.0, random.uniform(-1, 9 * size + 1))
    base = complex(*origin[:2]) + local * np.exp(1j * origin[2])
    seen = mapped(Grid(cells, size, origin), (base.real, base.imag, origin[2]))
    rows, columns = cells.nonzero()
    along = size * columns - local.real - 0.25
    across = np.abs(size * (rows + 0.5) - local.imag) - size / 2 - 0.2
    assert seen.gap == pytest.approx(np.hypot(along, across.clip(0)).min(), abs=0.035)


def test_a_large_grid_is_outlined_near_the_base_as_that_moves():
    cells = np.zeros((200, 2000), np.int8)
    cells[120:] = 100
    seen = mapped(Grid(cells, 0.05, (0, -5, 0)))
    for x in 1, 40, 90:
        seen.step((x, 0, 0))
        assert seen.gap == pytest.approx(0.8)
        assert np.abs(seen.points[:, 0] - x).max() < 10


def test_a_base_inside_a_keep_out_zone_stops_and_says_so():
    zone = Grid(np.full((40, 40), 70), 0.1, (-2, -2, 0))
    assert "occupied cell of the source zones" in mapped(zone).doubt.text
    assert mapped(zone, occupied=100).doubt is None


def test_with_no_sensor_the_unknown_cells_of_a_map_are_not_free():
    sight = mapped(Grid([[0, 0, -1]], 1.0, (-0.5, -0.5, 0))).sight(AHEAD, 20)
    assert (sight.length, sight.barred) == (pytest.approx(1.2, abs=0.051), False)


def test_a_grid_goes_stale_only_with_a_timeout_of_its_own():
    for keys in {}, {"timeout": 1.0}:
        seen = mapped(Grid([[0]], 1.0), **keys)
        seen.step(count=40)
        assert seen.must_stop == bool(keys)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Cloud(np.ones((3, 2))), "rows of x, y and z"),
        (lambda: Cloud([[1, 2, 3]], mount=(1, 2)), "mount"),
        (lambda: Cloud([[1, 2, 3]], age=np.nan), "age"),
        (lambda: Grid([0, 100], 0.1), "rows of numbers"),
        (lambda: Grid([[0, 254]], 0.1), "from 0 to 100"),
        (lambda: Grid([[0.0, 0.9]], 0.1), "percent"),
        (lambda: Grid([[np.nan]], 0.1), "from 0 to 100"),
        (lambda: Grid([[0]], -1), "resolution"),
    ],
)
def test_a_malformed_cloud_or_grid_is_refused(make, said):
    with pytest.raises(InputError, match=said):
        make()


def test_too_large_a_cloud_or_grid_is_refused():
    with pytest.raises(SizeError, match="2,500,000"):
        Cloud(np.broadcast_to(0.0, (10**8, 3)))
    with pytest.raises(SizeError, match="100,000,000"):
        Grid(np.broadcast_to(0, (10**5, 10**5)), 0.05)


def test_a_simulated_base_with_a_camera_and_a_map_goes_round_a_post_and_a_wall():
    values = {
        "period": 0.1,
        "drive.kind": "differential",
        "drive.max_speed": 0.8,
        "drive.max_turn_rate": 1.5,
        "drive.radius": 0.2,
        "plant.references": "4 0 0",
        "plant.posts": "1.3 0.1 0.15",
        "plant.walls": "2.8 -0.1 2.8 2",
        "obstacles.sources.camera.type": "PointCloud2",
        "obstacles.sources.camera.pose": OPTICAL,
        "obstacles.sources.camera.field_of_view": 1.5,
        "obstacles.sources.map.type": "OccupancyGrid",
    }
    run = simulate(config_from_values(values), 130)
    assert run.states[-1, :2] == pytest.approx([4, 0], abs=0.1)
    assert run.world.clearances.min() > 0.03


def test_a_cloud_shows_each_point_at_its_own_bearing_all_round():
    places = 2 * np.exp(1j * np.pi * np.arange(-36, 36) / 36).round(12)
    seen = Stepped()
    seen.see_points(Cloud(np.c_[places.real, places.imag, np.full(72, 0.3)]))
    seen.step()
    shown = seen.points[:, 0] + 1j * seen.points[:, 1]
    assert len(shown) == 72
    assert np.abs(shown[:, None] - places).min(axis=0).max() < 0.005
