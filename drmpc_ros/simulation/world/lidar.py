"""Where rays first meet discs and walls. A point of the plane is the number x + iy."""

import numpy as np

from drmpc_ros.model.arrays import Array


def to_discs(origin: complex, rays: Array, centres: Array, radii: Array) -> Array:
    """Return how far each unit ray goes before it meets a disc: inf if none, 0 from inside."""
    local = (centres - origin) * rays.conj()[:, None]
    half_chords = np.sqrt(np.maximum(radii**2 - local.imag**2, 0.0))
    meets = (half_chords > 0) & (local.real + half_chords > 0)
    return np.where(meets, local.real - half_chords, np.inf).min(axis=1, initial=np.inf).clip(0)


def to_walls(origin: complex, rays: Array, starts: Array, ends: Array) -> Array:
    """Return how far each unit ray goes before it crosses a wall, or inf."""
    first = (starts - origin) * rays.conj()[:, None]
    second = (ends - origin) * rays.conj()[:, None]
    crosses = (first.imag * second.imag <= 0) & (first.imag != second.imag)
    share = first.imag / np.where(crosses, first.imag - second.imag, 1.0)
    along = first.real + share * (second.real - first.real)
    return np.where(crosses & (along >= 0), along, np.inf).min(axis=1, initial=np.inf)
