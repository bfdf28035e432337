"""The simulated plant as a node, free-running or in lockstep with its commands."""

from typing import Any

import numpy as np
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from drmpc_ros.config.building import config_from_values
from drmpc_ros.model.arrays import show
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.conversions.command import wheel_speeds
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.parameters import declare_parameters, parameter_values
from drmpc_ros.ros.plant.clock import SimulatedClock
from drmpc_ros.ros.plant.outputs import DEPTH, PlantOutputs
from drmpc_ros.simulation.drives import Unicycle
from drmpc_ros.simulation.plant import make_plant

# All in seconds of wall time.
_MATCH_POLL = 0.02
_MIN_REPEAT = 0.05
_SLOW_REPEAT = 1.0


class PlantNode(Node):
    """Subscribes to `command`, and publishes the plant's `state` and what goes with it.

    Parameters are read once, at start. Raises InputError for a bad configuration.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("drmpc_plant", **{"allow_undeclared_parameters": True, **node_options})
        try:
            declare_parameters(self)
            self.config = config = config_from_values(parameter_values(self), strict=False)
            # A state that gives the heading may be meant for a model in the body's frame.
            turns = any(path.is_yaw for path in config.state.paths.values())
            body = Body(config, converts=not turns)
            frame = config.fixed_frame or config.frame
            self._maps = message_maps(config, frame, Locator(config, body))
            self.plant = make_plant(config)
            self.plant.warm_up()
        except InputError:
            self.destroy_node()
            raise
        for warning in (*config.warnings, *self.plant.warnings):
            self.get_logger().warning(warning)
        self.add_on_set_parameters_callback(_refuse_changes)
        self._command: Any = None
        self._outputs = PlantOutputs(self, config, self.plant, self._maps)
        self._input = self.create_subscription(
            self._maps["command"].type, "command", self._on_command, DEPTH
        )
        self._start_timers()

    def _start_timers(self) -> None:
        settings = self.config.plant
        period = self.config.problem.period
        self._simulated = None
        if settings.clock_speed:
            self._simulated = SimulatedClock(self, period, settings.clock_speed, self._on_period)
        if settings.lockstep:
            wall = Clock(clock_type=ClockType.STEADY_TIME)
            self._poll = self.create_timer(_MATCH_POLL, self._start_when_matched, clock=wall)
            self._repeat = self.create_timer(
                max(period, _MIN_REPEAT), self._publish_state, clock=wall
            )
            self._repeat.cancel()
        elif self._simulated is None:
            self.create_timer(period, self._on_period)

    def _start_when_matched(self) -> None:
        if self._input.get_publisher_count() and self._outputs.heard:
            self._poll.cancel()
            self._publish_state()
            self._repeat.reset()

    def _on_command(self, message: Any) -> None:
        try:
            command = self._maps["command"].read(message)
            if not np.isfinite(command).all():
                raise InputError(f"The command is {show(command)}, but should be finite.")
        except InputError as error:
            self.get_logger().warning(f"{error} It is ignored.", throttle_duration_sec=5.0)
            return
        if self._command is None:
            # The controller may have missed the reference until now.
            self._outputs.reference_due = 0.0
        self._command = message
        if self.config.plant.lockstep:
            self._poll.cancel()
            self._step()
            # From now on a repeat could cross a command, and pass for the next state.
            self._repeat.timer_period_ns = round(_SLOW_REPEAT * 1e9)
            self._repeat.reset()

    def _on_period(self) -> None:
        if self.config.plant.lockstep:
            return
        if self.config.plant.wait_for_command and self._command is None:
            self._publish_state()
        else:
            self._step()

    def _step(self) -> None:
        plant = self.plant
        message = self._command
        if message is None:
            disturbance = plant.step(self.config.problem.limits.safe)
        elif isinstance(plant, Unicycle):
            disturbance = plant.roll(*wheel_speeds(message))
        else:
            # A command that is held in the body's frame turns with the body.
            disturbance = plant.step(self._maps["command"].read(message))
        self._outputs.stepped(disturbance, self._now())

    def _publish_state(self) -> None:
        self._outputs.state(self._now())

    def _now(self) -> int:
        return (self._simulated or self.get_clock().now()).nanoseconds


def _refuse_changes(parameters: list[Any]) -> SetParametersResult:
    if names := [parameter.name for parameter in parameters if parameter.name != "use_sim_time"]:
        reason = f"The plant reads {', '.join(names)} only at start. Restart it with the new value."
        return SetParametersResult(successful=False, reason=reason)
    return SetParametersResult(successful=True)
