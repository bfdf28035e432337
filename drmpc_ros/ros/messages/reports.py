"""The controller's status, diagnostics and plan, as standard messages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.ros.messages.message_map import fill_header

OK = DiagnosticStatus.OK
WARN = DiagnosticStatus.WARN
ERROR = DiagnosticStatus.ERROR
BACK_OFF = "back_off."
BOUND = "bound."


def step_values(step: Step) -> dict[str, object]:
    """Return the keys that the status and the diagnostics share."""
    return {
        "mode": step.mode,
        "certified": step.certified,
        "reason": step.reason,
        "cause": step.doubt.cause.value if step.doubt else "",
        "warnings": "; ".join(step.warnings),
        "pending": step.pending,
        "arrived": step.arrived,
        "blocked": step.blocked,
        "guarded": step.guarded,
        "samples": step.samples,
        "source": step.source,
        "solver_status": step.solver_status,
        "solve_seconds": step.solve_seconds,
        **{BACK_OFF + name: value for name, value in step.back_offs.items()},
        **{f"violation_rate.{name}": rate for name, rate in step.violation_rates.items()},
        **{f"parameter.{name}": value for name, value in step.parameters.items()},
    }


def step_level(step: Step) -> bytes:
    return ERROR if step.mode == "safe" else OK if step.certified else WARN


def report(
    name: str, level: bytes, message: str, values: Mapping[str, object], stamp_ns: int
) -> DiagnosticArray:
    """Return one status, with its flags spelt true and false."""
    pairs = [KeyValue(key=key, value=_spelt(value)) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=name, message=message, values=pairs)
    status.hardware_id = "none"
    array = DiagnosticArray(status=[status])
    fill_header(array.header, stamp_ns, "")
    return array


def read_report(array: Any) -> dict[str, str]:
    """Return the keys of a `report`, with its message."""
    status = array.status[0]
    return {"message": status.message, **{pair.key: pair.value for pair in status.values}}


def array_message(values: Array) -> Float64MultiArray:
    return Float64MultiArray(data=values.tolist())


def plan_message(problem: Problem, states: Array, stamp_ns: int) -> JointTrajectory:
    """Return the predicted states, one point per stage, with the states as joints."""
    message = JointTrajectory(joint_names=list(problem.system.state_names))
    fill_header(message.header, stamp_ns, "")
    for stage, state in enumerate(states.tolist()):
        point = JointTrajectoryPoint(positions=state)
        ahead = point.time_from_start
        ahead.sec, ahead.nanosec = divmod(round(stage * problem.period * 1e9), 10**9)
        message.points.append(point)
    return message


def _spelt(value: object) -> str:
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
