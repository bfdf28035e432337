"""Keep a node running whatever reaches it. Left alone, rclpy ends it at the first exception."""

import traceback
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.executors import Executor, await_or_execute
from rclpy.node import Node

from drmpc_ros.model.errors import DrmpcError

# Seconds between two log lines about failures, so that a stream of them cannot flood the log.
_LOG_INTERVAL = 2.0


def describe(error: BaseException) -> str:
    """Return the text of one of our errors, and the type as well of any other."""
    return str(error) if isinstance(error, DrmpcError) else f"{type(error).__name__}: {error}"


def answer_every_request(node: Node) -> None:
    """Make each service that the node has by now answer with a refusal where it would raise.

    That includes rclpy's own, which raise on a transition that does not apply and on a parameter
    of an unknown type.
    """
    for service in node.services:
        if getattr(service.callback, "__module__", "") != __name__:
            service.callback = _answering(node, service.srv_name, service.callback)


def run_next_callback(executor: Executor) -> Exception | None:
    """Do as `spin_once`, but log and return what the callback raises."""
    task, entity, node = executor.wait_for_ready_callbacks()
    task()
    error = task.exception()
    if error is None:
        return None
    # If it was the taking of a message that raised, rclpy leaves the whole callback group locked.
    if getattr(entity, "_executor_event", False):
        entity._executor_event = False
        entity.callback_group.ending_execution(entity)
    trace = "".join(traceback.format_exception(error))
    (node or executor.get_nodes()[0]).get_logger().error(
        f"A callback failed, and the node goes on.\n{trace}", throttle_duration_sec=_LOG_INTERVAL
    )
    return error


def _answering(node: Node, name: str, callback: Callable[..., Any]) -> Callable[..., Any]:
    async def answer(request: Any, response: Any) -> Any:
        try:
            return await await_or_execute(callback, request, response)
        except Exception as error:
            reason = describe(error)
        node.get_logger().warning(
            f"A request to {name} was refused: {reason}", throttle_duration_sec=_LOG_INTERVAL
        )
        refusal = SetParametersResult(successful=False, reason=reason)
        if isinstance(response, SetParameters.Response):
            response.results += [refusal] * (len(request.parameters) - len(response.results))
        elif isinstance(response, SetParametersAtomically.Response):
            response.result = refusal
        elif hasattr(response, "message"):
            response.success = False
            response.message = reason
        return response

    return answer
