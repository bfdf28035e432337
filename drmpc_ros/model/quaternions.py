"""Attitudes as four states w, x, y, z of unit length, where q and −q are the same."""

from collections.abc import Sequence

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError

# The indices of the four states of each quaternion.
Quaternions = tuple[tuple[int, ...], ...]
_IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def quaternion_states(
    names: Sequence[str], states: Sequence[str], angles: Sequence[str]
) -> Quaternions:
    """Return the indices of `names`, in fours. Raises InputError."""
    for name in names:
        if name not in states or name in angles:
            what = "is in model.angles too" if name in angles else "is not in model.states"
            raise InputError(f"model.quaternions has {name:.60}, which {what}.")
    if len(names) % 4 or len(set(names)) < len(names):
        raise InputError(
            f"model.quaternions is {list(names)}, but should be different states in fours: "
            "w, x, y and z of each."
        )
    indices = [states.index(name) for name in names]
    return tuple(tuple(indices[first : first + 4]) for first in range(0, len(indices), 4))


def normalise(states: Array, quaternions: Quaternions, jacobians: Array | None = None) -> None:
    """Give each quaternion unit length, in place. One that is all zeros becomes the identity.

    The rows of the `jacobians` follow, by ∂(q/‖q‖) = (I − q̂q̂')∂q / ‖q‖.
    """
    for indices in map(list, quaternions):
        q = states[..., indices]
        with np.errstate(all="ignore"):
            length = np.sqrt(np.square(q).sum(axis=-1, keepdims=True))
            if not length.all():
                q = np.where(length == 0, _IDENTITY, q)
                length = np.where(length == 0, 1.0, length)
            states[..., indices] = unit = q / length
            if jacobians is not None:
                rows = jacobians[..., indices, :]
                radial = unit[..., None] * (unit[..., None, :] @ rows)
                jacobians[..., indices, :] = (rows - radial) / length[..., None]


def same_sign(values: Array, near: Array, quaternions: Quaternions) -> Array:
    """Return `values`, with each quaternion as q or −q, whichever is closer to `near`."""
    for indices in map(list, quaternions):
        agreement = (values[..., indices] * near[..., indices]).sum(axis=-1, keepdims=True)
        if (agreement < 0).any():
            values = values.copy()
            values[..., indices] *= np.where(agreement < 0, -1.0, 1.0)
    return values
