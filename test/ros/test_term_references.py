"""Messages that set the target of a weighted term."""

import pytest

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from drmpc_ros.config.loading import config_from_values
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.ros.controller.inputs.references import References
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.maps import message_maps

CRANK = {
    "period": 0.5,
    "horizon": 5,
    "model.states": ["angle"],
    "model.inputs": ["rate"],
    "model.equations.angle": "angle + rate",
    "model.terms.height": "sin(angle)",
    "cost.weights.height": 1.0,
}


def receiver(kind, fields=None):
    config = config_from_values(CRANK | {"reference.type": kind, "reference.fields": fields})
    logic = ControlLogic(config.problem)
    locator = Locator(config)
    reader = message_maps(config, locator=locator)["reference"]
    references = References(config, reader, locator, logic, lambda: 0.0)
    references.measurement = config.reference
    return references, logic


@pytest.mark.parametrize(
    ("kind", "fields", "message", "angle"),
    [
        ("std_msgs/Float64MultiArray", None, Float64MultiArray(data=[0.2, 0.7]), 0.2),
        ("std_msgs/Float64", ["", "data"], Float64(data=0.7), 0.0),
        ("sensor_msgs/JointState", None, JointState(name=["height"], position=[0.7]), 0.0),
        (
            "sensor_msgs/JointState",
            None,
            JointState(name=["height", "angle"], position=[0.7, 0.2]),
            0.2,
        ),
    ],
)
def test_a_set_point_names_a_term(kind, fields, message, angle):
    references, logic = receiver(kind, fields)
    references.set_goal(message)
    assert logic.goals.references.targets(0)["height"] == [0.7]
    assert logic.goals.references.set_point == [angle]


@pytest.mark.parametrize("names", [["height"], ["height", "angle"]])
def test_a_joint_trajectory_names_a_term(names):
    references, logic = receiver("trajectory_msgs/JointTrajectory")
    points = [
        JointTrajectoryPoint(positions=[0.4 * sec] * len(names), time_from_start=Duration(sec=sec))
        for sec in (0, 1)
    ]
    references.follow_joints(JointTrajectory(joint_names=names, points=points))
    logic.observe(references.measurement)
    assert logic.goals.references.targets(3)["height"] == pytest.approx([0, 0.2, 0.4, 0.4])
