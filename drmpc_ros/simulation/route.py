"""The path or the trajectory that a simulated run follows, and how long that takes."""

import numpy as np

from drmpc_ros.config.goal_files import paced_path, reference_file
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.references.polyline import Polyline
from drmpc_ros.references.trajectory import Trajectory


def route(config: Config) -> tuple[Trajectory | None, bool]:
    """Return `plant.path` or else `reference.file`, and whether it is a path. Raises InputError."""
    file = reference_file(config)
    if config.plant.path is not None:
        return Trajectory(*config.plant.path), True
    if file is not None and file.trajectory is None:
        return paced_path(config, file), True
    return None if file is None else file.trajectory, False


def drive_route(config: Config) -> Array | None:
    """Return the poses of a drive's route, if there is one that gives every position."""
    found = route(config)[0] if config.problem.drive else None
    return found.states if found and np.isfinite(found.states[:, :2]).all() else None


def length(path: Array) -> float:
    """Return the length of rows that start with x and y."""
    return Polyline(path[:, :2]).length


def distances(path: Array, states: Array) -> Array:
    """Return how far each state is from the nearest point of a path. Rows start with x and y."""
    line = Polyline(path[:, :2])
    return np.array([line.distance(position) for position in states[:, :2]])
