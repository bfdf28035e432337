"""What the simulated plant publishes. The state comes last, since it begins the period."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
from rclpy.node import Node

from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.messages.frames import pose_in, read_pose
from drmpc_ros.ros.messages.message_map import MessageMap
from drmpc_ros.ros.plant.world import WorldOutputs
from drmpc_ros.simulation.plant import Plant

DEPTH = 10
_TRUTH = "~/true_state"
# Seconds of wall time after which the reference is sent again, for a controller that starts late.
_REPEAT = 1.0


class PlantOutputs:
    """`reference_due` is when the reference is next sent, even if it has not changed."""

    def __init__(
        self, node: Node, config: Config, plant: Plant, maps: dict[str, MessageMap]
    ) -> None:
        self._plant = plant
        self._maps = dict(maps)
        self._body = maps["state"].body
        self._sent_reference: Array | None = None
        self.reference_due = 0.0
        self._listeners = 0
        objective = config.problem.cost.objective
        self._targets = np.zeros(0) if objective is None else objective.targets
        topics = ["state", "disturbance"]
        if config.plant.references is not None or plant.path is not None:
            topics.append("reference")
        if plant.is_sensed:
            names = config.problem.system.state_names
            self._maps[_TRUTH] = MessageMap.create("true state", ARRAY_TYPE, (), names)
            topics.append(_TRUTH)
        self._to = {
            topic: node.create_publisher(self._maps[topic].type, topic, DEPTH) for topic in topics
        }
        self._world = plant.world and WorldOutputs(
            node, config, plant.world, maps["state"].frame_id
        )
        self._face()

    @property
    def heard(self) -> bool:
        """Whether anything subscribes to the state."""
        return self._to["state"].get_subscription_count() > 0

    def stepped(self, disturbance: Array, stamp_ns: int) -> None:
        """Publish the step that the plant has just taken."""
        self._face()
        self._publish("disturbance", disturbance, stamp_ns)
        self.state(stamp_ns)

    def state(self, stamp_ns: int) -> None:
        """Publish the state, after all that goes with it."""
        plant = self._plant
        if "reference" in self._to:
            self._reference(stamp_ns)
        if self._world:
            self._world.publish(plant.state, plant.steps, stamp_ns)
        if _TRUTH in self._to:
            self._publish(_TRUTH, plant.state, stamp_ns)
        message = self._maps["state"].write(plant.measurement, stamp_ns)
        if (speeds := getattr(plant, "twist", None)) is not None and hasattr(message, "twist"):
            twist = message.twist.twist
            forward, *sideways, turn_rate = map(float, speeds)
            twist.linear.x = forward
            twist.linear.y = sum(sideways, 0.0)
            twist.angular.z = turn_rate
        self._to["state"].publish(message)

    def _face(self) -> None:
        """Give the conversions the pose that the state message will carry."""
        self._body.pose = Pose.planar(self._plant.heading)
        if pose_in(message := self._maps["state"].write(self._plant.measurement, 0)):
            with suppress(InputError):
                self._body.pose = read_pose(message)

    def _reference(self, stamp_ns: int) -> None:
        plant = self._plant
        sent = self._sent_reference
        now = time.monotonic()
        changed = plant.reference is not None and not np.array_equal(plant.reference, sent)  # type: ignore[arg-type]
        before = self._listeners
        self._listeners = self._to["reference"].get_subscription_count()
        if changed or self._listeners > before or now >= self.reference_due:
            self._sent_reference = plant.reference
            self.reference_due = now + _REPEAT
            rows = np.array([plant.reference]) if plant.path is None else plant.path[1]
            self._to["reference"].publish(self._written(rows, stamp_ns))

    def _written(self, rows: Array, stamp_ns: int) -> Any:
        writer = self._maps["reference"]
        if len(writer.names) > rows.shape[1]:
            rows = np.hstack([rows, np.tile(self._targets, (len(rows), 1))])
        first, *others = (writer.write(row, stamp_ns) for row in rows)
        for other in others:
            first.poses.append(other.poses[0])
        for pose in getattr(first, "poses", ()):
            # A heading that the path leaves open is a quaternion of zeros.
            if math.isnan((turn := pose_in(pose)[1]).w):
                turn.z = turn.w = 0.0
        return first

    def _publish(self, topic: str, values: Array, stamp_ns: int) -> None:
        self._to[topic].publish(self._maps[topic].write(values, stamp_ns))
