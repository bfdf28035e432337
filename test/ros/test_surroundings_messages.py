"""Tracks, from markers as trackers write them."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.errors import InputError
from drmpc_ros.navigation.perception.sightings import MAX_TRACKS
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.tracks import TrackTable
from support.robots import RigidBody, person
from support.rover import SETTINGS


@pytest.fixture
def clock():
    return [12.0]


@pytest.fixture
def table(clock):
    """The base has driven along x at 1 m/s, and is at 12 m at time 12."""
    config = config_from_values(SETTINGS)
    locator = Locator(config, now=lambda: clock[0])
    reader = message_maps(config, locator=locator)["state"]
    for second in 10, 12:
        odometry = RigidBody([float(second)]).odometry()
        odometry.header.stamp.sec = second
        reader.read(odometry)
    return TrackTable(locator, 0.1)


def after(table, *markers):
    table.update(MarkerArray(markers=markers), 2.0)
    return table.advance(12.0)[0]


def test_markers_stay_by_namespace_and_id_until_they_are_deleted(table):
    after(table, person(1, 0, ns="a"), person(2, 0, ns="b"), person(3, 0, ns="b", id=1))
    assert table.advance(12.0) is None
    moved = after(table, person(4, 5, ns="a"), Marker(ns="b", id=1, action=Marker.DELETE))
    assert moved == {("a", 0): (4, 5, 0.25), ("b", 0): (2, 0, 0.25)}
    assert list(after(table, Marker(ns="a", action=Marker.DELETEALL))) == [("b", 0)]
    assert list(after(table, Marker(action=Marker.DELETEALL), person(0, 0, id=7))) == [("", 7)]


def test_a_marker_is_placed_at_its_stamp_and_ages_until_its_lifetime_ends(table, clock):
    marker = person(1, 2, "base_link")
    marker.header.stamp.sec, marker.lifetime.nanosec = 11, 250_000_000
    table.update(MarkerArray(markers=[marker]), 2.0)
    assert table.advance(12.0) == ({("", 0): (12, 2, 0.25)}, {("", 0): 1.0})
    table.update(MarkerArray(), 2.0)
    # The period began late, but the logic must find the same time of sighting.
    assert table.advance(12.13)[1] == {("", 0): pytest.approx(1.1)}
    for clock[0], changed in (12.2, None), (12.3, ({}, {})):
        assert table.advance(clock[0]) == changed


def test_a_box_counts_by_its_diagonal_and_labels_and_lines_do_not_count(table):
    kinds = Marker.CUBE, Marker.TEXT_VIEW_FACING, Marker.LINE_STRIP
    found = after(table, *(person(1, 2, id=kind, type=kind) for kind in kinds))
    assert found == {("", Marker.CUBE): pytest.approx((1, 2, math.sqrt(0.125)))}


def test_a_bad_array_changes_nothing_and_an_unknown_frame_is_named_until_it_is_gone(table):
    after(table, person(1, 2))
    crowd = [person(0, 0, id=number + 1) for number in range(MAX_TRACKS)]
    for markers, said in (crowd, "501 tracks"), ([person(0, 0), person(math.nan, 0)], "not finite"):
        with pytest.raises(InputError, match=said):
            after(table, *markers)
    for markers in [person(0, 0, "moon", id=1)], []:
        with pytest.raises(FrameError, match="A track is in the frame moon"):
            after(table, *markers)
    assert after(table, Marker(id=1, action=Marker.DELETE)) == {("", 0): (1, 2, 0.25)}


@pytest.mark.parametrize("kind", [Marker.SPHERE_LIST, Marker.POINTS])
def test_each_point_of_a_list_is_a_track_until_the_list_is_replaced(table, kind):
    crowd = person(1, 2, type=kind, points=[Point(x=1.0), Point(y=3.0)])
    crowd.pose.orientation.z = crowd.pose.orientation.w = math.sqrt(0.5)
    np.testing.assert_allclose(list(after(table, crowd).values()), [(1, 3, 0.25), (-2, 2, 0.25)])
    assert after(table, person(1, 2, type=kind)) == {}


@pytest.mark.parametrize(
    ("stamps", "said"),
    [((17, 17), "5 s in the future"), ((3, 4), "8 s in the past"), ((11, 11), "stand still")],
)
def test_stamps_that_cannot_be_believed_are_named_and_count_as_now(table, stamps, said):
    for index, stamp in enumerate(stamps):
        marker = person(1 + index * (stamp == 11), 2)
        marker.header.stamp.sec = stamp
        warning = table.update(MarkerArray(markers=[marker]), 2.0)
    assert said in warning
    assert table.advance(12.0)[1] == {("", 0): 0.0}


def test_a_tracker_that_draws_only_lines_is_named(table):
    boxes = MarkerArray(markers=[person(1, 2, type=Marker.LINE_LIST)])
    assert "ignored" in table.update(boxes, 2.0)
