import numpy as np
import pytest

from drmpc_ros import InputError, SizeError
from drmpc_ros.model.doubt import Cause
from drmpc_ros.navigation.perception.checks import MAX_BEAMS
from drmpc_ros.navigation.perception.scan import Scan
from support.surroundings import STRAIGHT, Stepped, forward_scan, wall


def with_beams(ranges, beams=90, others=np.inf):
    every = np.full(181, others)
    every[beams] = ranges
    return every


def seeing(scan, pose=(0, 0, 0), **settings):
    seen = Stepped(**settings)
    seen.see_scan(scan)
    seen.step(pose)
    return seen


def test_a_range_is_placed_by_the_base_and_the_mount():
    seen = seeing(forward_scan(with_beams(2.0)), (1, 1, np.pi / 2), sensor_pose=(0.2, 0, np.pi / 2))
    assert seen.points == pytest.approx(np.array([[-1.0, 1.2]]))


def test_a_late_scan_is_placed_where_the_base_then_was():
    seen = Stepped()
    for step in range(5):
        if step == 4:
            seen.see_scan(forward_scan(with_beams(2.0), age=0.125))
        seen.step((0.1 * step, 0, np.remainder(3.0 + 0.1 * step + np.pi, 2 * np.pi) - np.pi))
    assert seen.points[0] == pytest.approx([0.15 + 2 * np.cos(3.15), 2 * np.sin(3.15)])


@pytest.mark.parametrize(
    ("reading", "points"),
    [
        (np.inf, []),
        (np.nan, []),
        (9.0, []),
        (0.1, []),
        (0.0, []),
        (1e300, []),
        (-np.inf, [0.3, 0.0]),
    ],
)
def test_ranges_mean_what_rep_117_says(reading, points):
    assert seeing(forward_scan(with_beams(reading))).points.ravel() == pytest.approx(points)


def test_echoes_from_the_base_itself_are_no_obstacle():
    seen = seeing(forward_scan(with_beams(0.1, slice(88, 92)), range_min=0.05))
    assert not len(seen.points)
    assert seen.ahead().speed > 1


@pytest.mark.parametrize(("reading", "kept"), [(np.inf, 0), (5.0, 0), (np.nan, 1), (1.0, 1)])
def test_a_point_is_cleared_only_where_the_sensor_sees_through_it(reading, kept):
    seen = seeing(forward_scan(with_beams(2.0)))
    seen.see_scan(forward_scan(with_beams(reading)))
    seen.step()
    assert np.isclose(seen.points[:, 0], 2.0).sum() == kept


def remembered(distance, steps):
    """Return how many points are kept in each step, once the base has turned its back on one."""
    seen, counts = seeing(forward_scan(with_beams(distance)), memory=1.0), []
    for _ in range(steps):
        seen.see_scan(forward_scan(np.inf))
        seen.step((0, 0, np.pi))
        counts.append(len(seen.points))
    return counts


def test_what_leaves_the_field_of_view_is_remembered_for_a_while():
    counts = remembered(2.0, 25)
    assert counts[:19] == [1] * 19
    assert not any(counts[21:])


def test_what_is_beside_the_base_is_remembered_until_it_is_seen_again():
    assert all(remembered(0.8, 150))


def test_what_leaves_the_field_of_view_slowly_is_remembered_too():
    seen = Stepped()
    for yaw in np.radians(np.arange(0, 10, 0.2)):
        seen.see_scan(forward_scan(2.0))
        seen.step((0, 0, yaw))
    bearings = np.degrees(np.sort(np.angle(seen.points @ [1, 1j])))
    assert bearings[0] < -89
    assert np.diff(bearings).max() < 2.5


def test_forgetting_keeps_the_present_scan():
    seen = seeing(forward_scan(with_beams(2.0)))
    seen.see_scan(forward_scan(with_beams(3.0)))
    seen.step((0, 0, np.pi))
    seen.forget()
    assert seen.points == pytest.approx(np.array([[-3.0, 0.0]]))


@pytest.mark.parametrize(("yaw", "kept"), [(0.0, 0), (np.pi, 1)])
def test_bare_points_are_cleared_where_the_sensor_is_known_to_see(yaw, kept):
    seen = Stepped()
    for _ in range(3):
        seen.see_points(wall((2, -1), (2, 1))[::3])
        seen.step()
    seen.see_points([])
    seen.step((0, 0, yaw))
    assert (np.abs(seen.points[:, 1]) < 0.9).any() == kept


