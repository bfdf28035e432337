"""Wire the real-time runner to a node's topics, clock and executor. Nothing here is slow."""

import math
import queue

from rclpy.node import Node

from drmpc_ros.config.loading import Config, make_learner, start_reference
from drmpc_ros.control.jobs import Answer
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.runner import Runner
from drmpc_ros.control.saver import Saver
from drmpc_ros.control.step import Step
from drmpc_ros.control.worker import Worker
from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.controller.handshake import Handshake
from drmpc_ros.ros.controller.inputs import Inputs
from drmpc_ros.ros.controller.learning_services import LearningServices
from drmpc_ros.ros.controller.outputs import Outputs
from drmpc_ros.ros.messages.maps import message_maps


class ControlLoop:
    """All that a configured controller holds. It commands between `start` and `stop`.

    The constructor waits for the first build, and raises InputError if anything is wrong.
    """

    def __init__(self, node: Node, config: Config) -> None:
        self._node, self.config = node, config
        maps = message_maps(config, config.command_frame)
        learner, self.warnings = make_learner(config)
        self.logic = ControlLogic(config.problem, learner, config.reference, config.learning.source)
        start_reference(self.logic, config)
        self.worker = Worker(config.problem, config.solver_timeout, self._deliver)
        self.runner: Runner | None = None
        self.step: Step | None = None
        # The latest step that was not certified, until the diagnostics have reported it.
        self.uncertified: Step | None = None

        path = config.learning.state_file
        self.saver = Saver(path, config.problem, learner) if path else None
        self._services = LearningServices(node, learner, self.saver)
        self.outputs = Outputs(node, config, maps)
        self._handshake = Handshake(node) if config.plant.lockstep else None
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._answered = node.create_guard_condition(self._on_answer)
        self._timer = node.create_timer(config.problem.period, self._on_alarm)
        self._timer.cancel()
        self._armed_for = math.nan
        callbacks = self._on_state, self._on_bad_state, self._on_disturbance, self._next_step
        self.inputs = Inputs(node, config, maps, self.logic, *callbacks)

    def start(self) -> None:
        timeout, lockstep = self.config.state_timeout, self.config.plant.lockstep
        submit = self.worker.submit
        self.runner = Runner(self.logic, timeout, lockstep, submit, self._publish, self.now())
        self._arm()

    def stop(self) -> None:
        """Send `input.safe` last, if the loop was running."""
        if self.runner is not None:
            self._timer.cancel()
            self._armed_for, self.runner = math.nan, None
            self._publish(self.logic.stop("the controller was deactivated"))

    def close(self) -> None:
        self.stop()
        self.worker.close()
        if self.saver is not None:
            self.saver.close()
        self.inputs.close()
        self._node.destroy_timer(self._timer)
        self._node.destroy_guard_condition(self._answered)
        self._services.close()
        self.outputs.close()

    def now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _next_step(self) -> float | None:
        runner, period = self.runner, self.config.problem.period
        return None if runner is None else max(runner.ticked_at + period, self.now())

    def _on_state(self, state: Array, stamp: float | None) -> None:
        now = self.now()
        # Simulated time is zero until the first /clock.
        if self.runner is None or now == 0 or (self._handshake and not self._handshake.done()):
            return
        self.runner.on_state(now, state, stamp)
        self._arm()

    def _on_bad_state(self, reason: str) -> None:
        if self.runner is not None:
            self.runner.reject_state(reason)

    def _on_disturbance(self, disturbance: Array) -> None:
        if self.runner is not None:
            self.runner.on_disturbance(disturbance)

    def _deliver(self, answer: Answer) -> None:
        self._answers.put(answer)
        self._answered.trigger()

    def _on_answer(self) -> None:
        while not self._answers.empty():
            answer = self._answers.get()
            if self.runner is not None:
                self.runner.on_answer(self.now(), answer)
                self._arm()

    def _on_alarm(self) -> None:
        if self.runner is not None:
            self.runner.on_alarm(self.now())
            self._armed_for = math.nan
            self._arm()

    def _arm(self) -> None:
        assert self.runner is not None
        if self.runner.alarm != self._armed_for:
            self._armed_for = self.runner.alarm
            wait = min(self._armed_for - self.now(), 2 * self.config.problem.period)
            self._timer.timer_period_ns = max(round(wait * 1e9), 0) + 1000
            self._timer.reset()

    def _publish(self, step: Step) -> None:
        now = self.now()
        if step.command is not None:
            self.outputs.command(step.command)
        extra: dict[str, object] = {"drift": step.drift}
        if self.runner is not None:
            extra |= {"lead": self.runner.lead, "latency": now - self.runner.ticked_at}
        self.step = step
        if not step.certified:
            self.uncertified = step
        self.outputs.describe(step, self.logic, extra)
