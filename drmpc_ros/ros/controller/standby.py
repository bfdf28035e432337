"""Between goals a base sends no commands, but goes on sensing."""

from collections.abc import Callable

from rclpy.node import Node

from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array


class Standby:
    """Begins each period, and plans in none, from `start` until `stop`.

    Nav2's recoveries and docking drive the base in that time, by the costmap that we publish.
    `prepare` hands over what the sensors have sent, for a state of the given time.
    """

    def __init__(self, node: Node, logic: ControlLogic, prepare: Callable[[float], None]) -> None:
        self._node = node
        self._logic = logic
        self._prepare = prepare
        self._newest: tuple[Array, float] | None = None
        self._timer = node.create_timer(logic.problem.period, self._observe, autostart=False)

    def start(self) -> None:
        self._newest = None
        self._timer.reset()

    def stop(self) -> None:
        self._timer.cancel()

    def close(self) -> None:
        self._node.destroy_timer(self._timer)

    def on_state(self, state: Array, stamp: float) -> None:
        self._newest = state, stamp

    def _observe(self) -> None:
        state, stamp = self._newest or (None, self._node.get_clock().now().nanoseconds / 1e9)
        self._newest = None
        self._prepare(stamp)
        # Wherever another node takes the base is where it should be.
        self._logic.references.hold_anew()
        self._logic.observe(state, consecutive=False)