def test_points_that_are_given_now_and_then_are_a_map():
    seen = Stepped()
    for points in [[2.0, 0.0]], [[-1.0, 1.0], [np.nan, 0.0], [np.inf, 1.0]]:
        seen.see_points(points)
        seen.step(count=200)
        assert seen.points.tolist() == points[:1]
        assert seen.doubt is None


def test_a_large_map_is_kept_whole():
    seen = Stepped()
    seen.see_points(wall((0, 1), (400, 1)))
    seen.step()
    assert seen.points[:, 0].max() > 399


@pytest.mark.parametrize("give", ["see_points", "see_scan"])
def test_a_sensor_that_falls_silent_stops_the_base_until_it_is_back(give):
    seen, given = Stepped(), [] if give == "see_points" else forward_scan(np.inf)
    for _ in range(3):
        getattr(seen, give)(given)
        seen.step()
    seen.step(count=10)
    assert not seen.must_stop
    seen.step()
    assert (seen.must_stop, seen.doubt.cause) == (True, Cause.STALE_SCAN)
    assert "stale" in seen.doubt.text
    getattr(seen, give)(given)
    seen.step()
    assert seen.doubt is None


@pytest.mark.parametrize(
    ("scan", "words"),
    [
        (None, "none has come yet"),
        (Scan([], 0.0, 0.0), "no valid range"),
        (forward_scan(np.nan), "no valid range"),
        (forward_scan(2.0, age=3.0), "3 s in the past"),
        (forward_scan(2.0, age=-3.0), "3 s in the future"),
    ],
)
def test_a_useless_scan_counts_as_missing(scan, words):
    seen = Stepped(require_scan=scan is None)
    if scan:
        seen.see_scan(scan)
    seen.step()
    assert seen.must_stop
    assert words in seen.doubt.text


def test_a_base_with_no_sensor_drives_on():
    seen = Stepped()
    seen.step(count=50)
    assert (seen.doubt, seen.clearance(), seen.back_offs) == (None, None, {})
    assert seen.ahead().speed == np.inf


@pytest.mark.parametrize("beams", [181, 19])
def test_the_base_can_stop_within_the_range_of_its_sensor(beams):
    scan = Scan(np.full(beams, np.inf), -np.pi / 2, np.pi / (beams - 1), 0.05, 1.5)
    speed = seeing(scan).ahead(speed=3.0).speed
    assert 1.0 < 0.24 * speed + speed**2 / 2 < 1.5 - 0.25


@pytest.mark.parametrize(
    ("reading", "beams", "moves"),
    [
        (np.nan, slice(89, 92), True),
        (np.nan, slice(70, 110), False),
        (-np.inf, slice(70, 110), False),
    ],
)
def test_the_base_does_not_drive_where_its_beams_fail(reading, beams, moves):
    way = seeing(forward_scan(with_beams(reading, beams), range_min=0.05)).ahead()
    assert (way.speed > 1, way.speed == 0, way.blind) == (moves, not moves, not moves)


def test_the_base_creeps_where_the_sensor_does_not_look():
    way = seeing(forward_scan(np.inf)).ahead(STRAIGHT * [-1, 1, 1])
    assert 0.24 * way.speed + way.speed**2 / 2 == pytest.approx(0.05)
    assert not way.blocked


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.ones(360), 0.0, 1.0), "radians"),
        ((np.ones(3), np.nan, 0.1), "radians"),
        ((np.ones(3), "left", 0.1), "angle_min"),
        ((np.ones(3), 0.0, 0.0), "radians"),
        ((np.ones(3), 0.0, 0.1, 5.0, 0.0), "range_min"),
        ((np.ones((3, 2)), 0.0, 0.1), "one row"),
        ((["far"], 0.0, 0.1), "only numbers"),
    ],
)
def test_a_malformed_scan_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Scan(*arguments)


def test_bad_points_are_refused_and_the_old_ones_stay():
    seen = Stepped()
    seen.see_points([[2.0, 0.0]])
    for bad in np.ones((4, 3)), None, "wall", [[1.0], [1.0, 2.0]]:
        with pytest.raises(InputError, match="set_obstacles"):
            seen.see_points(bad)
    with pytest.raises(SizeError, match="100,000"):
        seen.see_points(np.ones((MAX_BEAMS + 1, 2)))
    with pytest.raises(SizeError, match="100,000"):
        Scan(range(10**9), 0.0, 1e-9)
    seen.step()
    assert seen.points.tolist() == [[2.0, 0.0]]
