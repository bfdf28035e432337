"""An action server whose goals run in the control loop, and not in callbacks of their own."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future, Task

from drmpc_ros.ros.actions.goal import ActionGoal, Client, GoalLoop, GoalOutcome, GoalResult
from drmpc_ros.ros.actions.supervisor import Supervisor


class GoalServer(ActionServer, ABC):
    """A subclass turns its action's messages into an `ActionGoal`, and back.

    An inactive node rejects every goal. A rejection carries no cause, so unless a subclass says
    otherwise, a bad goal is accepted and then aborted.
    """

    def __init__(
        self, node: Node, kind: Any, name: str, loop: GoalLoop, supervisor: Supervisor
    ) -> None:
        self.node = node
        self.name = name
        self.loop = loop
        self._supervisor = supervisor
        self._reader = ThreadPoolExecutor(1, "drmpc goals")
        self._closed = False
        super().__init__(
            node,
            kind,
            name,
            lambda handle: None,
            callback_group=MutuallyExclusiveCallbackGroup(),
            goal_callback=self._admit,
            handle_accepted_callback=self._begin,
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
        )

    @abstractmethod
    def goal(self, request: Any, client: Client) -> ActionGoal:
        """Return the goal, and empty `request` of its points: rclpy keeps it for 15 minutes."""

    @abstractmethod
    def feedback(self, feedback: Any) -> Any: ...

    @abstractmethod
    def result(self, result: GoalResult) -> Any: ...

    def take_data(self) -> None:
        """Leave the taking to `execute`."""

    async def execute(self, taken_data: None) -> None:
        """Take requests on a thread: a long goal is made into Python objects point by point."""
        executor = self.node.executor
        taken = Future(executor=executor)
        taking = self._reader.submit(super().take_data)
        taking.add_done_callback(lambda _: (taken.set_result(None), executor.wake()))
        await taken
        if self._closed:
            return
        await super().execute(taking.result())
        goal = self._supervisor.goal
        if goal and isinstance(goal.client, _Caller) and goal.client.handle.is_cancel_requested:
            self._supervisor.cancel()

    def notify_execute(self, goal_handle: Any, execute_callback: Any) -> None:
        """Start no task: `finish` ends the goal."""

    def add_future(self, future: Future) -> None:
        """Keep a result's future from the executor, which would answer the client a turn later."""

    remove_future = add_future

    def finish(self, handle: Any, result: GoalResult) -> None:
        """Send the result now, since a node that shuts down has no later turn."""
        transitions = {GoalOutcome.SUCCEEDED: handle.succeed, GoalOutcome.CANCELED: handle.canceled}

        def conclude(handle: Any) -> Any:
            transitions.get(result.outcome, handle.abort)()
            return self.result(result)

        task = Task(self._execute_goal, (conclude, handle))
        task()
        task.result()
        if result.code:
            self.warn(f"{self.name} aborted a goal. {result.text}")

    def warn(self, text: str) -> None:
        self.node.get_logger().warning(text)

    def close(self) -> None:
        self._closed = True
        self._reader.shutdown()
        self.destroy()

    def _admit(self, request: Any) -> GoalResponse:
        if self._supervisor.active:
            return GoalResponse.ACCEPT
        self.warn(f"{self.name} rejected a goal, because the controller is not active.")
        return GoalResponse.REJECT

    def _begin(self, handle: Any) -> None:
        handle.execute()
        self._supervisor.begin(self.goal(handle.request, _Caller(self, handle)))


class _Caller:
    def __init__(self, server: GoalServer, handle: Any) -> None:
        self._server = server
        self.handle = handle

    def report(self, feedback: Any) -> None:
        self.handle.publish_feedback(self._server.feedback(feedback))

    def finish(self, result: GoalResult) -> None:
        self._server.finish(self.handle, result)
