"""The shipped nav2.yaml on a robot whose pose is in tf, as far as that needs no package of Nav2."""

import math
from contextlib import nullcontext

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point32, Polygon, PolygonStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rcl_interfaces.srv import GetParameters
from rclpy import Parameter
from rclpy.time import Time
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.loading import load_config, portable_values
from drmpc_ros.ros.actions.path_goal import PathCode, PathGoal
from support.bench import open_bench
from support.robots import RigidBody, path
from support.rover import PERIOD, Rover
from support.roving import ANGLES
from support.supervised import Caller
from support.transforms import Links, matrix, placed

pytestmark = pytest.mark.ros

MAP = matrix(10.0, -4.0, 1.0)
POST = 1.2, 0.8, 0.2


class Robot:
    """tf has its true pose. Its wheels overread turns by `overread`, or with None send nothing."""

    def __init__(self, bench, links, *overrides):
        settings = "autostart=true", f"period={PERIOD}", "reference.type=nav_msgs/Path"
        values = portable_values(load_config("nav2", [*settings, *overrides]))
        self.bench = bench.start(values | {"plant.lockstep": False}, Odometry, Twist, Path)
        self.links = links
        self.rover = Rover()
        self.wheels = np.zeros(3)
        self.overread = None
        self.scans = self.in_tf = True
        bench.talk("scan", LaserScan)
        self.run(3)

    def run(self, periods, until=lambda: False):
        for _ in range(periods):
            if until():
                return
            self._step()

    def follow(self, points):
        """Begin a goal along these points of the odometry's frame, as a planner writes it."""
        loop = self.bench.node.loop
        loop.actions.begin(PathGoal(loop, caller := Caller(), path("map", placed(MAP, points))))
        return caller

    def _step(self):
        bench, rover, loop = self.bench, self.rover, self.bench.node.loop
        twist = [Twist(), *bench.heard["command"]][-1]
        before = rover.pose
        rover.drive(twist.linear.x, twist.angular.z)
        bench.set_time_ahead()
        now = Time.from_msg(bench.stamp).nanoseconds / 1e9
        self.links.set("map", "odom", MAP, now)
        if self.in_tf:
            self.links.set("odom", "base_link", rover.frame, now)
        if self.scans:
            scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 360, range_max=8.0)
            scan.ranges = rover.ranges(matrix(), ANGLES, [POST]).tolist()
            scan.header.frame_id, scan.header.stamp = "base_link", bench.stamp
            bench.send(scan, "scan")
        bench.publish_time()
        if self.overread is not None:
            self._send_odometry(before)
        # The first plan is solved on a thread, which the simulated time must not outrun.
        bench.until(lambda: loop.runner is None or loop.runner._submitted is None)
        bench.settle(8)

    def _send_odometry(self, before):
        step = self.rover.pose - before
        travelled = math.hypot(*step[:2]) * np.exp(1j * (self.wheels[2] + step[2] / 2))
        self.wheels += travelled.real, travelled.imag, step[2] * (1 + self.overread)
        odometry = RigidBody(self.wheels[:2], self.wheels[2]).odometry()
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = self.rover.speeds
        odometry.header.stamp = self.bench.stamp
        self.bench.send(odometry, "state")


def lethal_cells(grid):
    rows, columns = np.nonzero(np.reshape(grid.data, (grid.info.height, -1)) == 100)
    corner = grid.info.origin.position
    return [corner.x, corner.y] + grid.info.resolution * (np.column_stack([columns, rows]) + 0.5)


@pytest.fixture
def start(monkeypatch):
    links = Links()
    monkeypatch.setattr("drmpc_ros.ros.controller.loop.listening", lambda _: nullcontext(links))
    with open_bench() as bench:
        yield lambda *overrides: Robot(bench, links, *overrides)


@pytest.mark.parametrize("overread", [None, 0.2], ids=["no odometry", "odometry that drifts"])
def test_a_goal_ends_within_the_tolerance_of_where_tf_has_the_base(start, overread):
    robot = start("drive.min_speed=0")
    robot.overread = overread
    caller = robot.follow(np.linspace([0, 0], [-1.5, 0], 30))
    robot.run(150, lambda: caller.endings)
    assert caller.code == PathCode.NONE
    assert math.dist(robot.rover.pose[:2], [-1.5, 0]) < 0.25
    assert overread is None or math.dist(robot.wheels[:2], [-1.5, 0]) > 0.5


def test_the_unset_orientations_of_a_path_in_a_turned_frame_do_not_make_it_reverse(start):
    robot = start()
    # In the map this leads due west, and each yaw is zero.
    robot.follow(placed(np.linalg.inv(MAP), np.linspace([10, -4], [7, -4], 60)))
    robot.run(40)
    assert robot.rover.speeds[0] > 0.3


