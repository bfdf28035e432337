"""The pose and the twist of `frames.base` at any moment, from transforms that come at any rate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.frames.locator import TransformTree

# The next transform is overdue after this many times the interval between the last two.
_OVERDUE = 1.5


class BodyTwist(NamedTuple):
    """The linear and the angular velocity, in the axes of the frame that has them."""

    linear: Array
    angular: Array

    def of_parent(self, mount: Pose) -> "BodyTwist":
        """Return the twist of the body on which this one's frame is fixed at `mount`."""
        angular = mount.rotation @ self.angular
        return BodyTwist(mount.rotation @ self.linear + np.cross(mount.position, angular), angular)


def extrapolated(pose: Pose, twist: BodyTwist, seconds: float) -> Pose:
    """Return where a constant twist takes `pose`, by the midpoint rule."""
    half_turn = Rotation.from_rotvec(twist.angular * seconds / 2).as_matrix()
    return pose @ Pose(half_turn @ twist.linear * seconds, half_turn @ half_turn)


def twist_between(before: Pose, after: Pose, seconds: float) -> BodyTwist:
    """Return the twist by which `extrapolated` leads from one pose to the other."""
    step = before.inverse @ after
    turn = Rotation.from_matrix(step.rotation).as_rotvec()
    half_turn = Rotation.from_rotvec(turn / 2).as_matrix()
    return BodyTwist(step.position @ half_turn / seconds, turn / seconds)


class BaseMotion:
    """Follows the frame `base` in the frame `fixed`. Times are seconds on the clock of tf.

    A transform may be dated up to `ahead` seconds into the future, as localisers date theirs.
    """

    def __init__(self, tree: TransformTree, fixed: str, base: str, ahead: float) -> None:
        self._tree = tree
        self._fixed = fixed.lstrip("/")
        self._base = base.lstrip("/")
        self._ahead = ahead
        self._pose = Pose.planar(0.0)
        self._stamp = math.inf
        self._overdue_at = math.inf
        self._twist = BodyTwist(np.zeros(3), np.zeros(3))

    def at(
        self, now: float, twist: BodyTwist | None, timeout: float
    ) -> tuple[Pose, BodyTwist] | None:
        """Return the latest transform, carried on to `now` by `twist`, and that twist.

        Without one, the last two transforms give it. The result is None while a transform is
        overdue. Raises FrameError if there is none, or if it is older than `timeout`.
        """
        pose, stamp = self._latest(now, timeout)
        if stamp > self._stamp:
            self._twist = twist_between(self._pose, pose, stamp - self._stamp)
            self._overdue_at = now + _OVERDUE * (stamp - self._stamp)
        elif stamp < self._stamp:
            # The first transform, or the first since the clock was reset.
            self._twist = BodyTwist(np.zeros(3), np.zeros(3))
            self._overdue_at = now
        self._pose = pose
        self._stamp = stamp
        if now > self._overdue_at:
            return None
        twist = twist or self._twist
        return extrapolated(pose, twist, max(now - stamp, 0.0)), twist

    def _latest(self, now: float, timeout: float) -> tuple[Pose, float]:
        link = f"from frames.fixed, {self._fixed}, to frames.base, {self._base}"
        try:
            pose, stamp = self._tree.lookup(self._fixed, self._base, None)
        except FrameError:
            raise FrameError(f"tf has no transform {link}") from None
        if not stamp:
            raise FrameError(f"the transform {link}, is static or has no stamp")
        if now - stamp > timeout:
            raise FrameError(f"the transform {link}, is {now - stamp:.3g} s old")
        if stamp - now > self._ahead:
            raise FrameError(f"the transform {link}, is dated {stamp - now:.3g} s ahead")
        return pose, stamp
