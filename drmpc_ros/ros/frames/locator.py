"""Place any connected frame in the model's, which stays the smooth frame of the odometry.

A frame that the robot carries is placed by the robot's pose at the message's stamp. Any other may
be corrected by localisation, so a reference that is given in one stays anchored to it.
"""

import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.model.frames import Pose, is_named, is_world_frame
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.frames.errors import FrameError, NoPose
from drmpc_ros.ros.frames.motion import FrameAnchor

# The metres or radians between the odometry's pose and tf's that get a warning.
_NOTICEABLE = 0.1


class TransformTree(Protocol):
    """The transforms that have been heard. No call waits for one."""

    def lookup(self, target: str, source: str, stamp: float | None) -> tuple[Pose, float]:
        """Return the pose of `source` in `target` at `stamp`, or else the latest, with its time.

        That of a static transform is zero. Raises FrameError if nothing connects the two.
        """

    def parents(self) -> dict[str, str]:
        """Return the parent of each frame that has one."""


class Locator:
    """Without a `tree`, only the model's frame and the body's are known.

    `what` begins the text of the FrameError that any method may raise. Times are seconds on the
    clock `now`.
    """

    def __init__(
        self,
        config: Config,
        body: Body | None = None,
        tree: TransformTree | None = None,
        now: Callable[[], float] = time.time,
    ) -> None:
        self.body = body or Body(config)
        self.tree = tree
        self.now = now
        self.timeout = config.frames.timeout
        self._blend_steps = max(round(config.frames.blend / config.problem.period), 1)
        self._anchor: FrameAnchor | None = None

    def locate(self, frame: str, stamp: float | None, what: str) -> Pose | None:
        """Return the pose that `frame` had at `stamp`, or None if it is the model's own."""
        body = self.body
        if body.is_world(frame):
            return None
        if self.is_carried(frame) and (pose := body.pose_at(stamp)):
            return pose @ self.mount(frame, stamp, what)
        return self._look_up(body.world, frame, stamp, what)

    def mount(self, frame: str, stamp: float | None, what: str) -> Pose:
        """Return the pose of `frame` in the body's, at `stamp`."""
        if self.body.is_own(frame):
            return Pose.planar(0.0)
        return self._look_up(self.body.name, frame, stamp, what)

    def origin(self, frame: str, stamp: float | None, what: str) -> Pose | None:
        """Return the pose by which a reference in `frame` is placed now, or None to leave it."""
        if not self.body.placed:
            self.body.goal_frame = frame
            return None
        if not self._can_anchor(frame):
            return self.locate(frame, stamp, what)
        latest = self.locate(frame, None, what)
        # One that is sent again must not skip the rest of a blend.
        return self._anchor.pose if self._anchor and self._anchor.frame == frame else latest

    def anchor(self, frame: str) -> None:
        """Follow `frame` from now on, because a reference was placed by its `origin`."""
        if not self._can_anchor(frame):
            self._anchor = None
        elif self._anchor is None or self._anchor.frame != frame:
            pose = self._look_up(self.body.world, frame, None, "The reference")
            self._anchor = FrameAnchor(frame, pose, self._blend_steps)

    def advance(self) -> Pose | None:
        """Begin a period. Return how the anchored reference moves in it, if it does."""
        anchor = self._anchor
        body = self.body
        if anchor is None:
            return None
        reading = self._look_up(body.world, anchor.frame, None, "The reference")
        return anchor.advance(reading, body.pose.position if body.pose else np.zeros(3))

    def is_carried(self, frame: str) -> bool:
        """Whether the frame is the body's, or hangs from it."""
        parents = self.tree.parents() if self.tree else {}
        frame = frame.lstrip("/")
        while frame and not self.body.is_own(frame):
            frame = parents.pop(frame, "")
        return bool(frame)

    def notes(self) -> list[str]:
        """Return a warning if tf, which places the reference, has the body elsewhere than we do."""
        body = self.body
        if self._anchor is None or self.tree is None:
            return []
        try:
            theirs, stamp = self.tree.lookup(body.world.lstrip("/"), body.name.lstrip("/"), None)
        except FrameError:
            return []
        if (ours := body.history.at(stamp)) is None:
            return []
        apart = ours.inverse @ theirs
        metres = float(np.linalg.norm(apart.position[:2]))
        if max(metres, abs(apart.heading)) < _NOTICEABLE:
            return []
        return [
            f"the state is {metres:.2f} m and {abs(apart.heading):.2f} rad from where tf has "
            f"{body.name}, so a goal in {self._anchor.frame} will be missed: set frames.base"
        ]

    def _can_anchor(self, frame: str) -> bool:
        return self.body.placed and not (self.body.is_world(frame) or self.is_carried(frame))

    def _look_up(self, target: str, frame: str, stamp: float | None, what: str) -> Pose:
        body = self.body
        said = f"{what} is in the frame {frame:.80}"
        needs_tf = self.tree is None and body.fixed and is_world_frame(frame)
        if not body.seen and (not needs_tf or is_named(frame, body.fixed)):
            raise NoPose(f"{said}, which cannot be converted until a state has come.")
        if self.tree is None:
            raise FrameError(
                f"{said}, which cannot be converted without tf2_ros. Install that, or send it in "
                f"{body.world}{f' or {body.name}' if body.pose else ''}."
            )
        try:
            pose, known_at = self.tree.lookup(target.lstrip("/"), frame.lstrip("/"), stamp)
        except FrameError:
            raise FrameError(f"{said}, which tf does not connect to {target}.") from None
        # Localisers date their transforms ahead, so only a stamp can be too early.
        age = (stamp or self.now()) - known_at if known_at else 0.0
        if age > self.timeout:
            raise FrameError(
                f"{said}, whose transform to {target} is stale: {age:.3g} s old, past "
                f"frames.timeout, {self.timeout:g} s."
            )
        if stamp and age < -self.timeout:
            raise FrameError(f"{said}, and its stamp is older than any transform to {target}.")
        return pose
