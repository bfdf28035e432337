"""The controller as a lifecycle node: its transitions and its parameters."""

import gc
from dataclasses import replace
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from drmpc_ros.config.building import config_from_values
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.dependencies import missing_modules_explained
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.controller.description import fetch_description
from drmpc_ros.ros.controller.health import Health
from drmpc_ros.ros.controller.loop import ControlLoop
from drmpc_ros.ros.controller.tuning import LiveParameters
from drmpc_ros.ros.parameters import declare_parameters, parameter_values
from drmpc_ros.ros.survival import answer_every_request, describe

SUCCESS = TransitionCallbackReturn.SUCCESS
FAILURE = TransitionCallbackReturn.FAILURE


class ControllerNode(LifecycleNode):
    """Configuring builds the problem. The node commands while it is active.

    With `autostart` the constructor does both, and raises InputError if that fails. `exit_status`
    is 1 if the last clean-up could not save what was learned.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__(
            "drmpc_controller", **{"allow_undeclared_parameters": True, **node_options}
        )
        self._missed = declare_parameters(self)
        self.loop: ControlLoop | None = None
        self._health = Health(self)
        self._tuning = LiveParameters(self)
        self._callback_failure = ""
        self.exit_status = 0
        answer_every_request(self)
        self.create_timer(1.0, self._each_second, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if Parsed(parameter_values(self), strict=False)["autostart"]:
            if self.trigger_configure() != SUCCESS:
                self._health.publish_last()
                self.destroy_node()
                raise InputError("drmpc_controller could not be configured.")
            self.trigger_activate()

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        # A full collection scans every imported module, for tens of milliseconds. This one comes
        # before we subscribe, or the first state would be stale.
        gc.collect()
        gc.freeze()
        # rclpy's first log line looks through every module too, so it must not come in a period.
        self.get_logger().info("configuring")
        try:
            with missing_modules_explained():
                fetch_description(self)
                self.loop = ControlLoop(
                    self, config_from_values(parameter_values(self), strict=False)
                )
        except Exception as error:
            # rclpy would swallow it without a word.
            self._health.fail("\n".join([*self._missed, describe(error)]))
            gc.unfreeze()
            return FAILURE
        self._health.failure = ""
        self._tuning.attach(self.loop)
        answer_every_request(self)
        for warning in self.loop.warnings:
            self.get_logger().warning(warning)
        return SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        assert self.loop is not None
        self.loop.start()
        self.loop.actions.activate()
        return SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        assert self.loop is not None
        self.loop.actions.deactivate()
        self.loop.stop()
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        loop = self.loop
        self.loop = None
        self._tuning.attach(None)
        if loop is not None:
            loop.close()
            gc.unfreeze()
            unsaved = loop.saver.error if loop.saver else ""
            self.exit_status = 1 if unsaved else 0
            if unsaved:
                self.get_logger().error(f"What was learned is lost. {unsaved}")
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        """Send `input.safe` if active, save the learning and end the solver."""
        self.on_cleanup(None)
        super().destroy_node()

    def note_failure(self, error: Exception) -> None:
        """Take the exception of a callback, for the next diagnostics."""
        self._callback_failure = f"a callback failed: {describe(error)}"

    def _each_second(self) -> None:
        notes = [*self._missed, *self._tuning.review(), *filter(None, [self._callback_failure])]
        loop = self.loop
        self._callback_failure = ""
        self._health.publish(loop, [*loop.config.warnings, *notes] if loop else notes)
        if loop is not None:
            in_force = replace(loop.config, problem=loop.logic.problem)
            loop.outputs.markers(in_force, loop.step.back_offs if loop.step else {})
            if loop.saver is not None:
                loop.saver.save_if_due()
