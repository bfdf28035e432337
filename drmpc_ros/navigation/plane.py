"""Frames in the plane, and distances between its points, which are complex numbers."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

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


def around(line: Array, points: Array, radius: float) -> tuple[Array, Array]:
    """Return points that include all within `radius` of the line's, and `squared_distances`."""
    # In the frame of the line's chord, the box round it is small.
    chord = complex(line[-1] - line[0]) or 1.0
    to_chord = abs(chord) / chord
    a = (line - line[0]) * to_chord
    b = (points - line[0]) * to_chord
    x = a.real.tolist()
    y = a.imag.tolist()
    inside = np.abs(b.real - (max(x) + min(x)) / 2) < (max(x) - min(x)) / 2 + radius
    inside &= np.abs(b.imag - (max(y) + min(y)) / 2) < (max(y) - min(y)) / 2 + radius
    return points[inside], squared_distances(a, b[inside])


def squared_distances(first: Array, second: Array) -> Array:
    """Return |a − b|² with a row for each a, as |a|² − 2a·b + |b|² in one matrix product."""
    a = first - first[0]
    b = second - first[0]
    left = np.empty((4, len(a)))
    right = np.empty((4, len(b)))
    left[0] = -2 * a.real
    left[1] = -2 * a.imag
    left[2] = (a * a.conj()).real
    left[3] = 1.0
    right[0] = b.real
    right[1] = b.imag
    right[2] = 1.0
    right[3] = (b * b.conj()).real
    return left.T.dot(right)


def smoothed(line: Array, width: float) -> Array:
    """Return the line under a Gaussian of `width` points. Both ends stay where they are."""
    reach = min(math.ceil(2.5 * width), len(line) - 1)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    before = 2 * line[0] - line[reach:0:-1]
    beyond = 2 * line[-1] - line[-2 : -reach - 2 : -1]
    return np.convolve(np.concatenate([before, line, beyond]), kernel / kernel.sum(), "valid")
