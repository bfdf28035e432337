"""All that the controller subscribes to, and how each message reaches the control logic."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Protocol

from rclpy.node import Node

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.ros.controller.inputs.forecasts import Forecasts
from drmpc_ros.ros.controller.inputs.reference_topic import ReferenceTopic
from drmpc_ros.ros.controller.inputs.references import References
from drmpc_ros.ros.controller.inputs.states import StateCallbacks, States
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.intake.thread import Intake
from drmpc_ros.ros.intake.topic import Topic
from drmpc_ros.ros.messages.message_map import MessageMap


class SensorInput(Protocol):
    """`lost` says why its frame cannot be placed while that is so. `note` is a standing warning."""

    topic: Topic
    lost: str
    note: str

    def advance(self, at: float) -> None:
        """Hand over what has come, for a period whose state is of time `at`."""


class Inputs:
    """States and disturbances go to `callbacks`, and the rest straight to `logic`.

    `next_step` gives the time at which the next period should begin, or None while none will.
    """

    def __init__(
        self,
        node: Node,
        config: Config,
        maps: dict[str, MessageMap],
        locator: Locator,
        logic: ControlLogic,
        callbacks: StateCallbacks,
        next_step: Callable[[], float | None],
    ) -> None:
        self._logic = logic
        self._body = locator.body
        self._on_state = callbacks.on_state
        self._lockstep = config.plant.lockstep
        self._heard = False
        self._lost = ""
        self.references = References(config, maps["reference"], locator, logic, next_step)
        self._topic = ReferenceTopic(self.references, maps["reference"].type, locator, logic.faults)
        self.forecasts = Forecasts(config, logic)
        self._sensors: list[SensorInput] = []
        with ExitStack() as parts:
            if config.problem.drive is not None:
                # Other models do not wait for the parts of SciPy that obstacles need.
                from drmpc_ros.ros.controller.inputs.sources import source_inputs
                from drmpc_ros.ros.controller.inputs.tracks import TrackInput

                worker = parts.enter_context(ThreadPoolExecutor(1, "drmpc clouds"))
                self._sensors += source_inputs(config, locator, logic, worker)
                self._sensors.append(TrackInput(config, locator, logic))
            topics = [self._topic.topic, self.forecasts.topic]
            self._intake = Intake(node, topics + [each.topic for each in self._sensors])
            parts.callback(self._intake.close)
            callbacks = callbacks._replace(on_state=self._deliver)
            if config.frames.base:
                from drmpc_ros.ros.controller.inputs.tf_states import TfStates

                self._states: States = TfStates(node, config, maps, callbacks, locator.tree)
            else:
                self._states = States(node, config, maps, callbacks)
            parts.callback(self._states.close)
            self.look_for_state = self._states.look
            self.close = parts.pop_all().close

    def reconfigure(self, config: Config) -> None:
        """Take the configuration after a change of parameters."""
        self.references.config = config
        self._states.timeout = config.state_timeout

    def prepare(self, at: float) -> None:
        """Bring the logic up to the period that is about to begin, whose state is of time `at`."""
        self.references.advance()
        for sensor in self._sensors:
            sensor.advance(at)
        # A forecast without a stamp begins with the plant, however long that takes to appear.
        if self._heard:
            self.forecasts.advance(at)
        causes = [self.references.lost, *(sensor.lost for sensor in self._sensors)]
        if (lost := next(filter(None, causes), "")) != self._lost:
            self._lost = lost
            self._logic.goals.pause(Doubt(Cause.STALE_TRANSFORM, lost) if lost else None)

    def notes(self) -> list[str]:
        """Return standing warnings about the messages, for the diagnostics."""
        self._topic.retry()
        notes = [self._topic.note, self.forecasts.note, *(sensor.note for sensor in self._sensors)]
        return [*self._body.notes(), *filter(None, notes)]

    def _deliver(self, state: Array, stamp: float | None, waited: float) -> None:
        if not self._heard:
            self._heard = True
            self._intake.look()
        # What a plant sends before a state must count in that state's period, in every run.
        if self._lockstep:
            self._intake.catch_up()
        self.references.measurement = state
        self._topic.retry()
        self._on_state(state, stamp, waited)
