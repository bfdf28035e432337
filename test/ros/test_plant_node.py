"""The plant node and a stand-in controller, in one process."""

import math
import time
import uuid
from collections import defaultdict

import pytest

pytest.importorskip("rclpy")

import rclpy
from geometry_msgs.msg import AccelStamped, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from drmpc_ros.config.loading import load_config, portable_values, write_parameter_file
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.plant.node import PlantNode
from drmpc_ros.simulation.plant import make_plant
from support.robots import numbers
from support.rover import SETTINGS

pytestmark = pytest.mark.ros

CALM = "plant.lockstep=true", "plant.noise.std=0", "plant.noise.mean=0"


class Rig:
    def __init__(self):
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.heard = {
            topic: []
            for topic in ("state", "disturbance", "reference", "clock", "drmpc_plant/true_state")
        }

    def start(self, *overrides, name="paper_online", **kinds):
        joints = [] if kinds else ["state.type=sensor_msgs/JointState"]
        self.config = load_config(name, [*joints, *overrides])
        kinds = defaultdict(
            lambda: Float64MultiArray, {"state": JointState, "clock": Clock} | kinds
        )
        options = {"context": self.context, "namespace": f"/test_{uuid.uuid4().hex}"}
        values = portable_values(self.config).items()
        self.node = PlantNode(
            parameter_overrides=[rclpy.Parameter(key, value=value) for key, value in values],
            cli_args=["--ros-args", "-r", "/clock:=clock"],
            **options,
        )
        peer = Node("peer", **options)
        for topic, heard in self.heard.items():
            peer.create_subscription(kinds[topic], topic, heard.append, 1000)
        self.commands = peer.create_publisher(kinds["command"], "command", 10)
        self.executor.add_node(self.node)
        self.executor.add_node(peer)
        self.until(lambda: self.heard["state"] and self.commands.get_subscription_count())

    def send(self, *data):
        self.commands.publish(Float64MultiArray(data=data))

    def until(self, done):
        deadline = time.monotonic() + 30
        while not (result := done()):
            assert time.monotonic() < deadline
            self.executor.spin_once(timeout_sec=0.05)
        return result


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    rig = Rig()
    yield rig
    for node in rig.executor.get_nodes():
        node.destroy_node()
    rig.executor.shutdown()
    rig.context.shutdown()


def test_lockstep_steps_once_per_valid_command(rig):
    rig.start("plant.lockstep=true", "plant.references=[1, 2]", "plant.reference_steps=2")
    twin = make_plant(rig.config)
    rig.send(math.nan)
    rig.send(1.0, 2.0)
    expected = []
    for command in (0.5, -1.0, 0.25):
        rig.send(command)
        expected.append(twin.step([command])[0])
    rig.until(lambda: [m.position[0] for m in rig.heard["state"]].count(twin.state[0]) >= 3)
    assert [message.data[0] for message in rig.heard["disturbance"]] == expected
    assert rig.heard["reference"][-1].data[0] == 2


@pytest.mark.parametrize("speed", [0, 1])
def test_a_free_plant_waits_and_then_holds_the_command(rig, speed):
    rig.start(f"plant.clock_speed={speed}", "plant.noise.std=0", "plant.noise.mean=0")
    rig.until(lambda: len(rig.heard["state"]) >= 3)
    assert rig.node.plant.steps == 0
    rig.send(1.0)
    rig.until(lambda: rig.node.plant.steps >= 3)
    assert rig.node.plant.state[0] == 2.375 + rig.node.plant.steps


def test_a_fast_clock_stamps_the_states(rig):
    rig.start("period=900", "plant.clock_speed=18000", "plant.wait_for_command=false")
    rig.until(lambda: len(rig.heard["state"]) >= 3 and len(rig.heard["clock"]) >= 2)
    before, after = (message.header.stamp.sec for message in rig.heard["state"][-2:])
    assert after - before == 900
    assert rig.heard["clock"][-1].clock.sec - rig.heard["clock"][-2].clock.sec == 45


def test_parameters_are_read_only_at_start(rig):
    rig.start()
    (result,) = rig.node.set_parameters([rclpy.Parameter("plant.seed", value=3)])
    assert not result.successful and "Restart" in result.reason


def test_a_wrong_field_is_refused(rig):
    with pytest.raises(InputError, match=r"Did you mean position\[NAME\]"):
        rig.start("state.fields=positon[a]")


