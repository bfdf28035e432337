"""Frames in the plane, and lines through its points."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array


@dataclass(frozen=True)
class PlanarPose:
    """Where a body is, and which way it faces."""

    position: complex
    yaw: float

    @classmethod
    def of(cls, row: Array | tuple[float, ...]) -> "PlanarPose":
        return cls(complex(row[0], row[1]), float(row[2]))

    def local(self, points: Array) -> Array:
        """Return points of the outer frame in this one."""
        return (points - self.position) * cmath.exp(-1j * self.yaw)

    def carrying(self, other: "PlanarPose") -> "PlanarPose":
        """Return a frame that is given in this one, in the outer frame."""
        return PlanarPose(
            self.position + other.position * cmath.exp(1j * self.yaw), self.yaw + other.yaw
        )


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
    shares = clipped((offsets * edges.conj()).real / (np.abs(edges) ** 2 + 1e-100), 0.0, 1.0)
    apart = np.abs(offsets - shares * edges)
    edge = apart.argmin()
    return float(along[edge] + shares[edge] * abs(edges[edge])), float(apart[edge])


def around(line: Array, points: Array, radius: float) -> tuple[Array, Array]:
    """Return points that include all within `radius` of the line's, and `squared_distances`."""
    # In the frame of the line's chord, the box round it is small.
    chord = complex(line[-1] - line[0]) or 1.0
    to_chord = abs(chord) / chord
    a, b = (line - line[0]) * to_chord, (points - line[0]) * to_chord
    x, y = a.real.tolist(), a.imag.tolist()
    inside = np.abs(b.real - (max(x) + min(x)) / 2) < (max(x) - min(x)) / 2 + radius
    inside &= np.abs(b.imag - (max(y) + min(y)) / 2) < (max(y) - min(y)) / 2 + radius
    return points[inside], squared_distances(a, b[inside])


def squared_distances(first: Array, second: Array) -> Array:
    """Return |a − b|² with a row for each a, as |a|² − 2a·b + |b|² in one matrix product."""
    a, b = first - first[0], second - first[0]
    left, right = np.empty((4, len(a))), np.empty((4, len(b)))
    left[0], left[1], left[2], left[3] = -2 * a.real, -2 * a.imag, (a * a.conj()).real, 1.0
    right[0], right[1], right[2], right[3] = b.real, b.imag, 1.0, (b * b.conj()).real
    return left.T.dot(right)


def smoothed(line: Array, width: float) -> Array:
    """Return the line under a Gaussian of `width` points. Both ends stay where they are."""
    reach = min(math.ceil(2.5 * width), len(line) - 1)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    before, beyond = 2 * line[0] - line[reach:0:-1], 2 * line[-1] - line[-2 : -reach - 2 : -1]
    return np.convolve(np.concatenate([before, line, beyond]), kernel / kernel.sum(), "valid")
