"""Where the base has been, to place a reading that was taken a while ago."""

import math
from collections import deque

from drmpc_ros.navigation.plane import PlanarPose

_POSES = 400


class Trail:
    """The measured poses. Their yaw is unwrapped, so the difference of two is the turn between."""

    def __init__(self) -> None:
        self._newest_first: deque[tuple[float, PlanarPose]] = deque(maxlen=_POSES)

    def add(self, time: float, pose: PlanarPose) -> None:
        if self._newest_first:
            last = self._newest_first[0][1].yaw
            pose = PlanarPose(pose.position, last + math.remainder(pose.yaw - last, math.tau))
        self._newest_first.appendleft((time, pose))

    def at(self, time: float) -> PlanarPose:
        """Return the pose between the two round that time, or up to one interval past the last."""
        late, after = self._newest_first[0]
        for early, before in self._newest_first:
            if early <= time and early < late:
                share = min((time - early) / (late - early), 2.0)
                position = before.position + share * (after.position - before.position)
                return PlanarPose(position, before.yaw + share * (after.yaw - before.yaw))
            late = early
            after = before
        return after
