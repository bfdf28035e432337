"""A released import path. The code is in `estimation.steady_filter`."""

from drmpc_ros.estimation.steady_filter import sample_radius

__all__ = ["sample_radius"]
