"""A robot's controller as a process, with no field path written anywhere."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from drmpc_ros import load_config
from drmpc_ros.config.launching import node_parameters
from drmpc_ros.config.loading import write_parameter_file
from drmpc_ros.ros.processes import node_process
from support import urdfs
from support.probe import Probe
from support.reaching import ARM

pytestmark = pytest.mark.ros
NO_URDF = """/**:
  ros__parameters:
    period: 0.05
    model: {links: [tool]}
    state: {timeout: 30.0}
"""


def test_the_shipped_arm_runs_with_the_simulated_plant(tmp_path):
    config, file = ARM.write(tmp_path)
    with Probe(config) as probe, node_process("controller", file), node_process("plant", file):
        ARM.check(probe)


def test_it_takes_its_urdf_from_the_topic_and_a_goal_from_a_pose(tmp_path):
    (source := tmp_path / "arm.yaml").write_text(NO_URDF)
    write_parameter_file(node_parameters(str(source), "drmpc_controller"), file := tmp_path / "a")
    config = load_config(source, [f"model.urdf={urdfs.ARM}"])
    system = config.problem.system
    q = np.array([0.0, 0.3, 1.2, 0.0, 0.8, 0.0])
    start = system.pose("tool", q)
    goal = PoseStamped()
    goal.header.frame_id = "turret"
    goal.pose.position.x = goal.pose.position.z = 0.4
    goal.pose.orientation.w = 0.0
    goal.pose.orientation.y = 1.0

    def send_state():
        names = ["finger", *reversed(system.state_names)]
        probe.publish("state", JointState(name=names, position=[0.0, *q[::-1].tolist()]))

    def obey(command):
        q[:] += 0.05 * np.array(command.data)
        send_state()

    with Probe(config) as probe, node_process("controller", file) as process:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = probe.node.create_publisher(String, "robot_description", latched)
        publisher.publish(String(data=urdfs.ARM.read_text()))
        probe.node.create_subscription(Float64MultiArray, "command", obey, 10)
        probe.until(lambda: send_state() or probe.drain(0.1) or probe.heard["command"])
        assert system.pose("tool", q).is_close(start)
        probe.until(lambda: probe.publish("reference", goal) or probe.drain(0.1) or q[1] != 0.3)
        probe.next("status", lambda status: status["arrived"] == "true")
        probe.steps(20)
    pose = system.pose("tool", q)
    assert pose.position == pytest.approx([0.4, 0.0, 0.48], abs=0.005)
    assert pose.rotation == pytest.approx(np.diag([-1, 1, -1]), abs=0.01)
    assert process.returncode == 0
