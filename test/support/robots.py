"""Robots that speak as REP 103 and the message definitions say. SciPy does their geometry."""

import array

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Vector3
from nav_msgs.msg import Odometry, Path
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2, PointField
from visualization_msgs.msg import Marker


def quaternion(rotation):
    return Quaternion(**dict(zip("xyzw", rotation.as_quat().tolist(), strict=True)))


def xyz(kind, values):
    return kind(**dict(zip("xyz", map(float, values), strict=False)))


def numbers(vector):
    return np.array([vector.x, vector.y, vector.z])


def stamped(bench, message, frame):
    message.header.frame_id = frame
    message.header.stamp = bench.stamp
    return message


def cloud(points):
    fields = [PointField(name=name, offset=4 * i, datatype=7) for i, name in enumerate("xyz")]
    data = array.array("B", np.array(points, "<f4").tobytes())
    return PointCloud2(height=1, width=len(points), fields=fields, point_step=12, data=data)


def goal(frame, *position, yaw=0.0):
    message = PoseStamped()
    message.header.frame_id, message.pose.position = frame, xyz(Point, position)
    message.pose.orientation = quaternion(Rotation.from_euler("z", yaw))
    return message


def path(frame, positions, stamps=None):
    message = Path(poses=[goal(frame, *position) for position in positions])
    message.header.frame_id = frame
    for pose, stamp in zip(message.poses, () if stamps is None else stamps, strict=False):
        pose.header.stamp.sec, pose.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    return message


def person(x, y, frame="odom", **fields):
    marker = Marker(**{"type": Marker.CYLINDER, "scale": Vector3(x=0.5, y=0.5, z=1.7), **fields})
    marker.header.frame_id, marker.pose.position = frame, xyz(Point, (x, y))
    return marker


class RigidBody:
    """Its `position` and `velocity` are in `frame`."""

    def __init__(self, position, yaw=0.0, pitch=0.0, roll=0.0, frame="odom"):
        self.position = np.append(position, [0.0] * (3 - len(position)))
        self.attitude = Rotation.from_euler("ZYX", [yaw, pitch, roll])
        self.velocity, self.frame = np.zeros(3), frame

    @property
    def yaw(self):
        return self.attitude.as_euler("ZYX")[0]

    def odometry(self, child="base_link"):
        message = Odometry(child_frame_id=child)
        message.header.frame_id = self.frame
        message.pose.pose.position = xyz(Point, self.position)
        message.pose.pose.orientation = quaternion(self.attitude)
        message.twist.twist.linear = xyz(Vector3, self.attitude.inv().apply(self.velocity))
        return message

    def drive(self, twist, seconds, parts=20):
        """Hold a twist in the body's frame, by the midpoint rule."""
        half = Rotation.from_rotvec(numbers(twist.angular) * seconds / parts / 2)
        for _ in range(parts if twist.angular.z else 1):
            self.attitude *= half
            share = seconds / parts if twist.angular.z else seconds
            self.position = self.position + self.attitude.apply(numbers(twist.linear)) * share
            self.attitude *= half

    def accelerate(self, acceleration, seconds):
        self.position = self.position + (self.velocity + acceleration * seconds / 2) * seconds
        self.velocity = self.velocity + acceleration * seconds
