"""What the control step asks of a reference, whether of a wheeled base or of any other model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import Wanted
from drmpc_ros.references.controller_state import ControllerState, PlanInHand
from drmpc_ros.references.targets import OutputTargets
from drmpc_ros.references.trajectory import Trajectory


class Reference(ABC):
    """Each period the step calls `advance`, then `ahead`.

    While it is `paused`, for that reason, the plant rests and the reference waits. `back_offs` and
    `violation_rates` join a step's. The `hindrance` says in words why it is `blocked`.
    """

    set_point: Array

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._targets = OutputTargets(problem)
        self.speed_limit = math.inf
        self.arrived = False
        self.blocked = False
        self.hindrance = ""
        self.paused: Doubt | None = None
        self.back_offs: dict[str, float] = {}
        self.violation_rates: dict[str, float] = {}

    @property
    def doubt(self) -> Doubt | None:
        """What keeps this step from being certified."""
        return self.paused

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though steps may be certified."""
        return []

    @property
    def possible_speed(self) -> float | None:
        """The speed that the plant could have here, if that is known."""
        return None

    def overrule(self, plan: PlanInHand) -> tuple[Array, Doubt] | None:
        """Return a command to send in place of the plan's, and why, if that is unsafe to follow."""
        return None

    def set_targets(self, values: Mapping[str, float]) -> None:
        """Move the targets of these weighted inputs and terms. NaN leaves one open."""
        self._targets.set(values)

    def targets(self, steps: int) -> dict[str, Array]:
        """Return by name each target that was moved, at the periods 0 to `steps` from now."""
        self._targets.heed(self._problem)
        return self._targets.at(np.zeros(steps + 1))

    @property
    @abstractmethod
    def remaining(self) -> float:
        """The distance left along the path, or 0 without one."""

    @property
    @abstractmethod
    def off_path(self) -> float:
        """The distance from the path, or 0 without one."""

    @abstractmethod
    def set(self, set_point: Array) -> None:
        """Track a set-point."""

    @abstractmethod
    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        """Track a trajectory by its times, or `as_path` by the plant's progress."""

    @abstractmethod
    def follow_path(self, states: Array, stamps: Array | None, key: str) -> None:
        """Track a path at the pace of its rising `stamps`, if any. Raises InputError."""

    @abstractmethod
    def hold(self) -> None:
        """Stay at the next state, unless another reference comes first."""

    @abstractmethod
    def hold_anew(self) -> None:
        """If the plant is held, hold it where it is found next: it may be moved until then."""

    @abstractmethod
    def come_to_rest(self) -> None:
        """End any reference, stop as quickly as the limits allow, and hold there."""

    @abstractmethod
    def move(self, motion: Pose) -> None:
        """Move the path rigidly, and keep the progress along it."""

    @abstractmethod
    def advance(self, current: ControllerState) -> None:
        """Begin a period."""

    @abstractmethod
    def point(self, state: Array | None) -> Array:
        """Return the state that is wanted now. Those that are left open are as in `state`."""

    @abstractmethod
    def ahead(self, state: Array, steps: int) -> Wanted:
        """Return the reference for a plan that ends `steps` from now."""
