"""Baselines to measure `drmpc_ros` against. Not part of the installed package."""
