"""Ambiguity sets: every law on the support whose second moment lies between two matrices.

The disturbance is scaled so that its support is the unit ball, and z = (w, c). A set holds the
laws with  centre − width ⪯ E[zz'] ⪯ centre + width.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drmpc_ros.model.algebra.spectra import eigenpairs, identity
from drmpc_ros.model.arrays import Array

# The paper's c, and the bound b on ‖zz' − E[zz']‖ that follows from it.
CONSTANT = 0.25
SPREAD = (1 + math.sqrt(1 + 16 * CONSTANT**2)) / 2


@dataclass(frozen=True, eq=False)
class AmbiguitySet:
    """A moment set on ‖w / radius‖ ≤ 1. `count` samples stand behind it."""

    radius: Array
    centre: Array
    width: Array
    count: int = 0

    @classmethod
    def support_only(cls, radius: Array) -> "AmbiguitySet":
        """Return the set of all laws on the support: its moment bounds exclude none."""
        size = len(radius)
        return cls(radius, moment_of_zero(size), SPREAD * np.eye(size + 1))

    @property
    def upper(self) -> Array:
        return self.centre + self.width

    @property
    def lower(self) -> Array:
        return self.centre - self.width

    @cached_property
    def mean(self) -> Array:
        """The centre's mean of w / radius."""
        return self.centre[:-1, -1] / CONSTANT

    @cached_property
    def covariance_bound(self) -> Array:
        """An upper bound over the set on E[dd'], where d = w / radius − mean."""
        deviation = identity(len(self.centre))[:-1].copy()
        deviation[:, -1] = self.mean / -CONSTANT
        return deviation.dot(self.upper).dot(deviation.T)

    @cached_property
    def covariance_axes(self) -> tuple[Array, Array]:
        """The eigenvalues of `covariance_bound`, and its eigenvectors."""
        return eigenpairs(self.covariance_bound)

    def contains(self, other: "AmbiguitySet") -> bool:
        """Whether `other` is nested in this set: width − width⁺ ⪰ ±(centre⁺ − centre)."""
        return self.obstacle(other) is None

    def obstacle(self, other: "AmbiguitySet") -> Array | None:
        """Return a unit vector along which `other` sticks out of this set, if there is one."""
        if self.count:
            room = self.width - other.width
            move = other.centre - self.centre
            for values, vectors in map(eigenpairs, (room - move, room + move)):
                if not values[0] >= 0:
                    return vectors[:, 0]
        return None


def moment_of_zero(size: int) -> Array:
    """Return zz' at w = 0, for `size` channels."""
    return np.diag([0.0] * size + [CONSTANT**2])


def to_unit(radius: Array) -> Array:
    """Return the factors that take [w; 1] to z."""
    return np.append(1 / radius, CONSTANT)
