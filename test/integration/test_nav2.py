"""The shipped nav2.yaml as a process in real time, with the test in the place of Nav2."""

import math
import signal
from importlib.util import find_spec

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import LaserScan

from drmpc_ros.config.loading import load_config, portable_values, write_parameter_file
from drmpc_ros.ros.actions.path_goal import PathCode
from drmpc_ros.ros.processes import node_process
from support.calling import ABORTED, CANCELED, SUCCEEDED, caller
from support.probe import Probe

pytestmark = pytest.mark.ros
MISSING = [name for name in ("nav2_msgs", "bond", "tf2_ros") if not find_spec(name)]
needs_nav2 = pytest.mark.skipif(
    bool(MISSING), reason=f"{', '.join(MISSING)} not installed; test_path_goal.py has the logic"
)
# A loaded test machine may stall either side for many periods.
PATIENT = "state.timeout=3.0", "obstacles.timeout=3.0", "frames.timeout=3.0"
# The odometry's origin lies here in the map.
ORIGIN = np.array([5.0, -2.0])
PERIOD, ANGLES = 0.05, np.linspace(-math.pi, math.pi, 360, endpoint=False)


class Robot:
    """A base that lags, its lidar, and its localisation. A `wall` runs across the way at that x."""

    def __init__(self, probe, process):
        self.probe, self.process, self.commands = probe, process, []
        self.pose, self.speeds, self.wall, self.tf = np.zeros(3), np.zeros(2), math.inf, None
        self.localised = True
        self.blind_ahead = False
        if "tf2_ros" not in MISSING:
            from tf2_ros import TransformBroadcaster

            self.tf = TransformBroadcaster(probe.node)
        probe.node.create_subscription(Twist, "cmd_vel_nav", self._on_command, 100)
        probe.node.create_timer(PERIOD, self._on_period)

    def bring_up(self):
        assert self.probe.transition("configure")
        assert self.probe.transition("activate")

    def path(self, length, frame="map", poses=40):
        """Return a straight path from the base. Like NavFn's, its poses have no orientation."""
        message, start = Path(), self.pose[:2] + (ORIGIN if frame == "map" else 0)
        message.header.frame_id, message.header.stamp = frame, self._now()
        for along in np.linspace(0, length, poses):
            message.poses.append(pose := PoseStamped(header=message.header))
            pose.pose.position.x, pose.pose.position.y = start[0] + along, start[1]
        return message

    def cruises(self):
        self.probe.until(lambda: self.speeds[0] > 0.4)

    def stops_and_hears_no_more(self):
        self.probe.next("diagnostics", lambda report: "waiting for a goal" in report["message"])
        self.probe.drain(0.2)
        count = len(self.commands)
        self.probe.drain(0.3)
        return len(self.commands) == count and self.commands[-1:] in ([], [(0.0, 0.0)])

    def _now(self):
        return self.probe.node.get_clock().now().to_msg()

    def _on_command(self, message):
        self.commands.append((message.linear.x, message.angular.z))

    def _on_period(self):
        self.speeds += 0.5 * (0.97 * np.array([(0, 0), *self.commands][-1]) - self.speeds)
        (speed, turn_rate), yaw = self.speeds, self.pose[2]
        self.pose += PERIOD * np.array([speed * math.cos(yaw), speed * math.sin(yaw), turn_rate])
        odometry, link = (
            Odometry(child_frame_id="base_link"),
            TransformStamped(child_frame_id="odom"),
        )
        scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 360, range_max=8.0)
        for message, frame in ((odometry, "odom"), (scan, "base_link"), (link, "map")):
            message.header.frame_id, message.header.stamp = frame, self._now()
        place, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        place.x, place.y, yaw = self.pose
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        ranges = (self.wall - place.x) / np.cos(ANGLES + yaw)
        ranges = np.where((ranges > 0) & (ranges < 8), ranges, np.inf)
        scan.ranges = np.where(self.blind_ahead & (np.abs(ANGLES) < 1.6), np.nan, ranges).tolist()
        link.transform.translation.x, link.transform.translation.y = ORIGIN
        if self.tf is not None:
            base = TransformStamped(header=odometry.header, child_frame_id="base_link")
            base.transform.translation.x, base.transform.translation.y = place.x, place.y
            base.transform.rotation = turn
            self.tf.sendTransform([base, link] if self.localised else [base])
        self.probe.publish("scan", scan)
        self.probe.publish("odom", odometry)


