"""The local planner: detours round what is on the path."""
