"""What the controller publishes each period: the command first, and then what describes it."""

from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import is_named
from drmpc_ros.ros.messages.message_map import MessageMap
from drmpc_ros.ros.messages.reports import (
    array_message,
    plan_message,
    report,
    step_level,
    step_values,
)
from drmpc_ros.ros.messages.visualization import base_markers, constraint_markers, path_message
from drmpc_ros.ros.polling import unwatched_publisher

DEPTH = 10
# Seconds between two drawings of a base's surroundings.
_REDRAW = 0.1


class Outputs:
    """All but the command and the status are built only while somebody listens."""

    def __init__(self, node: Node, config: Config, maps: dict[str, MessageMap]) -> None:
        self._node = node
        self._config = config
        self._map = maps["command"]
        kinds = {"command": self._map.type, "~/status": DiagnosticArray, "~/plan": JointTrajectory}
        kinds["~/reference"] = Float64MultiArray
        if config.problem.sensor is not None:
            kinds["~/estimate"] = Float64MultiArray
        if config.position:
            kinds |= {"~/path": Path, "~/constraints": MarkerArray}
        if config.problem.drive is not None:
            kinds["~/surroundings"] = MarkerArray
        self._steps_per_drawing = max(round(_REDRAW / config.problem.period), 1)
        self._to = {
            name: unwatched_publisher(node, kind, name, DEPTH) for name, kind in kinds.items()
        }

    def heard(self, topic: str) -> bool:
        return topic in self._to and self._to[topic].get_subscription_count() > 0

    def command(self, command: Array) -> None:
        self._to["command"].publish(self._map.write(command, self._now()))

    def describe(self, step: Step, logic: ControlLogic, extra: dict[str, object]) -> None:
        """Publish the step's status, and the path that is expected under the learned mean."""
        # These come first, so that whoever has a status has the rest of its period.
        if self.heard("~/estimate") and logic.estimate is not None:
            self._to["~/estimate"].publish(array_message(logic.estimate))
        if self.heard("~/reference"):
            self._to["~/reference"].publish(array_message(logic.reference))
        now = self._now()
        values = step_values(step) | extra
        name = self._node.get_fully_qualified_name()
        text = step.reason or step.mode
        self._to["~/status"].publish(report(name, step_level(step), text, values, now))
        plan = self.heard("~/plan")
        path = self.heard("~/path")
        if (plan or path) and (states := logic.plans.predicted_states()) is not None:
            if plan:
                self._to["~/plan"].publish(plan_message(self._config.problem, states, now))
            if path:
                self._to["~/path"].publish(path_message(self._framed(self._config), states, now))
        due = logic.period.tick % self._steps_per_drawing == 0 and self.heard("~/surroundings")
        if due and logic.estimate is not None and (picture := logic.goals.surroundings.picture()):
            frame = self._framed(self._config).frame
            self._to["~/surroundings"].publish(base_markers(picture, logic.estimate, frame, now))

    def markers(self, config: Config, back_offs: dict[str, float]) -> None:
        if self.heard("~/constraints"):
            drawn = constraint_markers(self._framed(config), back_offs, self._now())
            self._to["~/constraints"].publish(drawn)

    def close(self) -> None:
        """Give the last command time to arrive, and then remove the publishers."""
        self._to["command"].wait_for_all_acked(Duration(seconds=0.5))
        for publisher in self._to.values():
            self._node.destroy_publisher(publisher)

    def _framed(self, config: Config) -> Config:
        """Return `config` with the frame to draw in, under the name that the states give it."""
        body = self._map.body
        known = body.world and (body.drive or is_named(body.world, config.frame))
        return replace(config, frame=body.world) if known else config

    def _now(self) -> int:
        return self._node.get_clock().now().nanoseconds