def test_odometry_that_leaves_tf_is_named_unless_the_pose_comes_from_tf(start):
    robot = start("frames.base=")
    robot.overread = 0.2
    robot.run(3)
    robot.follow(np.linspace([0, 0], [0, -3], 60))
    robot.run(25)
    assert "set frames.base" in robot.bench.diagnostics("from where tf has base_link")["message"]


def test_a_goal_without_a_pose_is_aborted_for_that_reason(start):
    robot = start()
    robot.in_tf = False
    robot.run(5)
    assert "base_link, is 0.5 s old" in robot.bench.diagnostics("no valid state")["message"]
    caller = robot.follow([[0, 0], [1, 0]])
    robot.run(30, lambda: caller.endings)
    assert caller.code == PathCode.TF_ERROR
    assert "to frames.base" in caller.endings[0].text
    reasons = [report.status[0].message for report in robot.bench.heard["drmpc_controller/status"]]
    assert "it waits for a goal" not in reasons[-10:]


def test_between_goals_the_costmap_follows_the_sensor_and_is_unknown_without_it(start):
    robot = start()
    bench = robot.bench
    bench.listen("local_costmap/costmap", OccupancyGrid)
    robot.rover = Rover(0.5, 0.0, 2.0)
    robot.run(5)
    grid = bench.heard["local_costmap/costmap"][-1]
    cells = lethal_cells(grid)
    assert grid.header.frame_id == "odom" and len(cells) > 5
    assert np.linalg.norm(cells - POST[:2], axis=1) == pytest.approx(POST[2], abs=0.05)
    assert not bench.heard["command"]

    bench.talk("tracks", MarkerArray)
    person = Marker(header=grid.header, type=Marker.CYLINDER)
    person.pose.position.x = -1.0
    person.scale.x = person.scale.y = 0.6
    bench.send(MarkerArray(markers=[person]), "tracks")
    robot.run(3)
    grid = bench.heard["local_costmap/costmap"][-1]
    assert np.linalg.norm(lethal_cells(grid) - [-1.0, 0.25], axis=1).min() < 0.05

    robot.scans = False
    robot.run(12)
    assert set(bench.heard["local_costmap/costmap"][-1].data) == {-1}
    assert "scan" in bench.diagnostics("waiting for a goal")["message"]


def test_a_footprint_on_the_topic_is_published_where_the_base_stands_and_a_bad_one_named(start):
    robot = start()
    bench = robot.bench
    bench.listen("local_costmap/published_footprint", PolygonStamped)
    bench.talk("local_costmap/footprint", Polygon)
    robot.rover = Rover(-0.5, 0.2, 2.0)
    box = [(0.4, 0.2), (-0.2, 0.2), (-0.2, -0.2), (0.4, -0.2)]
    for corners in [*box, (0.1, 0.0)], [], box[:2], [*box, (math.nan, 0.0)], box * 251:
        polygon = Polygon(points=[Point32(x=x, y=y) for x, y in corners])
        bench.send(polygon, "local_costmap/footprint")
    robot.run(5)
    published = bench.heard["local_costmap/published_footprint"][-1].polygon.points
    expected = sorted(placed(robot.rover.frame, box).tolist())
    np.testing.assert_allclose(sorted([each.x, each.y] for each in published), expected, atol=1e-5)
    assert bench.diagnostics()["faults.bad_footprint"] == "4"


def test_the_speed_and_the_tolerance_change_during_a_goal(start):
    robot = start()
    caller = robot.follow(np.linspace([0, 0], [3, -1], 60))
    robot.run(12)
    assert robot.rover.commands[-1][0] > 0.45
    changes = [Parameter("drive.max_speed", value=0.3), Parameter("drive.min_speed", value=-0.3)]
    changes.append(Parameter("goal.tolerance", value=0.03))
    assert robot.bench.node.set_parameters_atomically(changes).successful
    robot.run(3)
    since = len(robot.rover.commands)
    robot.run(200, lambda: caller.endings)
    assert max(speed for speed, _ in robot.rover.commands[since:]) <= 0.3 + 1e-9
    assert caller.code == PathCode.NONE and math.dist(robot.rover.pose[:2], [3, -1]) < 0.04


def test_the_panel_of_nav2_finds_the_plugins_as_arrays(start):
    bench = start().bench
    client = bench.robot.create_client(GetParameters, "drmpc_controller/get_parameters")
    bench.until(client.service_is_ready)
    names = [f"{kind}_plugins" for kind in ("controller", "goal_checker", "progress_checker")]
    answer = bench.until(client.call_async(GetParameters.Request(names=names)).result)
    firsts = [value.string_array_value[0] for value in answer.values]
    assert firsts == ["FollowPath", "general_goal_checker", "progress_checker"]
