"""Bare points in the fixed frame, as `set_obstacles` takes them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.base.footprint import as_complex
from drmpc_ros.navigation.perception.checks import FAR, MAX_BEAMS, MAX_CLOUD_POINTS, checked_array
from drmpc_ros.navigation.perception.identity import SensorIdentity


@dataclass(frozen=True, eq=False)
class Points:
    """Rows of x and y, or of x, y and z."""

    rows: Array
    age: float = 0.0
    identity: ClassVar[SensorIdentity] = SensorIdentity(frame=None)

    @classmethod
    def create(cls, given: Any, with_heights: bool) -> "Points":
        """Return the points, which may have a z only `with_heights`. Raises InputError."""
        most = MAX_CLOUD_POINTS if with_heights else MAX_BEAMS
        rows = checked_array(given, "set_obstacles", "points", most)
        if with_heights and rows.shape[1:] == (3,):
            return cls(rows)
        if rows.size and rows.shape != (2,) and rows.shape[1:] != (2,):
            raise InputError(
                f"set_obstacles has the shape {rows.shape}, but needs rows of x and y. A source "
                "that is named may give z too."
            )
        if len(rows) > MAX_BEAMS:
            raise SizeError(
                f"set_obstacles has {len(rows):,} points with no z, past the limit of "
                f"{MAX_BEAMS:,}. Thin them first."
            )
        return cls(rows.reshape(-1, 2))

    @property
    def has_heights(self) -> bool:
        return self.rows.shape[1] == 3

    @cached_property
    def in_plane(self) -> Array:
        """The finite points, as x + iy."""
        usable = np.abs(self.rows) < FAR
        return as_complex(self.rows if usable.all() else self.rows[usable.all(axis=1)])

    @property
    def says_nothing(self) -> bool:
        """Whether there are rows, and each holds a NaN. No rows mean that nothing is there."""
        if len(self.in_plane) or not len(self.rows):
            return False
        return bool(np.isnan(self.rows).any(axis=1).all())
