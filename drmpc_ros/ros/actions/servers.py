"""Serve each action that fits the model, and whose messages are installed."""

from contextlib import ExitStack
from importlib import import_module
from types import ModuleType
from weakref import WeakKeyDictionary

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from drmpc_ros.ros.actions.goal import GoalLoop
from drmpc_ros.ros.actions.supervisor import Supervisor

# Seconds between two heartbeats.
_BEAT = 0.1
# What each node has said to be missing, so that configuring it again does not repeat that.
_SAID: WeakKeyDictionary[Node, set[str]] = WeakKeyDictionary()


class ActionServers(Supervisor):
    """The supervisor, with the servers that bring it goals and the bond that it keeps up."""

    def __init__(self, node: Node, loop: GoalLoop) -> None:
        super().__init__(loop)
        self._node = node
        self._bond = None
        references = loop.references
        with ExitStack() as parts:
            has_paths = references.takes_paths and loop.config.actions.serve
            if has_paths and (module := self._load("follow_path", "follow_path")):
                parts.callback(module.FollowPathServer(node, loop, self).close)
                if module := self._load("bond", "bond to Nav2's lifecycle manager"):
                    self._bond = module.Bond(node)
                    parts.callback(self._bond.close)
            has_joints = references.joints and loop.config.problem.drive is None
            if has_joints and (module := self._load("follow_joints", "~/follow_joint_trajectory")):
                parts.callback(module.FollowJointsServer(node, loop, self).close)
            if self._bond is not None or loop.config.actions.silent:
                steady = Clock(clock_type=ClockType.STEADY_TIME)
                parts.callback(
                    node.destroy_timer, node.create_timer(_BEAT, self.poll, clock=steady)
                )
            self._parts = parts.pop_all()

    def deactivate(self) -> None:
        super().deactivate()
        self.poll()

    def poll(self) -> None:
        super().poll()
        if self._bond is not None:
            self._bond.beat(self.active)

    def close(self) -> None:
        with self._parts:
            self.deactivate()

    def _load(self, name: str, feature: str) -> ModuleType | None:
        try:
            return import_module(f"drmpc_ros.ros.actions.{name}")
        except ImportError as error:
            said = _SAID.setdefault(self._node, set())
            if feature not in said:
                said.add(feature)
                self._node.get_logger().info(
                    f"There is no {feature} without its ROS package ({error}). rosdep installs it."
                )
            return None