@pytest.mark.parametrize("fixed", ["", "map"])
def test_its_twist_and_its_command_are_in_the_body_s_frame(rig, fixed):
    moving = "plant.initial_state=0 0 1 1 0 0", "model.delay_steps=0", f"frames.fixed={fixed}"
    settings = *CALM, *moving, f"plant.heading={math.pi / 2}", "command.frame_id=base_link"
    rig.start(*settings, name="drone", state=Odometry, command=AccelStamped, reference=PoseStamped)
    forward = AccelStamped()
    forward.accel.linear.x = 2.0
    rig.commands.publish(forward)
    rig.until(lambda: rig.heard["state"][-1].pose.pose.position.x)
    # It faces y and slides along x, which is to its right.
    message = rig.heard["state"][-1]
    assert (message.header.frame_id, message.child_frame_id) == ("map", "base_link")
    assert numbers(message.pose.pose.position) == pytest.approx([0.1, 0.01, 1])
    assert numbers(message.twist.twist.linear) == pytest.approx([0.2, -1, 0])
    turn = message.pose.pose.orientation
    assert (turn.z, turn.w) == pytest.approx([math.sqrt(0.5)] * 2)


def test_a_drive_reports_its_axle_and_sends_its_path(rig):
    settings = *CALM, "plant.heading=0", "plant.path=0 0; 1 2"
    rig.start(*settings, name="diff_drive", state=Odometry, command=TwistStamped, reference=Path)
    for turn_rate in math.inf, 0.0:
        command = TwistStamped()
        command.twist.linear.x, command.twist.linear.y = 0.2, 5.0
        command.twist.angular.z = turn_rate
        rig.commands.publish(command)
    rig.until(lambda: rig.heard["state"][-1].twist.twist.linear.x and rig.heard["reference"])
    assert numbers(rig.heard["state"][-1].pose.pose.position) == pytest.approx([-0.09, 0, 0])
    path = rig.heard["reference"][-1]
    assert [numbers(each.pose.position).tolist() for each in path.poses] == [[0, 0, 0], [1, 2, 0]]
    assert path.header.frame_id == "odom"


def test_a_true_drive_senses_its_world_and_leaves_its_path_s_headings_open(rig, tmp_path):
    world = {"plant.posts": "2 0 0.5", "plant.people": "0 3 4 3 1", "plant.path": "0 0; 1 2"}
    write_parameter_file(SETTINGS | world | {"plant.lidar.noise": 0.0}, tmp_path / "base.yaml")
    rig.heard |= {"scan": [], "tracks": []}
    kinds = {"state": Odometry, "command": TwistStamped, "reference": Path}
    rig.start(*CALM, name=tmp_path / "base.yaml", scan=LaserScan, tracks=MarkerArray, **kinds)
    command = TwistStamped()
    command.twist.linear.x = 0.5
    rig.commands.publish(command)
    rig.until(lambda: rig.heard["state"][-1].twist.twist.linear.x and rig.heard["reference"])
    state = rig.heard["state"][-1]
    rig.until(
        lambda: rig.heard["scan"] and rig.heard["scan"][-1].header.stamp == state.header.stamp
    )
    scan, (walker,) = rig.heard["scan"][-1], rig.until(lambda: rig.heard["tracks"])[-1].markers
    assert 0 < state.pose.pose.position.x < 0.06
    assert min(scan.ranges) == pytest.approx(1.5 - state.pose.pose.position.x, abs=1e-3)
    assert (scan.header.frame_id, walker.header.frame_id) == ("base_link", "odom")
    assert (walker.pose.position.y, walker.scale.x) == (3, 0.5)
    assert {each.pose.orientation.w for each in rig.heard["reference"][-1].poses} == {0}


def test_with_a_sensor_it_publishes_the_measurement_and_the_truth(rig):
    rig.start("plant.initial_state=0.3 0.1 2 3", name="cart_pole", state=Float64MultiArray)
    rig.until(lambda: rig.heard["drmpc_plant/true_state"])
    assert list(rig.heard["drmpc_plant/true_state"][-1].data) == [0.3, 0.1, 2, 3]
    assert 0 < math.dist(rig.heard["state"][-1].data, [0.3, 0.1]) < 0.0015
