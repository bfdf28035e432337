"""Between goals a base sends no commands, but goes on sensing."""

import math
from typing import TYPE_CHECKING

from rclpy.node import Node

from drmpc_ros.model.arrays import Array

if TYPE_CHECKING:
    from drmpc_ros.ros.controller.loop import ControlLoop


class Standby:
    """Keeps a drive's surroundings up to date while the loop rests. Nothing is learned from that.

    Nav2's recoveries and docking drive the base in that time, by the costmap that we publish.
    """

    def __init__(self, node: Node, loop: "ControlLoop") -> None:
        self._node = node
        self._loop = loop
        self._state: Array | None = None
        self._state_at = -math.inf
        self._complaint = ""
        problem = loop.config.problem
        is_needed = problem.drive is not None and loop.config.actions.silent
        self._timer = node.create_timer(problem.period, self._sense) if is_needed else None

    @property
    def is_current(self) -> bool:
        """Whether the surroundings follow the sensors, here or in the loop, from a recent state."""
        loop = self._loop
        is_running = loop.runner is not None or loop.actions.resting
        return is_running and loop.now() - self._state_at <= loop.config.state_timeout

    @property
    def is_blind(self) -> bool:
        """Whether a sensor has failed, or what it sends cannot be placed."""
        goals = self._loop.logic.goals
        return goals.surroundings.must_stop or goals.references.paused is not None

    def on_state(self, state: Array, stamp: float | None) -> None:
        self._state = state
        self._state_at = min(stamp or math.inf, self._loop.now())
        self._complaint = ""

    def on_bad_state(self, reason: str) -> None:
        self._complaint = reason

    def notes(self) -> list[str]:
        """Return what would keep a base that waits for a goal from driving."""
        if self._timer is None or not self._loop.actions.resting:
            return []
        if not self.is_current:
            return [f"no valid state: {self._complaint or 'none has come lately'}"]
        doubt = self._loop.logic.goals.references.doubt
        return [doubt.text] if doubt and self.is_blind else []

    def close(self) -> None:
        if self._timer is not None:
            self._node.destroy_timer(self._timer)

    def _sense(self) -> None:
        loop = self._loop
        pose = self._state
        self._state = None
        if loop.actions.resting:
            problem = loop.config.problem
            assert problem.drive is not None
            loop.inputs.prepare(loop.now() if pose is None else self._state_at)
            loop.logic.goals.surroundings.sense(pose, problem.drive.avoidance, problem.period)
