"""Wire the real-time runner to a node's topics, clock and executor. Nothing here is slow."""

import math
import queue
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from rclpy.node import Node

from drmpc_ros.config.loading import Config, make_learner, start_reference
from drmpc_ros.control.execution.runner import Runner
from drmpc_ros.control.execution.saver import Saver
from drmpc_ros.control.execution.solver import make_solver
from drmpc_ros.control.jobs import Answer
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.actions.servers import ActionServers
from drmpc_ros.ros.controller.graph import ClockWatch, Peers
from drmpc_ros.ros.controller.handshake import Handshake
from drmpc_ros.ros.controller.inputs import Inputs
from drmpc_ros.ros.controller.inputs.states import StateCallbacks
from drmpc_ros.ros.controller.learning_services import LearningServices
from drmpc_ros.ros.controller.outputs import Outputs
from drmpc_ros.ros.controller.standby import Standby
from drmpc_ros.ros.frames.body import Body
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.frames.tf import listening
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.reports import BOUND
from drmpc_ros.ros.survival import describe


class ControlLoop:
    """All that a configured controller holds. It commands between `start` and `stop`.

    The constructor waits for the first build, and raises InputError if anything is wrong.
    """

    def __init__(self, node: Node, config: Config) -> None:
        self._node = node
        self.config = config
        self.body = Body(config)
        learner, self.warnings = make_learner(config)
        self.logic = ControlLogic(config.problem, learner, config.reference, config.learning.source)
        self.warnings += start_reference(self.logic.goals, config)
        self.runner: Runner | None = None
        self.step: Step | None = None
        # The latest step that was not certified, until the diagnostics have reported it.
        self.uncertified: Step | None = None
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._handshake = Handshake(node) if config.plant.lockstep else None
        self._armed_for = math.nan
        # A part that fails to start takes those before it along.
        with ExitStack() as parts:
            self._open_solver(parts)
            self._open_topics(parts)
            self.actions = parts.enter_context(closing(ActionServers(node, self)))
            self.standby = parts.enter_context(closing(Standby(node, self)))
            self._parts = parts.pop_all()

    def start(self) -> None:
        if self.runner is None:
            if self.logic.commands.started:
                # Why the loop was stopped is no longer why it has no plan.
                self.logic.halt("no plan yet")
            self.step = None
            self.uncertified = None
            timing = self.config.state_timeout, self.config.plant.lockstep
            calls = self.solver.submit, self._publish
            self.runner = Runner(self.logic, *timing, *calls, self.now(), self.inputs.prepare)
            self.inputs.forecasts.resume()
            self._arm()

    def stop(self, reason: str = "the controller was deactivated") -> None:
        """Send `input.safe` last, if the loop was running."""
        if self.runner is not None:
            self._timer.cancel()
            self._armed_for = math.nan
            self.runner = None
            self._publish(step := self.logic.deactivate(reason))
            self.actions.on_step(step)

    def reconfigure(self, config: Config) -> None:
        """Take the settings around the problem, after a change of parameters."""
        self.config = config
        self.logic.learner.learn = config.learning.learn
        self.inputs.reconfigure(config)
        if self.runner is not None:
            self.runner.timeout = config.state_timeout

    def close(self) -> None:
        with self._parts:
            self.stop()

    def now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _open_solver(self, parts: ExitStack) -> None:
        node = self._node
        config = self.config
        learner = self.logic.learner
        self._answered = node.create_guard_condition(self._on_answer)
        parts.callback(node.destroy_guard_condition, self._answered)
        timing = config.solver_timeout, config.plant.lockstep
        self.solver = make_solver(config.problem, *timing, self._deliver)
        parts.callback(self.solver.close)
        path = config.learning.state_file
        self.saver = Saver(path, config.problem, learner) if path else None
        if self.saver is not None:
            parts.callback(self.saver.close)
        parts.callback(LearningServices(node, learner, self.saver).close)

    def _open_topics(self, parts: ExitStack) -> None:
        node = self._node
        config = self.config
        tree = parts.enter_context(listening(node)) if self.body.placed else None
        locator = self.locator = Locator(config, self.body, tree, self.now)
        maps = message_maps(config, config.command_frame, locator)
        self.outputs = parts.enter_context(closing(Outputs(node, config, maps)))
        self.clock = parts.enter_context(closing(ClockWatch(node)))
        self.peers = Peers(node)
        self._timer = node.create_timer(config.problem.period, self._on_alarm)
        parts.callback(node.destroy_timer, self._timer)
        self._timer.cancel()
        callbacks = StateCallbacks(self._on_state, self._on_bad_state, self._on_disturbance)
        self.inputs = Inputs(node, config, maps, locator, self.logic, callbacks, self._next_step)
        parts.callback(self.inputs.close)
        self.references = self.inputs.references
        if config.problem.drive is not None and config.actions.serve:
            # Other models do not wait for the parts of SciPy that it needs.
            from drmpc_ros.ros.costmap.topics import LocalCostmap

            parts.callback(LocalCostmap(node, self).close)

    def _next_step(self) -> float | None:
        runner = self.runner
        period = self.config.problem.period
        return None if runner is None else max(runner.ticked_at + period, self.now())

    def _on_state(self, state: Array, stamp: float | None, waited: float) -> None:
        self._on_answer()
        self.standby.on_state(state, stamp)
        # Simulated time is zero until the first /clock.
        if self.runner and self.now() and (self._handshake is None or self._handshake.done()):
            self.runner.arrivals.resolution = self.clock.resolution
            self._drive(Runner.on_state, state, stamp, waited)

    def _on_bad_state(self, reason: str) -> None:
        self.standby.on_bad_state(reason)
        if self.runner is not None:
            self.runner.reject_state(reason)

    def _on_disturbance(self, disturbance: Array) -> None:
        if self.runner is not None:
            self.runner.on_disturbance(disturbance)

    def _on_alarm(self) -> None:
        self._armed_for = math.nan
        self._on_answer()
        # After a stall the alarm is served first, though the state that it misses may be waiting.
        if self._handshake is None:
            self.inputs.look_for_state()
        self._drive(Runner.on_alarm)

    def _on_answer(self) -> None:
        """Take the solver's answers. Every event looks, since Fast DDS may lose a trigger."""
        while not self._answers.empty():
            self._drive(Runner.on_answer, self._answers.get())

    def _deliver(self, answer: Answer) -> None:
        self._answers.put(answer)
        self._answered.trigger()

    def _drive(self, event: Callable[..., None], *details: Any) -> None:
        """Give the runner an event. If that raises, `input.safe` goes out."""
        if (runner := self.runner) is None:
            return
        before = self.step
        try:
            event(runner, self.now(), *details)
        except Exception as error:
            runner.abort(self.now(), f"the control step failed: {describe(error)}")
            raise
        finally:
            self._arm()
            # An action may stop the loop, which must not happen in the middle of an event.
            if self.step is not None and self.step is not before:
                self.actions.on_step(self.step)

    def _arm(self) -> None:
        if self.runner is not None and self.runner.alarm != self._armed_for:
            self._armed_for = self.runner.alarm
            wait = min(self._armed_for - self.now(), 2 * self.config.problem.period)
            self._timer.timer_period_ns = max(round(wait * 1e9), 0) + 1000
            self._timer.reset()

    def _publish(self, step: Step) -> None:
        now = self.now()
        runner = self.runner
        if step.command is not None:
            self.outputs.command(step.command)
        extra: dict[str, object] = {"drift": step.drift}
        if runner is not None:
            extra |= {"lead": runner.lead, "latency": max(now - runner.ticked_at, 0.0)}
        extra |= {BOUND + name: b for name, b in (self.logic.period.bounds or {}).items()}
        self.step = step
        if not step.certified:
            self.uncertified = step
        self.outputs.describe(step, self.logic, extra)
