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
from drmpc_ros.ros.messages.serialized import SerializedPoints, read_points


class ReferenceTopic:
    """An empty trajectory stops the robot, and so does a frame that tf cannot place.

    A message waits for the first state if it needs one, and `frames.timeout` for its transform.
    `note` says so in the meantime.
    """

    def __init__(self, references: References, kind: Any, locator: Locator, faults: Faults) -> None:
        self._references = references
        self._locator = locator
        settings = references.config.reference_message
        self._has_joints = settings.is_trajectory and settings.type != PATH
        decode = partial(unpacked, kind=kind, what="The reference")
        if settings.is_trajectory:
            key = JOINTS_KEY if self._has_joints else PATH_KEY
            decode = partial(read_points, has_joints=self._has_joints, key=key)
        self._refuse = partial(faults.note, "bad_reference")
        self.topic = Topic("reference", kind, decode, self._offer, self._refuse, exclusive=True)
        # The message, and the serial number of the reference that it is to replace.
        self._waiting: tuple[Any, int] | None = None
        self._gives_up_at: float | None = None

    @property
    def note(self) -> str:
        return "" if self._gives_up_at is None else "a reference waits for its transform"

    def retry(self) -> None:
        """Offer the message that waits again, unless another reference has come since."""
        references = self._references
        ready = references.running if self._has_joints else references.measurement is not None
        if self._waiting is not None and ready:
            message, serial = self._waiting
            self._waiting = None
            if serial == references.serial:
                self._offer(message)
            if self._waiting is None:
                self._gives_up_at = None

    def _offer(self, message: Any) -> None:
        try:
            self._apply(message)
            self._gives_up_at = None
        except NoPose:
            self._wait(message)
        except FrameError as error:
            self._unplaced(message, str(error))
        except InputError as error:
            self._refuse(str(error))

    def _apply(self, message: Any) -> None:
        references = self._references
        if not isinstance(message, SerializedPoints):
            references.set_goal(message)
        elif not message.runs:
            references.stop()
        elif not self._has_joints:
            references.follow_path(message)
        elif references.running:
            references.follow_joints(message)
        else:
            if not set(message.joints) & set(references.config.problem.cost.output_names):
                joint_arrays(message, references.joints)  # To refuse a bad one at once.
            self._wait(message)

    def _unplaced(self, message: Any, reason: str) -> None:
        locator = self._locator
        tree = self._locator.tree
        now = time.monotonic()
        # A stream of such messages must not put the refusal off.
        if self._gives_up_at is None:
            self._gives_up_at = now + locator.timeout if tree else now
            # Where there is no tf, this is a bad message like any other, except to a drive.
            if locator.body.drive or (tree and tree.parents()):
                self._references.stop()
        if now < self._gives_up_at:
            self._wait(message)
        else:
            self._waiting = self._gives_up_at = None
            self._refuse(reason)

    def _wait(self, message: Any) -> None:
        self._waiting = message, self._references.serial
