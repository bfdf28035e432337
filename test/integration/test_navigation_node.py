"""The node drives a base among obstacles over DDS, on a simulator that shares no code with it."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from support.bench import open_bench
from support.robots import goal, numbers, path, person
from support.rover import RADIUS
from support.roving import Roving
from support.transforms import matrix

pytestmark = pytest.mark.ros

LINE = [(x, 0.0) for x in np.linspace(0, 3, 31)]
SURROUNDINGS = "drmpc_controller/surroundings"


@pytest.fixture
def bench():
    with open_bench() as bench:
        yield bench


def test_it_drives_round_a_post_on_its_path_and_draws_its_footprint_and_margin(bench):
    roving = Roving(bench, {"obstacles.sensor_pose": [0.15, 0.0, 2.0]})
    roving.mount, roving.posts = matrix(0.15, 0.0, 2.0), [(1.5, 0.05, 0.2), (1.5, 1.2, 0.3)]
    bench.send(path("odom", LINE))
    roving.run(150, until="arrived")
    assert roving.rover.pose[:2] == pytest.approx(LINE[-1], abs=0.06)
    assert RADIUS < roving.clearance() < RADIUS + 0.4 and roving.rover.keeps_its_limits()

    bench.listen(SURROUNDINGS, MarkerArray)
    bench.until(lambda: roving.step() and bench.heard[SURROUNDINGS])
    drawn = {marker.ns: marker for marker in bench.heard[SURROUNDINGS][-1].markers}
    footprint, margin = (
        np.linalg.norm([numbers(point) for point in drawn[name].points], axis=1)
        for name in ("footprint", "margin")
    )
    assert footprint == pytest.approx(RADIUS) and margin.min() > RADIUS + 0.05
    assert drawn["margin"].header.frame_id == "odom"
    assert numbers(drawn["margin"].pose.position) == pytest.approx([3, 0, 0], abs=0.1)


def test_it_stops_for_a_missing_scan_and_for_an_empty_path(bench):
    roving = Roving(bench, {"obstacles.sensor_pose": [0.15, 0.0, 0.0]})
    roving.posts = posts = [(0.0, 3.0, 0.2)]
    bench.send(path("odom", [(x, 0.0) for x in range(9)]))
    roving.run(10)
    roving.posts = None
    bench.send(LaserScan(ranges=[1.0] * 100_001, angle_increment=1e-5, range_max=8.0), "scan")
    assert roving.run(16)["cause"] == "stale_scan" and roving.at_rest
    assert bench.node.loop.logic.faults.counts["bad_scan"] == 1

    roving.posts = posts
    assert roving.run(10)["certified"] == "true" and roving.rover.commands[-1][0] > 0.5
    bench.send(Path())
    cancelled = roving.rover.pose[0]
    roving.run(15)
    assert roving.at_rest and 0 < roving.rover.pose[0] - cancelled < 0.35
    assert roving.rover.keeps_its_limits()


def test_it_waits_for_a_person_on_its_goal_until_the_marker_is_deleted(bench):
    roving = Roving(bench, reference=PoseStamped)
    bench.talk("tracks", MarkerArray)
    bench.send(MarkerArray(markers=[person(1.5, 0.0, ns="people", id=4)]), "tracks")
    bench.send(goal("odom", 1.5, 0.0, yaw=math.pi / 2))
    roving.run(80, until="blocked")
    assert math.dist(roving.rover.pose[:2], (1.5, 0.0)) > 0.25 + RADIUS

    bench.send(MarkerArray(markers=[Marker(ns="people", id=4, action=Marker.DELETE)]), "tracks")
    assert roving.run(100, until="arrived")["blocked"] == "false"
    assert roving.rover.pose == pytest.approx([1.5, 0, math.pi / 2], abs=0.06)
