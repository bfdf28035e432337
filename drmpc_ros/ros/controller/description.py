"""A robot's URDF, as robot_state_publisher latches it on `robot_description`."""

from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.wait_for_message import wait_for_message
from std_msgs.msg import String

from drmpc_ros.config.keys.robot import DESCRIPTION, awaits_description
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.parameters import parameter_values

# Seconds for which a launch file's other nodes may still be starting.
PATIENCE = 15.0


def fetch_description(node: Node) -> None:
    """Set the parameter from the topic, for a robot that has no other URDF. Raises InputError."""
    if not awaits_description(parameter_values(node)):
        return
    topic = node.resolve_topic_name(DESCRIPTION)
    node.get_logger().info(f"waiting for a URDF on {topic}")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    came, message = wait_for_message(
        String, node, DESCRIPTION, qos_profile=latched, time_to_wait=PATIENCE
    )
    if not came:
        raise InputError(
            f"No URDF came on {topic} within {PATIENCE:g} s. Start robot_state_publisher, or name "
            "the file in model.urdf."
        )
    (result,) = node.set_parameters([Parameter(DESCRIPTION, value=message.data)])
    if not result.successful:
        raise InputError(result.reason)
