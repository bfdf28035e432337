"""Constraints g(x) ≤ 0 that are not half-spaces, linearised along a plan."""

from collections.abc import Sequence

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint
from drmpc_ros.planning.preview import StageRows

# The points are shifted by this share of a plan's extent. Headed straight for the middle of an
# obstacle, a plan would otherwise never choose a side.
ASYMMETRY = 1e-3
DIFFERENCE = 1e-5


def tangents(constraints: Sequence[Constraint], states: Array, margins: Array) -> StageRows:
    """Return each constraint's tangents at the stages 1 to N, scaled to distances."""
    extent = np.ptp(states, axis=0).max() + 1e-6
    at = states[1:] + ASYMMETRY * extent * np.sin(np.arange(1.0, states.shape[1] + 1) ** 2)
    normals = np.vstack([each.gradient(at) for each in constraints])
    excesses = np.concatenate([each.excess(at) for each in constraints])
    slopes = np.linalg.norm(normals, axis=1)
    scale = np.where(slopes > 0, slopes, 1.0)
    bounds = (np.sum(normals * np.tile(at, (len(constraints), 1)), axis=1) - excesses) / scale
    stages = np.tile(np.arange(1, len(states)), len(constraints))
    return StageRows(stages, normals / scale[:, None], bounds, margins)


def curvature(constraints: Sequence[Constraint], states: Array, prices: Array) -> Array:
    """Return for each stage the convex part of Σ λ∇²g, for the multipliers λ in `prices`.

    Without it, a plan that is pressed against a round wall would swing from side to side.
    """
    size = states.shape[1]
    total = np.zeros((len(states), size, size))
    for each, price in zip(constraints, prices, strict=True):
        if len(stages := np.flatnonzero(price > 0)):
            at = states[stages]
            steps = DIFFERENCE * (np.ptp(states, axis=0) + 1e-3 * np.abs(at).max(axis=0) + 1e-3)
            slopes = each.gradient(at)
            shifted = each.gradient((at[:, None] + np.diag(steps)).reshape(-1, size))
            hessians = (shifted.reshape(-1, size, size) - slopes[:, None]) / steps[:, None]
            values, vectors = np.linalg.eigh(np.nan_to_num(hessians + hessians.swapaxes(1, 2)) / 2)
            weights = price[stages] / np.maximum(np.linalg.norm(slopes, axis=1), 1e-100)
            values = np.where(values > 1e-6 * np.abs(values).max(), values, 0.0) * weights[:, None]
            total[stages] += vectors * values[:, None] @ vectors.swapaxes(1, 2)
    return total
