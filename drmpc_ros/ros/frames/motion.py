"""Poses over time: the body's past, and a frame whose corrections are blended in."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose

_REMEMBERED = 2000


def mean_pose(poses: Sequence[Pose], weights: Array, pivot: Array) -> Pose:
    """Return the mean of `poses` under `weights`, which sum to one. Its tilt is the last one's.

    The point that the last pose puts at `pivot` goes to the mean of its places, and the frame turns
    about it. Turning about the frame's own origin, which may be far away, would swing it aside.
    """
    last = poses[-1]
    rotations = np.array([pose.rotation for pose in poses])
    point = last.inverse.place(pivot)
    places = rotations @ point + [pose.position for pose in poses]
    turns = rotations @ last.rotation.T
    rotation = Pose.planar(weights @ np.arctan2(turns[:, 1, 0], turns[:, 0, 0])).rotation
    rotation = rotation @ last.rotation
    return Pose(weights @ places - rotation @ point, rotation)


class PoseHistory:
    """The latest poses of a body, by their stamps in seconds."""

    def __init__(self) -> None:
        self._stamps: deque[float] = deque(maxlen=_REMEMBERED)
        self._poses: deque[Pose] = deque(maxlen=_REMEMBERED)

    def add(self, stamp: float, pose: Pose) -> None:
        # The clock has been reset, or the stamp is a repeat.
        while self._stamps and self._stamps[-1] >= stamp:
            self._stamps.pop()
            self._poses.pop()
        self._stamps.append(stamp)
        self._poses.append(pose)

    def at(self, stamp: float) -> Pose | None:
        """Return the pose at `stamp`, or None if that is over an interval outside those known."""
        stamps = self._stamps
        if len(stamps) < 2:
            return None
        after = min(max(bisect_left(stamps, stamp), 1), len(stamps) - 1)
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        if not -1 <= share <= 2:
            return None
        poses = self._poses[after - 1], self._poses[after]
        return mean_pose(poses, np.array([1 - share, share]), poses[1].position)


class FrameAnchor:
    """The `pose` at which a reference's `frame` is taken to lie, as localisation corrects it.

    It is the mean of the last `steps` readings under a Hann window. So a jump is taken in full
    after that many periods, along a curve whose speed and acceleration start and end at zero.
    """

    def __init__(self, frame: str, pose: Pose, steps: int) -> None:
        self.frame = frame
        self.pose = pose
        self._readings = deque([pose] * steps, maxlen=steps)
        window = np.sin(np.pi * np.arange(1, steps + 1) / (steps + 1)) ** 2
        self._weights = window / window.sum()
        self._steps_left = 0

    def advance(self, reading: Pose, robot: Array) -> Pose | None:
        """Take this period's reading. Return how what is fixed in the frame moves, if it does."""
        if not reading.is_close(self._readings[-1]):
            self._steps_left = len(self._readings)
        if not self._steps_left:
            return None
        self._steps_left -= 1
        self._readings.append(reading)
        before = self.pose
        self.pose = mean_pose(self._readings, self._weights, robot)
        return self.pose @ before.inverse
