"""The plan, the constraints and a base's surroundings, as messages that RViz shows."""

from drmpc_ros.ros.messages.visualization.constraints import constraint_markers
from drmpc_ros.ros.messages.visualization.motion import base_markers, path_message

__all__ = ["base_markers", "constraint_markers", "path_message"]
