"""The node with a tree of frames: one that needs no ROS, and upstream's tf2_ros."""

import math
from contextlib import nullcontext

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point, PoseStamped, TransformStamped, TwistStamped, Vector3
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2

from drmpc_ros.config.loading import load_config, portable_values
from support.bench import open_bench
from support.paths import distances
from support.robots import RigidBody, cloud, goal, path, quaternion, stamped, xyz
from support.rover import RADIUS
from support.roving import Roving
from support.transforms import Links, matrix, placed

pytestmark = pytest.mark.ros

MAP = matrix(10.0, -4.0, 1.0)
ROUTE = placed(MAP, [(x, 0.0) for x in np.linspace(0, 4, 41)])


@pytest.fixture
def bench():
    with open_bench() as bench:
        yield bench


@pytest.fixture(params=["links", "tf2_ros"])
def broadcast(request, bench, monkeypatch):
    """Return a function that makes a transform known to the controller."""
    if request.param == "links":
        links = Links()
        monkeypatch.setattr("drmpc_ros.ros.controller.loop.listening", lambda _: nullcontext(links))
        return lambda parent, child, homogeneous, static=False: links.set(
            parent,
            child,
            homogeneous,
            0.0 if static else Time.from_msg(bench.stamp).nanoseconds / 1e9,
        )
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    senders = [
        tf2_ros.TransformBroadcaster(bench.robot),
        tf2_ros.StaticTransformBroadcaster(bench.robot),
    ]

    def send(parent, child, homogeneous, static=False):
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.header.stamp = parent, bench.stamp
        message.transform.translation = xyz(Vector3, homogeneous[:3, 3])
        message.transform.rotation = quaternion(Rotation.from_matrix(homogeneous[:3, :3]))
        bench.until(senders[static].pub_tf.get_subscription_count)
        senders[static].sendTransform(message)
        senders[static].pub_tf.wait_for_all_acked()
        bench.settle()

    return send


def test_a_path_in_the_map_is_followed_through_corrections_with_a_lidar_in_its_own_frame(
    bench, broadcast
):
    roving, frame, random = Roving(bench, {"frames.timeout": 60.0}), MAP, np.random.default_rng(2)
    roving.mount, roving.posts = matrix(0.1, 0.05, 1.0, 0.3, math.pi), [(2.0, 0.1, 0.15)]
    broadcast("base_link", "laser", roving.mount, static=True)
    broadcast("map", "odom", frame)
    bench.send(path("map", ROUTE))
    rover, gaps = roving.rover, []
    for step in range(200):
        if step % 6 == 5 and rover.pose[0] < 3:
            angle = random.uniform(0, math.tau)
            frame = frame @ matrix(0.2 * math.cos(angle), 0.2 * math.sin(angle))
            broadcast("map", "odom", frame)
        if roving.step()["arrived"] == "true":
            break
        gaps.append(distances(placed(frame, [rover.pose[:2]]), ROUTE)[0])
    assert placed(frame, rover.pose[:2]) == pytest.approx(ROUTE[-1], abs=0.06)
    assert rover.keeps_its_limits() and roving.clearance() > RADIUS and np.median(gaps) < 0.25


def test_a_camera_s_cloud_and_a_zone_in_the_map_are_placed_by_their_frames(bench, broadcast):
    values = {
        "frames.timeout": 60.0,
        "obstacles.sources.lidar.topic": "scan",
        "obstacles.sources.lidar.pose": [0.0, 0.0, 0.0],
        "obstacles.sources.camera.type": "PointCloud2",
        "obstacles.sources.zones.type": "OccupancyGrid",
    }
    roving = Roving(bench, values)
    roving.posts = [(0.0, 5.0, 0.1)]
    rover = roving.rover
    bench.talk("camera", PointCloud2)
    bench.talk("zones", OccupancyGrid)
    mast = matrix(0.1, 0.05, z=0.6)
    # An optical frame looks along z, and this one 0.4 rad down.
    optical = matrix(yaw=-math.pi / 2, roll=-math.pi / 2 - 0.4)
    broadcast("base_link", "mast", mast, static=True)
    broadcast("mast", "optical", optical, static=True)

    zone = OccupancyGrid(data=[100] * 40)
    zone.info.resolution = 0.1
    zone.info.width = 4
    zone.info.height = 10
    zone.info.origin.position = xyz(Point, placed(MAP, (2.6, -0.9)))
    zone.info.origin.orientation = quaternion(Rotation.from_matrix(MAP[:3, :3]))
    # The zone comes while localisation is a metre off, and must move with its correction.
    broadcast("map", "odom", MAP @ matrix(y=1.0))
    roving.step()
    bench.publish("zones", stamped(bench, zone, "map"))
    roving.run(2)
    broadcast("map", "odom", MAP)
    bench.send(path("map", ROUTE))

    box = np.array([(1.2, y, 0.2, 1) for y in np.linspace(-0.1, 0.7, 81)]).T
    floor = np.array([(2.5, y, 0, 1) for y in np.linspace(-2.5, 2.5, 400)]).T

    def has_arrived():
        points = np.hstack([np.linalg.solve(rover.frame, box), floor])
        points = np.linalg.solve(mast @ optical, points)[:3].T
        bench.publish("camera", stamped(bench, cloud(points[points[:, 2] > 0]), "optical"))
        return roving.step()["arrived"] == "true"

    assert any(has_arrived() for _ in range(250))
    trail = np.array(rover.trail)[:, :2]
    for corner, size in ((1.2, -0.1), (0, 0.8)), ((2.6, -0.9), (0.4, 1.0)):
        apart = trail - trail.clip(corner, np.add(corner, size))
        assert RADIUS < np.linalg.norm(apart, axis=1).min() < 3 * RADIUS
    assert "is not used" not in bench.diagnostics()["message"]


def test_a_stale_transform_stops_the_base_until_it_is_back_and_an_unknown_frame_for_good(
    bench, broadcast
):
    roving = Roving(bench, {"frames.timeout": 0.8})
    broadcast("map", "odom", MAP)
    bench.send(path("map", ROUTE))
    status = roving.run(20)
    assert status["cause"] == "stale_transform" and "frame map" in status["reason"]
    assert roving.at_rest and roving.rover.pose[0] > 0.05

    for _ in range(8):
        broadcast("map", "odom", MAP)
        status = roving.step()
    assert status["certified"] == "true" and roving.rover.commands[-1][0] > 0.5

    bench.send(path("moon", ROUTE))
    roving.run(12)
    assert roving.at_rest and roving.rover.keeps_its_limits()
    assert bench.diagnostics("moon, which tf does not connect")["faults.bad_reference"] == "1"


def test_a_set_point_of_a_linear_model_waits_for_its_transform_and_follows_it(bench, broadcast):
    settings = "method=tube", "frames.timeout=60", "plant.lockstep=true", "period=0.1"
    values = portable_values(load_config("holonomic_base", [*settings, "disturbance.source=state"]))
    bench.start(values, Odometry, TwistStamped, PoseStamped)
    robot, target = RigidBody([0.0], 1.0), placed(MAP, (0.5, -0.5))
    bench.step(robot.odometry())
    bench.send(goal("map", *target))
    for frame in MAP, MAP @ matrix(0.2):
        broadcast("map", "odom", frame)
        for _ in range(22):
            robot.drive(bench.step(robot.odometry()).twist, 0.1)
        assert placed(frame, robot.position[:2]) == pytest.approx(target, abs=0.01)
