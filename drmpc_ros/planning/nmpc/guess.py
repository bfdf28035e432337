"""The points from which a solve starts."""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.input_constraints import within_limits
from drmpc_ros.planning.nmpc.setup import Setup
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets.stages import trajectory_points


def warm_guess(setup: Setup, start: InitialStage) -> Array:
    """Return the last plan from the present state on. What has changed is a defect at stage 0."""
    assert start.last is not None
    return from_start(setup, start, start.carried(start.last.points))


def cold_guess(setup: Setup, start: InitialStage) -> Array:
    """Return the reference trajectory, or else the present state under the target's command."""
    if start.trajectory is not None:
        return from_start(setup, start, trajectory_points(start, start.trajectory))
    layout = start.layout
    limits = setup.problem.limits
    guess = np.tile(np.append(start.z, start.previous), (layout.horizon + 1, 1))
    guess[:, layout.size :] = setup.targets_along(start, guess).points[..., layout.size :]
    guess[:, layout.n :] = clipped(guess[:, layout.n :], limits.min, limits.max)
    return from_start(setup, start, guess)


def from_start(setup: Setup, start: InitialStage, guess: Array) -> Array:
    """Give the `guess` the present state, and a first command that could be sent, and return it."""
    n = start.layout.n
    guess[0, :n] = start.z
    if not setup.is_quadratic_program:
        known = start.signals[start.layout.delay], start.known.disturbance_estimate
        guess[0, n:] = within_limits(setup.problem, guess[0, n:], start.previous, *known)
    return guess
