"""A released import path. The code is in `navigation.perception.scan`."""

from drmpc_ros.navigation.perception.scan import Scan

__all__ = ["Scan"]
