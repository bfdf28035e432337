"""The node takes two lidars on one topic, a cloud and a latched grid, over DDS."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2

from support.bench import open_bench
from support.robots import cloud, path, stamped
from support.roving import Roving

pytestmark = pytest.mark.ros

LINE = [(x, 0.0) for x in np.linspace(0, 4, 41)]


@pytest.fixture
def bench():
    with open_bench() as bench:
        yield bench


def test_two_lidars_share_a_topic_and_the_one_that_dies_is_named(bench):
    def run(steps, *starts):
        for _ in range(steps):
            for start in starts:
                scan = LaserScan(angle_min=start, angle_increment=math.pi / 180, range_max=8.0)
                scan.ranges = [3.0] * 180
                bench.publish("scan", stamped(bench, scan, "base_link"))
            status = roving.step()
        return status

    roving = Roving(bench)
    bench.send(path("odom", LINE))
    assert run(6, -math.pi / 2, math.pi / 2)["certified"] == "true"
    status = run(14, math.pi / 2)
    assert "the scan in the frame base_link" in status["reason"]
    assert "is stale" in status["reason"]
    assert roving.at_rest


def test_it_keeps_clear_of_a_cloud_s_box_and_a_latched_zone_and_names_a_broken_cloud(bench):
    zone = OccupancyGrid(data=[100] * 40)
    zone.info.resolution = 0.1
    zone.info.width = 4
    zone.info.height = 10
    zone.info.origin.position.x = 2.6
    zone.info.origin.position.y = -0.9
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bench.robot.create_publisher(OccupancyGrid, "keepout_mask", latched).publish(zone)
    values = {
        "obstacles.sources.lidar.topic": "scan",
        "obstacles.sources.lidar.pose": [0.0, 0.0, 0.0],
        "obstacles.sources.camera.type": "PointCloud2",
        "obstacles.sources.zones.type": "nav_msgs/msg/OccupancyGrid",
        "obstacles.sources.zones.topic": "keepout_mask",
    }
    roving = Roving(bench, values)
    roving.posts = [(0.0, 5.0, 0.1)]
    bench.talk("camera", PointCloud2)
    bench.send(path("odom", LINE))
    assert "the source camera is missing" in roving.run(3)["reason"]

    box = [(1.2, y, 0.2) for y in np.linspace(-0.3, 0.1, 41)]
    beam_overhead = [(3.6, y, 2.5) for y in np.linspace(-3, 3, 200)]

    def has_arrived():
        bench.publish("camera", stamped(bench, cloud(box + beam_overhead), "odom"))
        return roving.step()["arrived"] == "true"

    assert any(has_arrived() for _ in range(200))
    trail = np.array(roving.rover.trail)[:, :2]
    for corner, size in ((1.2, -0.3), (0, 0.4)), ((2.6, -0.9), (0.4, 1.0)):
        apart = trail - trail.clip(corner, np.add(corner, size))
        assert np.linalg.norm(apart, axis=1).min() > 0.2

    broken = cloud(box)
    broken.width += 1
    bench.publish("camera", stamped(bench, broken, "odom"))
    assert "the source camera is stale: The cloud has 492 bytes" in roving.run(8)["reason"]
