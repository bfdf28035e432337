"""A node that starts the controller once it can hear it, and records the closed loop."""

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
from drmpc_ros.ros.messages.maps import MessageMap, message_maps
from drmpc_ros.ros.messages.reports import BACK_OFF, read_report
from drmpc_ros.simulation.run import Run, stage_cost

_DEPTH = 100


class Recorder(Node):
    """Keeps, for each status that comes with a command, the newest message of the other topics."""

    def __init__(self, config: Config, namespace: str) -> None:
        super().__init__("drmpc_recorder", namespace=namespace)
        self.config = config
        self.newest: dict[str, Array] = {"reference": config.reference}
        self.rows: list[tuple[dict[str, Array], dict[str, str]]] = []
        maps, names = message_maps(config), config.problem.system.state_names
        topics = {key: (key, maps[key]) for key in ("disturbance", "state", "command")}
        arrays = {"reference": "drmpc_controller/reference"}
        if config.problem.sensor is not None:
            arrays |= {"truth": "drmpc_plant/true_state", "estimate": "drmpc_controller/estimate"}
        for key, topic in arrays.items():
            topics[key] = topic, MessageMap.create(key, ARRAY_TYPE, (), names)
        self._listening = []
        for key, (topic, reader) in topics.items():

            def keep(message: Any, key: str = key, reader: MessageMap = reader) -> None:
                self.newest[key] = reader.read(message)

            self._listening.append(self.create_subscription(reader.type, topic, keep, _DEPTH))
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
        heard = "state" in self.newest and all(
            each.get_publisher_count() for each in self._listening
        )
        if self._lifecycle.service_is_ready() and (heard or self._transitions[0] == "configure"):
            transition = Transition(label=self._transitions.pop(0))
            self._asked = self._lifecycle.call_async(ChangeState.Request(transition=transition))

    def _on_status(self, message: DiagnosticArray) -> None:
        if {"state", "command"} <= self.newest.keys():
            self.rows.append((dict(self.newest), read_report(message)))

    def as_run(self) -> Run:
        """Return the record. Its last row gives only the final state."""
        problem, rows = self.config.problem, self.rows[:-1]
        sensed, unseen = problem.sensor is not None, np.full(problem.system.n_states, np.nan)

        def column(key: str, rows: list[Any] = rows) -> Array:
            return np.array([topics.get(key, unseen) for topics, _ in rows])

        states = column("truth" if sensed else "state", self.rows)
        commands, references = column("command"), column("reference")
        unknown = np.full(problem.system.n_disturbances, np.nan)
        statuses = [status for _, status in rows]
        keys = dict.fromkeys(
            key for status in statuses for key in status if key.startswith(BACK_OFF)
        )
        seconds = np.array([float(status["solve_seconds"]) for status in statuses])
        return Run(
            problem,
            states,
            commands,
            np.array([topics.get("disturbance", unknown) for topics, _ in self.rows[1:]]),
            references,
            modes=[status["mode"] for status in statuses],
            certified=[status["certified"] == "true" for status in statuses],
            reasons=[status["reason"] for status in statuses],
            samples=[int(status["samples"]) for status in statuses],
            back_offs={
                key.removeprefix(BACK_OFF): np.array(
                    [float(each.get(key, "nan")) for each in statuses]
                )
                for key in keys
            },
            drift_steps=[t for t, status in enumerate(statuses) if status["drift"] == "true"],
            step_seconds=seconds,
            solver_seconds=seconds,
            cost=stage_cost(problem, states[:-1], commands, references),
            faults={},
            warnings=list(self.config.warnings),
            measurements=column("state") if sensed else None,
            estimates=column("estimate") if sensed else None,
            guarded=[status["guarded"] == "true" for status in statuses],
        )
