"""Several sources at once, what their beams mean, and their health."""

import numpy as np
import pytest

from drmpc_ros import Cause, Cloud, Grid, InputError, Scan, SizeError
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.navigation.base.avoidance import GRID, MAX_SOURCES, SourceSettings
from support.surroundings import PERIOD, Stepped, forward_scan, wall

ANGLES = np.radians(np.arange(-180, 180))
AHEAD = np.arange(0.25, 3, 0.05) + 0j
DRIVE = {"period": 0.05, "drive.kind": "differential", "drive.max_speed": 1.0}
DRIVE |= {"drive.max_turn_rate": 1.0}
FRONT_AND_REAR = SourceSettings("front"), SourceSettings("rear", pose=(-0.2, 0, np.pi))


def all_round(ranges, **fields):
    return Scan(np.broadcast_to(ranges, 360), -np.pi, np.pi / 180, 0.05, 8.0, **fields)


def after(*scans, **settings):
    seen = Stepped(**settings)
    for scan in scans:
        seen.see_scan(scan)
        seen.step()
    return seen


READINGS = {"inf": np.inf, "nan": np.nan, "zero": 0.0, "above_max": 9.0}


@pytest.mark.parametrize("declared", READINGS)
@pytest.mark.parametrize("sent", READINGS)
def test_only_what_the_driver_is_declared_to_send_is_free_space(sent, declared):
    seen = after(all_round(np.where(np.abs(ANGLES) < 0.5, READINGS[sent], 2.0)), no_echo=declared)
    sight = seen.sight(AHEAD, 20, 0.2)
    is_free = sent == declared or (sent, declared) == ("inf", "above_max")
    assert (sight.length == np.inf, seen.known_free(AHEAD).all()) == (is_free, is_free)
    assert is_free or f"obstacles.no_echo: {sent}" in sight.unseen


@pytest.mark.parametrize("no_echo", ["inf", "zero"])
def test_a_lidar_that_sends_only_zeros_is_stale_and_clears_nothing(no_echo):
    seen = after(all_round(2.0), *[all_round(0.0)] * 12, no_echo=no_echo)
    assert seen.must_stop
    assert seen.doubt.cause is Cause.STALE_SCAN
    assert ("no valid range" if no_echo == "inf" else "vanished") in seen.doubt.text
    assert len(seen.points) > 300


def test_a_masked_sector_keeps_its_post_and_is_not_free():
    post = np.where(np.abs(ANGLES) < 0.05, 0.8, np.inf)
    seen = after(all_round(post), memory=0.5)
    for _ in range(40):
        seen.see_scan(all_round(np.where(np.abs(ANGLES) > 2, 9.0, np.inf)))
        seen.step((0, 0, np.pi))
    assert np.abs(seen.points - [0.8, 0]).max() < 0.05
    assert not seen.known_free(AHEAD).any()
    assert not seen.sight(AHEAD, 20).barred


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("inside", "is_base"), [(0.02, True), (0.005, True), (-0.06, False)])
def test_noisy_echoes_of_the_base_go_and_those_of_a_wall_beside_it_stay(inside, is_base, seed):
    random = np.random.default_rng(seed)
    panel = np.abs(ANGLES - 1.7) < 0.2
    seen = Stepped()
    for step in range(60):
        ranges = np.full(360, np.inf)
        ranges[panel] = (0.2 - inside) / np.sin(ANGLES[panel]) + random.normal(0, 0.01, panel.sum())
        seen.see_scan(all_round(ranges))
        seen.step((0.03 * step, 0, 0))
        assert (seen.gap == np.inf) == is_base


