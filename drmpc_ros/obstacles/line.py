"""Lines through points of the plane."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array


def lengths(line: Array) -> Array:
    """Return the length from the start to each point."""
    return np.concatenate([[0.0], np.abs(line[1:] - line[:-1]).cumsum()])


def resampled(line: Array, spacing: float, most: float = math.inf) -> Array:
    """Return evenly spaced points along the first `most` metres, at most `spacing` apart."""
    along = lengths(line)
    length = min(along[-1], most)
    steps = max(math.ceil(length / spacing), 1)
    return np.interp(np.arange(steps + 1) * (length / steps), along, line)


def after(line: Array, length: float) -> Array:
    """Return what is left of the line after its first `length` metres."""
    along = lengths(line)
    return np.concatenate([[np.interp(length, along, line)], line[along > length]])


def abreast(line: Array, point: complex, most: float) -> tuple[float, float]:
    """Return where in its first `most` metres the line is nearest to `point`, and how near."""
    along = lengths(line)
    count = min(max(int(along.searchsorted(most)), 1), len(line) - 1)
    edges, offsets = line[1 : count + 1] - line[:count], point - line[:count]
    shares = np.clip((offsets * edges.conj()).real / (np.abs(edges) ** 2 + 1e-100), 0.0, 1.0)
    apart = np.abs(offsets - shares * edges)
    edge = apart.argmin()
    return float(along[edge] + shares[edge] * abs(edges[edge])), float(apart[edge])


def smoothed(line: Array, width: float) -> Array:
    """Return the line under a Gaussian of `width` points. Both ends stay where they are."""
    reach = min(math.ceil(2.5 * width), len(line) - 1)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    before, beyond = 2 * line[0] - line[reach:0:-1], 2 * line[-1] - line[-2 : -reach - 2 : -1]
    return np.convolve(np.concatenate([before, line, beyond]), kernel / kernel.sum(), "valid")
