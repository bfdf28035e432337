"""A node that starts the controller once it can hear it, and records the closed loop."""

from collections import defaultdict
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.node import Node

from drmpc_ros.config.loading import Config
from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import DrmpcError
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.message_map import MessageMap
from drmpc_ros.ros.messages.reports import BACK_OFF, read_report
from drmpc_ros.ros.replay import replayed_signals, replayed_world
from drmpc_ros.simulation.plant import make_plant
from drmpc_ros.simulation.run import Run, stage_cost

_DEPTH = 100


class Recorder(Node):
    """`statuses` has those that came with a command.

    Messages are put in their periods by when they were sent, so it does not matter how late or in
    which order they are taken here.
    """

    def __init__(self, config: Config, namespace: str) -> None:
        super().__init__("drmpc_recorder", namespace=namespace)
        self.config = config
        self.statuses: list[dict[str, str]] = []
        self._sent: dict[str, list[int]] = defaultdict(list)
        self._values: dict[str, list[Array]] = defaultdict(list)
        maps = message_maps(config)
        names = config.problem.system.state_names
        topics = {key: (key, maps[key]) for key in ("disturbance", "state", "command")}
        arrays = {"reference": "drmpc_controller/reference"}
        self._sensed = make_plant(config).is_sensed
        if self._sensed:
            arrays["truth"] = "drmpc_plant/true_state"
        if config.problem.sensor is not None:
            arrays["estimate"] = "drmpc_controller/estimate"
        for key, topic in arrays.items():
            topics[key] = topic, MessageMap.create(key, ARRAY_TYPE, (), names)
        self._listening = [self._listen(key, *source) for key, source in topics.items()]
        status = "drmpc_controller/status"
        self._listening.append(
            self.create_subscription(DiagnosticArray, status, self._on_status, _DEPTH)
        )
        self._lifecycle = self.create_client(ChangeState, "drmpc_controller/change_state")
        self._transitions = ["configure", "activate"]
        self._asked: Any = None

    def start_controller(self) -> None:
        """Take the next step toward an active controller, if it is due. Raises DrmpcError.

        Discovery may take seconds, and would otherwise cost the record its beginning.
        """
        if self._asked is not None and self._asked.done():
            if not self._asked.result().success:
                raise DrmpcError("The controller could not be configured.")
            self._asked = None
        if self._asked is not None or not self._transitions:
            return
        heard = self._sent["state"] and all(each.get_publisher_count() for each in self._listening)
        if self._lifecycle.service_is_ready() and (heard or self._transitions[0] == "configure"):
            transition = Transition(label=self._transitions.pop(0))
            self._asked = self._lifecycle.call_async(ChangeState.Request(transition=transition))

    def _listen(self, key: str, topic: str, reader: MessageMap) -> Any:
        def keep(message: Any, info: dict[str, int]) -> None:
            self._values[key].append(reader.read(message))
            self._sent[key].append(info["source_timestamp"])

        return self.create_subscription(reader.type, topic, keep, _DEPTH)

    def _on_status(self, message: DiagnosticArray, info: dict[str, int]) -> None:
        if (status := read_report(message))["mode"] != "waiting":
            self.statuses.append(status)
            self._sent["status"].append(info["source_timestamp"])

    def _newest(self, key: str, times: Any, size: int) -> Array:
        """Return what had last been sent on a topic at each of `times`, or NaN."""
        values = np.array([np.full(size, np.nan), *self._values[key]])
        return values[np.searchsorted(self._sent[key], times, "right")]

    def as_run(self, steps: int) -> Run:
        """Return the first `steps` periods. The status after them gives only the final state."""
        problem = self.config.problem
        statuses = self.statuses[: steps + 1][:-1]
        system = problem.system
        sensed = self._sensed
        n = problem.system.n_states
        # A period's state precedes its command, and all else of it precedes its status.
        ended = self._sent["status"][: len(statuses) + 1]
        sent = self._sent["command"]
        commanded = np.array([0, *sent])[np.searchsorted(sent, ended, "right")]
        measured = self._newest("state", commanded, len(problem.measured_names))
        states = self._newest("truth", commanded, n) if sensed else measured
        commands = self._newest("command", ended[:-1], system.n_inputs)
        references = self._newest("reference", ended[:-1], n)
        estimates = self._newest("estimate", ended[:-1], n) if problem.sensor else measured[:-1]
        signals, forecasts = replayed_signals(self.config, len(statuses))
        back_offs = _back_offs(statuses)
        margins = back_offs.get("obstacles", np.zeros(len(statuses)))
        seconds = np.array([float(status["solve_seconds"]) for status in statuses])
        return Run(
            problem,
            states,
            commands,
            self._newest("disturbance", commanded[1:], system.n_disturbances),
            references,
            modes=[status["mode"] for status in statuses],
            certified=_flags(statuses, "certified"),
            reasons=[status["reason"] for status in statuses],
            samples=[int(status["samples"]) for status in statuses],
            back_offs=back_offs,
            drift_steps=[t for t, status in enumerate(statuses) if status["drift"] == "true"],
            step_seconds=seconds,
            solver_seconds=seconds,
            cost=stage_cost(problem, states[:-1], commands, references, signals),
            faults={},
            warnings=list(self.config.warnings),
            measurements=measured[:-1] if sensed else None,
            estimates=estimates if sensed else None,
            guarded=_flags(statuses, "guarded"),
            arrived=_flags(statuses, "arrived"),
            blocked=_flags(statuses, "blocked"),
            signals=signals,
            forecasts=forecasts,
            world=replayed_world(self.config, states, margins),
        )


def _flags(statuses: list[dict[str, str]], key: str) -> list[bool]:
    return [status[key] == "true" for status in statuses]


def _back_offs(statuses: list[dict[str, str]]) -> dict[str, Array]:
    keys = dict.fromkeys(key for status in statuses for key in status if key.startswith(BACK_OFF))
    return {
        key.removeprefix(BACK_OFF): np.array([float(each.get(key, "nan")) for each in statuses])
        for key in keys
    }
