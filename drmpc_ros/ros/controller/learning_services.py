"""The services that save and reset what the controller has learned."""

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from drmpc_ros.control.execution.saver import Saver


class LearningServices:
    """`~/save_learning` answers once the file is written. Control goes on in the meantime."""

    def __init__(self, node: Node, learner: Any, saver: Saver | None) -> None:
        self._node = node
        self._learner = learner
        self._saver = saver
        group = ReentrantCallbackGroup()
        self._services = [
            node.create_service(Trigger, "~/save_learning", self._save, callback_group=group),
            node.create_service(Trigger, "~/reset_learning", self._reset),
        ]

    def close(self) -> None:
        for service in self._services:
            self._node.destroy_service(service)

    async def _save(self, request: Any, response: Any) -> Any:
        if self._saver is None:
            response.message = "ambiguity.state_file is not set, so there is nowhere to save."
            return response
        count = self._learner.count
        done = Future(executor=self._node.executor)
        self._saver.save().add_done_callback(lambda written: done.set_result(written.exception()))
        error = await done
        response.success = error is None
        response.message = str(error or f"Saved {count} samples to {self._saver.path}.")
        return response

    def _reset(self, request: Any, response: Any) -> Any:
        response.success = True
        response.message = (
            f"Forgot {self._learner.count} samples. "
            "The margins of a fresh start take over as soon as they are feasible."
        )
        self._learner.reset()
        return response
