"""The controller as a lifecycle node: its transitions and its parameters."""

import gc
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from drmpc_ros.config.building import config_from_values
from drmpc_ros.config.parsed import Parsed
from drmpc_ros.model.errors import DrmpcError, InputError
from drmpc_ros.ros.controller import tuning
from drmpc_ros.ros.controller.health import Health
from drmpc_ros.ros.controller.loop import ControlLoop
from drmpc_ros.ros.parameters import declare_parameters, parameter_values

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class ControllerNode(LifecycleNode):
    """Configuring builds the problem. The node commands while it is active.

    With `autostart` the constructor does both, and raises InputError if that fails.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__(
            "drmpc_controller", **{"allow_undeclared_parameters": True, **node_options}
        )
        declare_parameters(self)
        self.loop: ControlLoop | None = None
        self._health = Health(self)
        self._change: tuning.Change | None = None
        self._drafts: tuple[str, ...] = ()
        self.add_on_set_parameters_callback(self._judge)
        self.add_post_set_parameters_callback(self._apply)
        self.create_timer(1.0, self._each_second, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if Parsed(parameter_values(self), strict=False)["autostart"]:
            if self.trigger_configure() != SUCCESS:
                self.destroy_node()
                raise InputError("drmpc_controller could not be configured.")
            self.trigger_activate()

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        # A full collection scans every imported module, for tens of milliseconds. This one comes
        # before we subscribe, or the first state would be stale.
        gc.collect()
        gc.freeze()
        try:
            config = config_from_values(parameter_values(self), strict=False)
            self.loop = ControlLoop(self, config)
        except Exception as error:
            # rclpy would swallow it without a word.
            self._health.failure = str(error) if isinstance(error, DrmpcError) else repr(error)
            self.get_logger().error(self._health.failure)
            return FAILURE
        self._health.failure, self._drafts = "", ()
        for warning in self.loop.warnings:
            self.get_logger().warning(warning)
        return SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        assert self.loop is not None
        self.loop.start()
        return SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        assert self.loop is not None
        self.loop.stop()
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        loop, self.loop = self.loop, None
        if loop is not None:
            loop.close()
            gc.unfreeze()
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        """Send `input.safe` if active, save the learning and end the solver process."""
        self.on_cleanup(None)
        super().destroy_node()

    def _each_second(self) -> None:
        loop = self.loop
        notes = [f"constraints.{name} is incomplete, and not in force" for name in self._drafts]
        self._health.publish(loop, [*loop.config.warnings, *notes] if loop else [])
        if loop is not None:
            in_force = replace(loop.config, problem=loop.logic.problem)
            loop.outputs.markers(in_force, loop.step.back_offs if loop.step else {})
            if loop.saver is not None:
                loop.saver.save_if_due()

    def _judge(self, parameters: list[Any]) -> SetParametersResult:
        update = {parameter.name: parameter.value for parameter in parameters}
        try:
            self._change = tuning.judge(self.loop, parameter_values(self), update)
        except Exception as error:
            # An exception here would end the executor, and control with it.
            reason = str(error) if isinstance(error, DrmpcError) else repr(error)
            return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Any]) -> None:
        change, self._change = self._change, None
        if self.loop is not None and change is not None:
            self._drafts = change.drafts
            tuning.apply(self.loop, change)
