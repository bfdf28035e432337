"""The differential drive's scenario, for plain processes and for launch_testing."""

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation

from support.paths import distances
from support.robots import numbers
from support.scenarios import LOCKSTEP, Scenario


def the_drive_follows_its_path_to_the_wall(probe):
    probe.listen("odometry", Odometry, topic="state")
    probe.listen("twist", TwistStamped, topic="command")
    first = probe.certified()
    start = len(probe.heard["status"])
    last = probe.next("status", lambda status: int(status["samples"]) >= 220)
    assert {status["certified"] for status in probe.heard["status"][start:]} == {"true"}
    assert float(last["back_off.wall"]) < 0.9 * float(first["back_off.wall"])

    poses = [message.pose.pose for message in probe.heard["odometry"]]
    turns = Rotation.from_quat([[*numbers(p.orientation), p.orientation.w] for p in poses])
    points = (np.array([numbers(p.position) for p in poses]) + turns.apply([0.1, 0, 0]))[:, :2]
    assert distances(points[points[:, 1] < 0.45], probe.config.plant.path[1]).max() < 0.02
    assert points[-1, 0] > 1.1 and 0.47 < points[-1, 1] < 0.505
    twists = [message.twist for message in probe.heard["twist"]]
    sizes = np.abs([[twist.linear.x, twist.linear.y, twist.angular.z] for twist in twists])
    assert (sizes <= [0.22, 0.0, 2.84]).all()
    assert probe.heard["odometry"][-1].child_frame_id == "base_link"


DRIVE = Scenario(the_drive_follows_its_path_to_the_wall, "diff_drive", LOCKSTEP)
