"""Once a second: the summary on /diagnostics, and the log lines. No tick ever waits on a log."""

import re
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.duration import Duration
from rclpy.node import Node

from drmpc_ros.control.execution.runner import Runner
from drmpc_ros.ros.controller.loop import ControlLoop
from drmpc_ros.ros.messages.reports import ERROR, OK, WARN, report, step_level, step_values
from drmpc_ros.ros.polling import unwatched_publisher

# An unchanged message is logged again only after this many reports.
REPEAT = 10
# Seconds that a last report waits to be discovered.
_DISCOVERY_SECONDS = 1.5
# Periods that take this many times too long get a warning.
_OVERRUN = 1.25
_NUMBER = re.compile(r"\d[\d.]*")


class Health:
    """`failure` is why the node could not be configured, if it could not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.failure = ""
        self._publisher = unwatched_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._logged = ""
        self._reports = 0

    def publish(self, loop: ControlLoop | None, notes: list[str]) -> None:
        """Report on `loop`, with `notes` about the node."""
        values: dict[str, object] = {}
        causes: list[str] = []
        if loop is None:
            level, text = (ERROR, self.failure) if self.failure else (OK, "unconfigured")
        else:
            causes = _causes(loop)
            notes = [*_notes(loop), *notes]
            level, text, values = _state(loop)
        if causes or notes:
            level = max(level, WARN)
        text = "; ".join([*causes, text, *(note for note in notes if note not in text)])
        now = self._node.get_clock().now().nanoseconds
        name = self._node.get_fully_qualified_name()
        self._publisher.publish(report(name, level, text, values, now))
        self._log(level, text)

    def fail(self, reason: str) -> None:
        """Log why the node could not be configured, and report it until it is."""
        self._node.get_logger().error(reason)
        self.failure = reason
        self._logged = _NUMBER.sub("", reason)
        self._reports = 0

    def publish_last(self) -> None:
        """Report the failure of a node that ends before anybody may have discovered it."""
        end = time.monotonic() + _DISCOVERY_SECONDS
        while time.monotonic() < end:
            self.publish(None, [])
            time.sleep(_DISCOVERY_SECONDS / 5)
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _log(self, level: bytes, text: str) -> None:
        self._reports += 1
        # A message counts as unchanged if only its numbers differ.
        wording = _NUMBER.sub("", text)
        if wording != self._logged or (level != OK and self._reports >= REPEAT):
            self._logged = wording
            self._reports = 0
            # rclpy ties a severity to each line that logs.
            if level == OK:
                self._node.get_logger().info(text)
            else:
                self._node.get_logger().warning(text)


def _state(loop: ControlLoop) -> tuple[bytes, str, dict[str, object]]:
    logic = loop.logic
    runner = loop.runner
    step = loop.step
    values: dict[str, object] = {
        "settings": logic.goals.revisions.note or "in force",
        "worker_pid": loop.solver.pid or "none",
        "worker_restarts": loop.solver.restarts,
        "solved_in_node": loop.solver.solved_here,
        **{f"faults.{kind}": count for kind, count in logic.faults.counts.items()},
    }
    if runner is None or step is None:
        idle = "waiting for a goal" if loop.actions.resting else "inactive"
        return OK, idle if runner is None else "starting", values
    seconds = sorted(runner.solves.seconds) or [0.0]
    values = step_values(step) | values
    values |= {
        "solve_seconds_median": seconds[len(seconds) // 2],
        "solve_seconds_max": seconds[-1],
        "lead": runner.lead,
        "state_age": loop.now() - runner.state_at,
        "state_rate": runner.arrivals.rate,
    }
    worst = loop.uncertified
    loop.uncertified = None
    if not step.certified:
        return step_level(step), f"{step.mode}, not certified: {step.reason}", values
    if worst is not None and worst.command is not None:
        return WARN, f"certified again, after: {worst.reason}", values
    return OK, "certified", values


def _causes(loop: ControlLoop) -> list[str]:
    """Return what is wrong outside the node. It comes first, since the rest may follow from it."""
    logic = loop.logic
    config = loop.config
    runner = loop.runner
    causes = loop.clock.notes(config.problem.period)
    causes += loop.locator.notes()
    if runner is None:
        return causes + loop.standby.notes()
    learns = config.learning.learn and config.learning.bound != "support"
    causes += loop.peers.notes(config, learns and logic.learning.source == "topic")
    return causes + _rate_notes(runner, loop.now())


def _rate_notes(runner: Runner, now: float) -> list[str]:
    arrivals = runner.arrivals
    # A node that falls behind also reads fewer states, which is no fault of their publisher.
    if runner.true_period > _OVERRUN * arrivals.period:
        return [
            f"periods take {runner.true_period:.3g} s in place of {arrivals.period:g} s, so the "
            "model does not hold: lengthen the period, or give the node more processor time"
        ]
    if arrivals.fit_the_period or now - runner.state_at > 2 * arrivals.spacing:
        return []
    harm = "some periods have none" if arrivals.spacing > arrivals.period else "their age varies"
    return [
        f"states come at {arrivals.rate:.3g} Hz, but the period of {arrivals.period:g} s calls for "
        f"{1 / arrivals.period:.3g} Hz, so {harm}: change the period, or the publisher's rate"
    ]


def _notes(loop: ControlLoop) -> list[str]:
    logic = loop.logic
    revisions = logic.goals.revisions
    # A refused change is reported once, since the parameters go back. One that is made between
    # goals takes over with the next plan.
    pending = "" if revisions.refusal or loop.actions.resting else revisions.note
    notes = [*logic.warnings, pending, logic.faults.news(), loop.saver.error if loop.saver else ""]
    notes += loop.inputs.notes()
    if loop.runner is not None and logic.plans.last_answer.status == "failed":
        notes.append("the latest solve failed")
    if loop.runner is not None and loop.runner.lead >= logic.problem.horizon:
        notes.append(
            "a solve takes as long as the horizon, so plans come too late to steer: "
            "`drmpc check` says how to make it quicker"
        )
    return [note for note in notes if note]
