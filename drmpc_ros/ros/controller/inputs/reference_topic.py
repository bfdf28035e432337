"""The `reference` topic: a message is taken, made to wait, or refused and counted."""

import time
from functools import partial
from typing import Any

from drmpc_ros.config.messages.trajectory_fields import PATH
from drmpc_ros.control.faults import Faults
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.controller.inputs.references import References
from drmpc_ros.ros.frames.errors import FrameError, NoPose
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.intake.topic import Topic, unpacked
from drmpc_ros.ros.messages.joint_trajectories import JOINTS_KEY, joint_arrays
from drmpc_ros.ros.messages.paths import PATH_KEY
from drmpc_ros.ros.messages.serialized import Points, read_points


class ReferenceTopic:
    """An empty trajectory stops the robot, and so does a frame that tf cannot place.

    A message waits for the first state if it needs one, and `frames.timeout` for its transform.
    `note` says so in the meantime.
    """

    def __init__(self, references: References, kind: Any, locator: Locator, faults: Faults) -> None:
        self._references, self._locator = references, locator
        settings = references.config.reference_message
        self._has_joints = settings.is_trajectory and settings.type != PATH
        decode = partial(unpacked, kind=kind, what="The reference")
        if settings.is_trajectory:
            key = JOINTS_KEY if self._has_joints else PATH_KEY
            decode = partial(read_points, has_joints=self._has_joints, key=key)
        self._refuse = partial(faults.note, "bad_reference")
        self.topic = Topic("reference", kind, decode, self._offer, self._refuse, exclusive=True)
        # The message, the reference that it is to replace, and when its transform is given up.
        self._waiting: tuple[Any, int, float | None] | None = None
        self.note = ""

    def retry(self) -> None:
        """Offer the message that waits again, unless another reference has come since."""
        references = self._references
        ready = references.running if self._has_joints else references.measurement is not None
        if self._waiting is not None and ready:
            (message, serial, deadline), self._waiting, self.note = self._waiting, None, ""
            if serial == references.serial:
                self._offer(message, deadline)

    def _offer(self, message: Any, deadline: float | None = None) -> None:
        try:
            self._apply(message)
        except NoPose:
            self._wait(message, None)
        except FrameError as error:
            self._unplaced(message, deadline, str(error))
        except InputError as error:
            self._refuse(str(error))

    def _apply(self, message: Any) -> None:
        references = self._references
        if not isinstance(message, Points):
            references.set_goal(message)
        elif not message.runs:
            references.stop()
        elif not self._has_joints:
            references.follow_path(message)
        elif references.running:
            references.follow_joints(message)
        else:
            joint_arrays(message, references.joints)  # To refuse a bad one at once.
            self._wait(message, None)

    def _unplaced(self, message: Any, deadline: float | None, reason: str) -> None:
        locator, tree = self._locator, self._locator.tree
        # Where there is no tf, this is a bad message like any other, except to a wheeled base.
        if deadline is None and (locator.body.drive or (tree and tree.parents())):
            self._references.stop()
        deadline = deadline or time.monotonic() + locator.timeout
        if tree and time.monotonic() < deadline:
            self._wait(message, deadline)
            self.note = "a reference waits for its transform"
        else:
            self._refuse(reason)

    def _wait(self, message: Any, deadline: float | None) -> None:
        self._waiting = message, self._references.serial, deadline
