"""Once a second: the summary on /diagnostics, and the log lines. No tick ever waits on a log."""

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from drmpc_ros.ros.controller.loop import ControlLoop
from drmpc_ros.ros.messages.reports import ERROR, OK, WARN, report, step_level, step_values

# The same news is logged again only after this many reports.
REPEAT = 10


class Health:
    """`failure` is why the node could not be configured, if it could not."""

    def __init__(self, node: Node) -> None:
        self._node, self.failure = node, ""
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged, self._reports = "", 0

    def publish(self, loop: ControlLoop | None, notes: list[str]) -> None:
        """Report on `loop`, with `notes` about the parameters."""
        values: dict[str, object] = {}
        if loop is None:
            level, text = (ERROR, self.failure) if self.failure else (OK, "unconfigured")
        else:
            notes = [*_notes(loop), *notes]
            level, text, values = _state(loop)
        if notes:
            level = max(level, WARN)
        text = "; ".join([text, *(note for note in notes if note not in text)])
        now, name = self._node.get_clock().now().nanoseconds, self._node.get_fully_qualified_name()
        self._publisher.publish(report(name, level, text, values, now))
        self._log(level, text)

    def _log(self, level: bytes, text: str) -> None:
        self._reports += 1
        if text != self._logged or (level != OK and self._reports >= REPEAT):
            self._logged, self._reports = text, 0
            # rclpy ties a severity to each line that logs.
            if level == OK:
                self._node.get_logger().info(text)
            else:
                self._node.get_logger().warning(text)


def _state(loop: ControlLoop) -> tuple[bytes, str, dict[str, object]]:
    logic, runner, step = loop.logic, loop.runner, loop.step
    values: dict[str, object] = {
        "settings": logic.revisions.note or "in force",
        "worker_pid": loop.worker.pid,
        "worker_restarts": loop.worker.restarts,
        **{f"faults.{kind}": count for kind, count in logic.faults.counts.items()},
    }
    if runner is None or step is None:
        return OK, "inactive" if runner is None else "starting", values
    seconds = sorted(runner.solve_seconds) or [0.0]
    values = step_values(step) | values
    values |= {
        "solve_seconds_median": seconds[len(seconds) // 2],
        "solve_seconds_max": seconds[-1],
        "lead": runner.lead,
        "state_age": loop.now() - runner.state_at,
    }
    worst, loop.uncertified = loop.uncertified, None
    if not step.certified:
        return step_level(step), f"{step.mode}, not certified: {step.reason}", values
    if worst is not None and worst.mode != "waiting":
        return WARN, f"certified again, after: {worst.reason}", values
    return OK, "certified", values


def _notes(loop: ControlLoop) -> list[str]:
    logic = loop.logic
    notes = [logic.revisions.note, logic.faults.news(), loop.saver.error if loop.saver else ""]
    notes += loop.inputs.notes()
    if loop.runner is not None and logic.last_answer.status == "failed":
        notes.append("the latest solve failed")
    if loop.runner is not None and loop.runner.lead >= logic.problem.horizon:
        notes.append(
            "a solve takes as long as the horizon, so the terminal law is in control: "
            "set cost.kind to expected, or use a longer period"
        )
    return [note for note in notes if note]
