"""The room that the whole footprint has along a motion."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import Footprint, as_complex
from drmpc_ros.navigation.plane import around

# In radians: the step between the poses of a turn.
_TURN_STEP = 0.1
# A base that is too near already may make a motion that leaves this share of its gap.
NEARER = 0.8


def swept_gaps(footprint: Footprint, poses: Array, points: Array, most: float) -> Array:
    """Return the distance from the footprint at each pose to the nearest point, up to `most`."""
    places = as_complex(poses)
    turns = np.exp(1j * poses[:, 2])
    radius = footprint.outer_radius + most
    points, squares = around(places + footprint.centre * turns, points, radius)
    rows, columns = (squares < radius**2).nonzero()
    gaps = np.full(len(poses), most)
    if len(rows):
        local = (points[columns] - places[rows]) * turns[rows].conj()
        np.minimum.at(gaps, rows, footprint.distance(local)[0])
    return gaps


def turn_on_the_spot(pose: Array, angle: float) -> Array:
    """Return the poses of a turn to the left by `angle`."""
    poses = np.tile(pose, (2 + math.floor(abs(angle) / _TURN_STEP), 1))
    poses[:, 2] += np.linspace(0.0, angle, len(poses))
    return poses