@pytest.mark.parametrize(
    ("front", "rear", "named"),
    [
        ({"source": "front"}, {"source": "rear", "mount": (0, 0, np.pi)}, "the source front"),
        ({"frame": "a"}, {"frame": "b", "mount": (0, 0, np.pi)}, "in the frame a"),
        ({"mount": (0, 0, 0)}, {"mount": (0, 0, np.pi)}, "from the mount (0, 0, 0)"),
    ],
)
def test_two_lidars_both_count_and_a_dead_one_is_named(front, rear, named):
    def give(*lidars):
        for fields in map(dict, lidars):
            source = fields.pop("source", None)
            seen.see_scan(forward_scan(2.0, **fields), source)
        seen.step()

    seen = Stepped()
    give(front, rear)
    assert np.ptp(seen.points[:, 0]) == pytest.approx(4, abs=0.01)
    for _ in range(11):
        assert not seen.must_stop
        give(rear)
    assert seen.must_stop
    assert f"{named} is stale" in seen.doubt.text
    give(front, rear)
    assert seen.doubt is None


def test_each_declared_source_is_awaited_and_has_its_own_mount_and_timeout():
    seen = Stepped(sources=(SourceSettings("front", timeout=2.0), FRONT_AND_REAR[1]))
    seen.see_scan(forward_scan(np.inf), "front")
    seen.step()
    assert seen.doubt.text == "the source rear is missing: none has come yet"
    for _ in range(30):
        seen.see_scan(Scan([2.0], 0.0, 0.0), "rear")
        seen.step()
    assert seen.doubt is None
    assert seen.points == pytest.approx(np.array([[-2.2, 0]]))


def test_a_mis_stamped_scan_is_named_at_once_and_clears_nothing():
    seen = after(all_round(2.0), all_round(np.inf, age=-5.0))
    assert "5 s in the future" in seen.warnings[0]
    assert len(seen.points) > 300


@pytest.mark.parametrize("increment", [0.2 / 359, -0.2 / 359])
def test_a_sweep_is_placed_beam_by_beam_while_the_base_turns_and_drives(increment):
    seen = Stepped()
    first = 0.3 if increment > 0 else 0.5
    times = first + increment * np.arange(360)
    cosines = np.cos(ANGLES + 1.5 * times)
    ranges = np.where(cosines > 0.4, (2 - 0.8 * times) / np.maximum(cosines, 0.4), np.inf)
    for time in PERIOD * np.arange(11):
        if time == 0.5:
            seen.see_scan(all_round(ranges, age=time - first, time_increment=increment))
        seen.step((0.8 * time, 0, 1.5 * time))
    assert len(seen.points) > 80
    assert seen.points[:, 0] == pytest.approx(2.0, abs=1e-6)


def test_a_declared_map_never_goes_stale_and_a_named_sensor_does_at_any_rate_of_calls():
    seen = Stepped(sources=(SourceSettings("walls", GRID), SourceSettings("sonar")))
    seen.see_points([[0.0, 3.0]], "sonar")
    for x in range(2, 7):
        seen.see_points(wall((x, -1), (x, 1)), "walls")
        seen.step()
    seen.step(count=200)
    assert seen.doubt.text.startswith("the source sonar is stale")
    assert "walls" not in seen.doubt.text
    assert set(seen.points[:, 0]) == {0, 6}


@pytest.mark.parametrize("require_scan", [False, True])
def test_unnamed_points_neither_fade_beside_a_lidar_nor_hide_its_death(require_scan):
    seen = Stepped(require_scan=require_scan, memory=0.2)
    seen.see_points([[3.0, 0.0]])
    for _ in range(20):
        seen.see_scan(all_round(np.inf))
        seen.step()
    assert (seen.doubt, seen.points.tolist()) == (None, [[3.0, 0.0]])
    for _ in range(12):
        seen.see_points([[3.0, 0.0]])
        seen.step()
    assert seen.must_stop


def test_an_echo_of_the_base_from_before_the_filter_knew_it_is_dropped():
    panel = np.abs(ANGLES - np.pi / 2) < 0.02
    seen = after(*(all_round(np.where(panel, reading, np.inf)) for reading in (0.21, 0.19)))
    assert not len(seen.points)


