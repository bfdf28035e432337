"""The `reference` topic: set-points and trajectories, from publishers of any kind."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from drmpc_ros.config.messages.trajectory_fields import PATH
from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.messages.frames import Body, NoPose
from drmpc_ros.ros.messages.maps import MessageMap
from drmpc_ros.ros.messages.serialized import read_points
from drmpc_ros.ros.messages.trajectories import (
    JOINTS_KEY,
    PATH_KEY,
    joint_motion,
    joint_states,
    path_states,
)

RELIABLE, BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
VOLATILE, LATCHED = DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL
# Seconds between looks for a new kind of publisher.
_LOOK = 0.25


class ReferenceSubscriptions:
    """Hands `deliver` each message once.

    No one subscription hears both a latched goal and a volatile or best-effort publisher. So
    there is one for each kind that is seen, which also spares the others a warning about QoS.
    """

    def __init__(self, node: Node, kind: Any, raw: bool, deliver: Callable[[Any], None]) -> None:
        self._node, self._kind, self._raw, self._deliver = node, kind, raw, deliver
        self._subscriptions: dict[tuple[Any, Any], Any] = {}
        self._sent_at = -1
        self._subscribe(RELIABLE, VOLATILE)
        self._topic = node.resolve_topic_name("reference")
        self._timer = node.create_timer(
            _LOOK, self.look, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self.look()

    def look(self) -> None:
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            offer = publisher.qos_profile
            self._subscribe(
                BEST_EFFORT if offer.reliability == BEST_EFFORT else RELIABLE,
                LATCHED if offer.durability == LATCHED else VOLATILE,
            )

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        for subscription in self._subscriptions.values():
            self._node.destroy_subscription(subscription)

    def _subscribe(self, reliability: Any, durability: Any) -> None:
        def on_message(message: Any, info: dict[str, int]) -> None:
            sent_at = info["source_timestamp"]
            # A latched goal may be older than the one in force.
            if sent_at > self._sent_at or (sent_at < self._sent_at and durability == VOLATILE):
                self._sent_at = sent_at or -1
                self._deliver(message)

        if (reliability, durability) not in self._subscriptions:
            qos = QoSProfile(depth=1, reliability=reliability, durability=durability)
            self._subscriptions[reliability, durability] = self._node.create_subscription(
                self._kind, "reference", on_message, qos, raw=self._raw
            )


class References:
    """Gives `logic` each reference, or counts why not. The one in force stays then.

    A goal in the body's frame waits for a state, and a JointTrajectory also until `next_step`
    gives the time of the next step.
    """

    def __init__(
        self,
        config: Config,
        reader: MessageMap,
        body: Body,
        logic: ControlLogic,
        next_step: Callable[[], float | None],
    ) -> None:
        self.config, self._reader, self._body = config, reader, body
        self._logic: Any = logic
        self._next_step = next_step
        self._measurement: Array | None = None
        self._waiting: Any = None

    def on_state(self, measurement: Array) -> None:
        self._measurement = measurement
        if self._waiting is not None and self._next_step() is not None:
            message, self._waiting = self._waiting, None
            self.on_message(message)

    def on_message(self, message: Any) -> None:
        try:
            self._waiting = None if self._apply(message) else message
        except InputError as error:
            if isinstance(error, NoPose) and self._measurement is None:
                self._waiting = message
            else:
                self._logic.faults.note("bad_reference", str(error))

    def _apply(self, message: Any) -> bool:
        config, logic = self.config, self._logic
        if not config.reference_message.is_trajectory:
            logic.set_reference(self._set_point(message))
        elif config.reference_message.type == PATH:
            points = read_points(message, False, PATH_KEY)
            logic.set_trajectory(*path_states(points, config, self._body), as_path=True)
        else:
            points, now = read_points(message, True, JOINTS_KEY), self._next_step()
            if now is None or self._measurement is None:
                joint_states(points, config)  # To refuse a bad one at once.
                return False
            present = self._present(self._measurement)
            logic.set_trajectory(*joint_motion(points, config, now, present, logic.reference))
        return True

    def _set_point(self, message: Any) -> Array:
        reader, values = self._reader, np.array(self.config.reference)
        if not (reader.by_name and (found := reader.present(message))):
            return reader.read(message, values)
        # A joint that the message does not name keeps its set-point.
        for entry in reader.entries:
            values[entry.index] = found.get(entry.index, self._logic.reference[entry.index])
        return values

    def _present(self, measurement: Array) -> Array:
        problem, estimate = self.config.problem, self._logic.estimate
        if problem.sensor is None:
            return measurement
        state = np.full(problem.system.n_states, np.nan) if estimate is None else np.array(estimate)
        for index, value in zip(problem.sensor.states, measurement, strict=True):
            if index is not None:
                state[index] = value
        return state
