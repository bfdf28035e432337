"""Wire the real-time runner to a node's topics, clock and executor. Nothing here is slow."""

import math
import queue
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from drmpc_ros.config.loading import Config, make_learner
from drmpc_ros.control.jobs import Answer
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.runner import Runner
from drmpc_ros.control.saver import Saver
from drmpc_ros.control.step import Step
from drmpc_ros.control.worker import Worker
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.controller.handshake import Handshake
from drmpc_ros.ros.controller.learning_services import LearningServices
from drmpc_ros.ros.controller.outputs import Outputs
from drmpc_ros.ros.messages.maps import message_maps

# Only the newest sample matters, and a best-effort subscriber hears every kind of publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class ControlLoop:
    """All that a configured controller holds. It commands between `start` and `stop`.

    The constructor waits for the first build, and raises InputError if anything is wrong.
    """

    def __init__(self, node: Node, config: Config) -> None:
        self._node, self.config = node, config
        self._maps = message_maps(config, config.command_frame)
        learner, self.warnings = make_learner(config)
        self.logic = ControlLogic(config.problem, learner, config.reference, config.learning.source)
        self.worker = Worker(config.problem, config.solver_timeout, self._deliver)
        self.runner: Runner | None = None
        self.step: Step | None = None
        # The latest step that was not certified, until the diagnostics have reported it.
        self.uncertified: Step | None = None

        path = config.learning.state_file
        self.saver = Saver(path, config.problem, learner) if path else None
        self._services = LearningServices(node, learner, self.saver)
        self.outputs = Outputs(node, config, self._maps["command"])
        self._handshake = Handshake(node) if config.plant.lockstep else None
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._answered = node.create_guard_condition(self._on_answer)
        self._timer = node.create_timer(config.problem.period, self._on_alarm)
        self._timer.cancel()
        self._armed_for = math.nan
        # The state comes last, so that the executor hands over its period's other news first.
        inputs = [("reference", self._on_reference, 1), ("state", self._on_state, NEWEST)]
        if config.learning.source == "topic":
            inputs.insert(0, ("disturbance", self._on_disturbance, NEWEST))
        self._subscriptions = [
            node.create_subscription(self._maps[topic].type, topic, callback, qos)
            for topic, callback, qos in inputs
        ]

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
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._node.destroy_timer(self._timer)
        self._node.destroy_guard_condition(self._answered)
        self._services.close()
        self.outputs.close()

    def now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _on_state(self, message: Any) -> None:
        now, reader = self.now(), self._maps["state"]
        # Simulated time is zero until the first /clock.
        if self.runner is None or now == 0 or (self._handshake and not self._handshake.done()):
            return
        try:
            state, stamp = reader.read(message), reader.stamp(message)
        except InputError as error:
            self.runner.reject_state(str(error))
        else:
            self.runner.on_state(now, state, stamp and stamp / 1e9)
            self._arm()

    def _on_disturbance(self, message: Any) -> None:
        if self.runner is not None:
            self.runner.on_disturbance(np.array(message.data, dtype=float))

    def _on_reference(self, message: Any) -> None:
        try:
            self.logic.set_reference(self._maps["reference"].read(message, self.config.reference))
        except InputError as error:
            self.logic.faults.note("bad_reference", str(error))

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
        self.outputs.describe(step, self.logic.course, extra)