def test_a_narrow_free_sector_is_no_lane_for_a_wide_base():
    seen = after(all_round(np.where(np.abs(ANGLES) < 0.05, np.inf, 0.0)))
    assert seen.sight(AHEAD, 20).length == np.inf
    assert seen.sight(AHEAD, 20, half_width=0.2).length == 0


def test_a_point_beside_the_base_ages_while_another_lidar_sees_through_it():
    seen = Stepped(memory=0.5)
    seen.see_scan(forward_scan(np.where(np.arange(181) == 90, 0.8, np.inf)), "front")
    seen.step()
    counts = []
    for _ in range(12):
        seen.see_scan(forward_scan(np.inf), "front")
        seen.see_scan(forward_scan(np.inf, mount=(0, 0, np.pi)), "rear")
        seen.step((0, 0, np.pi))
        counts.append(len(seen.points))
    assert (counts[5], counts[-1]) == (1, 0)


@pytest.mark.parametrize(("reading", "points"), [(0.5 / np.sin(0.3), 0), (1.0, 1)])
def test_a_lidar_that_is_tilted_down_tells_the_floor_from_a_box(reading, points):
    seen = Stepped(sources=(SourceSettings("down", pose=(0, 0, 0.5, 0, 0.3, 0), min_height=0.05),))
    seen.see_scan(Scan([reading], 0.0, 0.0))
    seen.step()
    assert (len(seen.points), seen.doubt) == (points, None)


def test_clearing_a_region_keeps_the_rest():
    seen = after(forward_scan(2.0))
    seen.see_scan(forward_scan(np.inf))
    seen.step((0, 0, np.pi))
    seen.forget(lambda points: points.imag > 0)
    assert seen.occupied(0j, 10).imag.max() <= 0 < len(seen.points)
    assert not len(seen.occupied(0j, 2))


def test_a_call_that_fits_no_source_is_refused():
    seen = Stepped(sources=(*FRONT_AND_REAR, SourceSettings("zones", GRID)))
    for call, given, source, said in [
        (seen.see_scan, all_round(2.0), None, "one of front, rear"),
        (seen.see_scan, all_round(2.0), "frnt", "obstacles.sources: front, rear, zones"),
        (seen.see_scan, all_round(2.0), "zones", "which is a map"),
        (seen.see_scan, [1.0, 2.0], "front", "needs a drmpc_ros.Scan"),
        (seen.see_points, Cloud([[1, 0, 1]]), "zones", "which is a map"),
        (seen.see_points, Grid([[0]], 0.1), "front", "which is a sensor"),
    ]:
        with pytest.raises(InputError, match=said):
            call(given, source)


def test_too_many_sensors_are_refused():
    seen = after(*(all_round(2.0, frame=str(number)) for number in range(MAX_SOURCES)))
    with pytest.raises(SizeError, match="limit of 16"):
        seen.see_scan(all_round(2.0, frame="one more"))


def test_the_keys_of_a_source_are_read_and_fall_back_on_those_of_all():
    values = {"obstacles.no_echo": np.nan, "obstacles.sources.rear.no_echo": "zero"}
    values |= {"obstacles.sources.camera.type": "sensor_msgs/msg/PointCloud2"}
    values |= {"obstacles.sources.camera.pose": "0.1 0 0.5 0 0.2 0"}
    camera, rear = config_from_values(DRIVE | values).problem.drive.avoidance.subscribed
    assert (camera.type, camera.no_echo, camera.pose[2]) == ("PointCloud2", "nan", 0.5)
    assert (rear.type, rear.no_echo, rear.topic_name) == ("LaserScan", "zero", "rear")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("type", "Range"),
        ("pose", "1 2"),
        ("pose", 1.0),
        ("topic", "front scan"),
        ("timeout", 0),
        ("no_echo", "none"),
        ("min_height", 3.0),
    ],
)
def test_a_bad_key_of_a_source_is_named(key, value):
    with pytest.raises(InputError, match=f"obstacles.sources.front.{key} is"):
        config_from_values(DRIVE | {f"obstacles.sources.front.{key}": value})