@pytest.fixture
def robot(tmp_path):
    """The node has the name and the remappings that nav2.launch.py gives it."""
    rules = "__node:=controller_server", "state:=odom", "command:=cmd_vel_nav"
    arguments = [word for rule in rules for word in ("-r", rule)]
    without_tf = ["frames.base="] if "tf2_ros" in MISSING else []
    config = load_config("nav2", [*PATIENT, *without_tf])
    write_parameter_file(portable_values(config), file := tmp_path / "nav2.yaml")
    ends = "change_state", "set_parameters_atomically", "status"
    names = {f"drmpc_controller/{end}": f"controller_server/{end}" for end in ends}
    with (
        Probe(config, topics=names) as probe,
        (tmp_path / "log").open("w") as log,
        node_process("controller", file, arguments, stderr=log) as process,
    ):
        yield Robot(probe, process)
    assert process.returncode == 0
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.fixture
def follow(robot):
    from nav2_msgs.action import FollowPath

    robot.bring_up()
    send = caller(robot.probe, FollowPath, "follow_path")
    return lambda path, controller_id="FollowPath": send(path=path, controller_id=controller_id)


def test_it_is_silent_until_it_has_a_reference_and_says_once_what_is_missing(robot, tmp_path):
    assert robot.probe.transition("configure")
    assert robot.probe.transition("cleanup")
    robot.bring_up()
    robot.probe.next("diagnostics", lambda report: "waiting for a goal" in report["message"])
    goal = robot.path(0.6, "odom").poses[-1]
    robot.probe.until(lambda: robot.probe.node.count_subscribers("reference"))
    robot.probe.until(lambda: robot.probe.publish("reference", goal) or robot.speeds[0] > 0.1)
    assert robot.stops_and_hears_no_more()
    assert robot.pose[0] == pytest.approx(0.6, abs=0.25)
    log = (tmp_path / "log").read_text()
    assert log.count("There is no follow_path") == ("nav2_msgs" in MISSING)
    assert "Traceback" not in log


@needs_nav2
def test_it_can_leave_the_action_to_another_server(robot):
    node, name = robot.probe.node, "controller_server"
    assert robot.probe.set({"follow_path.serve": False}).successful
    robot.bring_up()
    robot.probe.until(lambda: node.count_publishers("cmd_vel_nav"))
    robot.probe.drain()
    services = dict(node.get_service_names_and_types_by_node(name, "/"))
    assert not [each for each in services if "follow_path" in each or "costmap" in each]


@needs_nav2
def test_success_with_feedback_and_the_codes_of_nav2(robot, follow):
    call = follow(robot.path(1.5))
    assert call.outcome() == (SUCCEEDED, 0)
    assert robot.stops_and_hears_no_more()
    assert robot.pose[:2] == pytest.approx([1.5, 0.0], abs=0.25)
    assert call.feedback[0].distance_to_goal > 1.3 > 0.4 > call.feedback[-1].distance_to_goal
    assert max(each.speed for each in call.feedback) == pytest.approx(0.5, abs=0.05)
    assert all(getattr(call.result, code.name) == code for code in PathCode)


@needs_nav2
def test_take_over_without_a_stop_and_a_speed_limit_and_cancel(robot, follow):
    from nav2_msgs.msg import SpeedLimit

    call = follow(robot.path(30.0))
    robot.cruises()
    first = len(robot.commands)
    for _ in range(3):
        before, call = call, follow(robot.path(30.0, poses=600))
        assert before.outcome() == (ABORTED, 0)
        robot.probe.drain(0.5)
    assert min(speed for speed, _ in robot.commands[first:]) > 0.35

    def limit(speed, percentage):
        robot.probe.publish("speed_limit", SpeedLimit(speed_limit=speed, percentage=percentage))

    robot.probe.until(lambda: limit(40.0, True) or 0.15 < robot.speeds[0] < 0.2)
    limit(math.nan, False)
    robot.probe.drain(0.5)
    assert robot.commands[-1][0] <= 0.2 + 1e-6
    limit(0.0, False)
    robot.cruises()
    call.cancel()
    assert call.outcome() == (CANCELED, 0)
    assert robot.stops_and_hears_no_more()
    assert np.abs(np.diff(robot.commands, axis=0)).max(axis=0)[0] <= 2.5 * PERIOD + 1e-6


