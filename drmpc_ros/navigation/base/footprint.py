"""The outline of a base. A point of the plane is the complex number x + iy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array, numbers, scalar, show
from drmpc_ros.model.errors import InputError, SizeError

MAX_CORNERS = 64
_LARGEST = 1e3


@dataclass(frozen=True)
class Footprint:
    """All within `radius` of the convex polygon whose `corners` run anticlockwise.

    The corners are in the body's frame. One corner gives a disc, or a point.
    """

    corners: tuple[complex, ...] = (0j,)
    radius: float = 0.0

    @classmethod
    def create(cls, corners: Any = None, radius: Any = None) -> "Footprint":
        """Return a polygon with a corner in each row, a disc or a point. Raises InputError."""
        if corners is not None and radius is not None:
            raise InputError("drive.footprint and drive.radius are both set. Remove one of them.")
        if corners is not None:
            return cls(_convex(corners))
        radius = 0.0 if radius is None else scalar(radius, "drive.radius")
        if not 0 <= radius <= _LARGEST:
            raise InputError(f"drive.radius is {radius:g}, but should be from 0 to {_LARGEST:g} m.")
        return cls(radius=radius)

    @cached_property
    def centre(self) -> complex:
        return sum(self.corners) / len(self.corners)

    @cached_property
    def outer_radius(self) -> float:
        """Of the disc about `centre` that holds the footprint."""
        return max(abs(corner - self.centre) for corner in self.corners) + self.radius

    @cached_property
    def inner_radius(self) -> float:
        """Of the disc about `centre` that the footprint holds."""
        return -float(self.distance(np.array([self.centre]))[0][0])

    @cached_property
    def half_width(self) -> float:
        return max(self.extent(1j), self.extent(-1j))

    @property
    def scale(self) -> float:
        """The factor for lengths that suit a base of up to a metre's radius."""
        return max(1.0, self.outer_radius)

    def extent(self, direction: complex) -> float:
        """Return how far it reaches from the body's origin along a unit `direction`."""
        return max((corner * direction.conjugate()).real for corner in self.corners) + self.radius

    def distance(self, points: Array) -> tuple[Array, Array]:
        """Return the distance of each of `points`, negative inside, and its unit gradient."""
        if len(self.corners) == 1:
            away = points - self.corners[0]
            return np.abs(away) - self.radius, unit(away)
        starts, directions, lengths = self._edges
        # In its edge's frame, a point has the real part along the edge and the imaginary inward.
        local = (points - starts) * directions.conj()
        local.real -= clipped(local.real, 0.0, lengths)
        apart = np.abs(local)
        edge = apart.argmin(axis=0)
        nearest = edge * len(points) + np.arange(len(points))
        distance = apart.take(nearest)
        outward = local.take(nearest) / np.maximum(distance, 1e-100)
        if np.count_nonzero(inside := np.minimum.reduce(local.imag) >= 0):
            distance[inside] = -distance[inside]
            outward[inside] = -1j
        return distance - self.radius, outward * directions.take(edge)

    def outline(self, grown: float = 0.0) -> Array:
        """Return the closed line at the distance `grown` from the footprint."""
        outward = np.exp(1j * (np.arange(73) + 0.5) * np.pi / 36)
        corners = np.array(self.corners)
        farthest = (corners[:, None] * outward.conj()).real.argmax(axis=0)
        return corners[farthest] + (self.radius + grown) * outward

    @cached_property
    def _edges(self) -> tuple[Array, Array, Array]:
        starts = np.array(self.corners)[:, None]
        edges = np.roll(starts, -1, axis=0) - starts
        return starts, unit(edges), np.abs(edges)


def unit(vectors: Array) -> Array:
    """Return the direction of each vector. That of zero is along x."""
    nudged = vectors + 1e-100
    return nudged / np.abs(nudged)


def as_complex(rows: Array) -> Array:
    """Return x + iy for rows that begin with x and y."""
    return rows[..., 0] + 1j * rows[..., 1]


def as_rows(points: Array) -> Array:
    """Return a row of x and y for each point."""
    return np.array(points, complex, order="C")[..., None].view(float)


def _convex(value: Any) -> tuple[complex, ...]:
    rows = numbers(value, "drive.footprint")
    if rows.size > 2 * MAX_CORNERS:
        raise SizeError(
            f"drive.footprint has {rows.size // 2:,} corners, past the limit of {MAX_CORNERS}. "
            "For a round base, set drive.radius."
        )
    if rows.size % 2 or rows.shape[1:] not in ((), (2,)) or (np.abs(rows) > _LARGEST).any():
        raise InputError(
            f"drive.footprint is {show(rows)}, but each row should be a corner's x and y, in m."
        )
    corners = as_complex(rows.reshape(-1, 2))
    corners = corners[corners != np.roll(corners, -1)]
    area = np.sum((corners.conj() * np.roll(corners, -1)).imag) / 2
    corners = corners if area > 0 else corners[::-1]
    edges = np.roll(corners, -1) - corners
    inward = ((corners - corners[:, None]) * unit(edges).conj()[:, None]).imag
    if abs(area) < 1e-12 or inward.min() < -1e-6:
        raise InputError(
            f"drive.footprint is {show(rows)}, but should be three or more corners of a convex "
            "polygon, in order round it. For another shape, give its convex hull."
        )
    return tuple(corners.tolist())
