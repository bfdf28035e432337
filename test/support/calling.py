"""A real action client on a probe's node."""

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED
CANCELED = GoalStatus.STATUS_CANCELED


class Call:
    """A goal that has been sent. As Nav2 and MoveIt do, it asks for the result at once."""

    def __init__(self, probe, client, goal):
        self._probe, self.feedback = probe, []
        sent = client.send_goal_async(goal, lambda each: self.feedback.append(each.feedback))
        probe.until(sent.done)
        self.handle = sent.result()
        self.ended = self.handle.get_result_async() if self.handle.accepted else None

    def cancel(self):
        answer = self.handle.cancel_goal_async()
        self._probe.until(answer.done)
        assert answer.result().goals_canceling

    def outcome(self):
        """Wait for the end, and return the status and the error code. `result` has the rest."""
        self._probe.until(self.ended.done)
        self.result = self.ended.result().result
        return self.ended.result().status, self.result.error_code


def caller(probe, kind, name):
    """Return a function that sends a goal with these fields, once the server has been found."""
    client = ActionClient(probe.node, kind, name)
    probe.until(client.server_is_ready)
    # The answer's way back is discovered a moment after the request's way out.
    probe.drain(0.5)
    return lambda **fields: Call(probe, client, kind.Goal(**fields))