@needs_nav2
def test_a_bad_goal_is_aborted_with_its_cause_and_the_base_stops(robot, follow):
    wild = robot.path(1.0)
    wild.poses[3].pose.position.x = math.nan
    for path, code, cause in [
        (Path(), PathCode.INVALID_PATH, "empty"),
        (wild, PathCode.INVALID_PATH, "not finite"),
        (robot.path(1.0, "moon"), PathCode.TF_ERROR, "moon"),
    ]:
        good = follow(robot.path(30.0))
        robot.cruises()
        bad = follow(path)
        assert (good.outcome(), bad.outcome()) == ((ABORTED, 0), (ABORTED, code))
        assert cause in bad.result.error_msg
        assert robot.stops_and_hears_no_more()
    assert follow(robot.path(1.0), "MPPI").outcome() == (ABORTED, PathCode.INVALID_CONTROLLER)


@needs_nav2
def test_the_costmap_is_read_and_cleared_as_nav2_does_it(robot, follow):
    from nav2_msgs import srv
    from nav2_msgs.msg import Costmap

    probe = robot.probe

    def call(kind, name, **request):
        client = probe.node.create_client(kind, f"local_costmap/{name}")
        probe.until(client.service_is_ready)
        probe.drain(0.2)
        return probe.until(client.call_async(kind.Request(**request)).result)

    def cost(x, **request):
        return call(srv.GetCost, "get_cost_local_costmap", x=x, **request).cost

    robot.wall = 1.02
    probe.listen("costmap", Costmap, topic="local_costmap/costmap_raw")
    probe.next("costmap", lambda costmap: 254 in costmap.data)
    assert (cost(1.02), cost(0.0), cost(9.0)) == (254, 0, -1)
    assert cost(0.8, use_footprint=True) == 254
    assert 254 in call(srv.GetCostmap, "get_costmap").map.data

    # The wall goes out of view, and is remembered until its part of the costmap is cleared.
    robot.blind_ahead = True
    probe.drain(0.5)
    call(srv.ClearCostmapAroundRobot, "clear_around_local_costmap", reset_distance=1.5)
    call(srv.ClearCostmapExceptRegion, "clear_except_local_costmap", reset_distance=2.5)
    assert cost(1.02) == 254
    pose = robot.path(1.0).poses[-1]
    call(
        srv.ClearCostmapAroundPose, "clear_around_pose_local_costmap", pose=pose, reset_distance=1.0
    )
    assert cost(1.02) == 0
    assert 254 in probe.next("costmap").data
    call(srv.ClearEntireCostmap, "clear_entirely_local_costmap")
    assert 254 not in call(srv.GetCostmap, "get_costmap").map.data


@needs_nav2
def test_abort_when_blocked_and_when_lost(robot, follow):
    from nav2_msgs.srv import ClearEntireCostmap

    robot.wall = 1.0
    assert follow(robot.path(30.0)).outcome() == (ABORTED, PathCode.PATIENCE_EXCEEDED)
    assert robot.pose[0] < 1.0 - 0.22

    robot.wall = math.inf
    name = "local_costmap/clear_entirely_local_costmap"
    client = robot.probe.node.create_client(ClearEntireCostmap, name)
    robot.probe.until(client.service_is_ready)
    robot.probe.drain(0.3)
    robot.probe.until(client.call_async(ClearEntireCostmap.Request()).done)
    call = follow(robot.path(30.0))
    robot.cruises()
    robot.localised = False
    assert call.outcome() == (ABORTED, PathCode.TF_ERROR)
    assert robot.stops_and_hears_no_more()
    assert follow(robot.path(30.0)).outcome() == (ABORTED, PathCode.TF_ERROR)


@needs_nav2
def test_the_bond_and_the_goals_follow_the_lifecycle(robot, follow):
    from bond.msg import Status

    probe = robot.probe
    probe.listen("bond", Status)
    first = probe.next("bond")
    assert (first.id, first.active) == ("controller_server", True)
    call = follow(robot.path(30.0))
    robot.cruises()
    assert probe.transition("deactivate")
    assert call.outcome() == (ABORTED, PathCode.UNKNOWN)
    probe.until(lambda: not probe.heard["bond"][-1].active and robot.commands[-1] == (0.0, 0.0))
    assert not follow(robot.path(1.0)).handle.accepted

    assert probe.transition("activate")
    assert probe.next("bond").instance_id != first.instance_id
    call = follow(robot.path(30.0))
    robot.cruises()
    robot.process.send_signal(signal.SIGINT)
    assert call.outcome() == (ABORTED, PathCode.UNKNOWN)
