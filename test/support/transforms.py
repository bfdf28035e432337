"""A tree of frames that needs no ROS. SciPy and homogeneous matrices do its geometry."""

import numpy as np
from scipy.spatial.transform import Rotation

from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.frames.errors import FrameError


def matrix(x=0.0, y=0.0, yaw=0.0, z=0.0, roll=0.0):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_euler("ZX", [yaw, roll]).as_matrix(), (x, y, z)
    return result


def as_pose(homogeneous):
    return Pose(homogeneous[:3, 3], homogeneous[:3, :3])


def placed(homogeneous, points):
    """Return where these rows of x and y lie, if they are in the frame at `homogeneous`."""
    return np.asarray(points) @ homogeneous[:2, :2].T + homogeneous[:2, 3]


class Links:
    """Each link is a step function of time. One that is set without a time is static."""

    def __init__(self):
        self._parents, self._readings = {}, {}

    def set(self, parent, child, homogeneous, time=0.0):
        self._parents[child] = parent
        self._readings.setdefault(child, []).append((time, homogeneous))

    def parents(self):
        return dict(self._parents)

    def lookup(self, target, source, stamp):
        (root, down, times), (other, up, more) = (self._to_root(x, stamp) for x in (target, source))
        if root != other:
            raise FrameError("not connected")
        latest = min((time for _, time in times ^ more if time), default=0.0)
        return as_pose(np.linalg.inv(down) @ up), latest and min(latest, stamp or latest)

    def _to_root(self, frame, stamp):
        total, times = np.eye(4), set()
        while frame in self._parents:
            readings = self._readings[frame]
            total = [each for time, each in readings if time <= (stamp or time)][-1] @ total
            times.add((frame, readings[-1][0]))
            frame = self._parents[frame]
        return frame, total, times
