"""The planner of a problem."""

from drmpc_ros.planning.sdp.planner import Planner

__all__ = ["Planner"]
