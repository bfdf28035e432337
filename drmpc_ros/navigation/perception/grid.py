"""An occupancy grid, and the outline of its occupied cells."""

import copy
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.navigation.perception.checks import MAX_CELLS, checked_seconds

UNKNOWN_CELL = -1
# The outline has a point at least every so many metres.
_SPACING = 0.05


@dataclass(frozen=True, eq=False)
class Grid:
    """A map or a keep-out mask, with the fields of an `OccupancyGrid`. Raises InputError.

    `cells[row, column]` is from 0 for free to 100 for occupied, or −1 for unknown. Rows go along
    y and columns along x, each `resolution` metres wide. `origin` is the x, y and yaw of the outer
    corner of `cells[0, 0]`, in the fixed frame. `age` is as for a `Scan`.
    """

    cells: Any
    resolution: float
    origin: Any = (0.0, 0.0, 0.0)
    age: float = 0.0

    def __post_init__(self) -> None:
        if not (isinstance(self.resolution, Real) and 1e-3 <= self.resolution <= 100):
            raise InputError(
                f"The grid's resolution is {self.resolution!r:.40}, but should be from 0.001 to "
                "100 m."
            )
        object.__setattr__(self, "cells", _checked_cells(self.cells))
        self._place(self.origin, self.age)

    def moved(self, origin: Any, age: float) -> "Grid":
        """Return the same cells at another origin, without the work of checking them again."""
        other = copy.copy(self)
        other._place(origin, age)
        return other

    def at(self, points: Array) -> Array:
        """Return the cell at each point of the grid's own frame. Outside the grid all is free."""
        rows, columns = np.floor(np.array([points.imag, points.real]) / self.resolution).astype(int)
        height, width = self.cells.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return np.where(inside, self.cells[rows * inside, columns * inside], 0)

    def outline(self, threshold: float, centre: complex, reach: float) -> Array:
        """Return points on the edges between occupied cells and others, in the grid's own frame.

        They cover the square that has `reach` metres to each side of `centre`.
        """
        size = self.resolution
        middle = np.array([centre.imag, centre.real])
        start = np.clip(np.floor((middle - reach) / size) - 1, 0, self.cells.shape).astype(int)
        stop = np.clip(np.ceil((middle + reach) / size) + 1, 0, self.cells.shape).astype(int)
        occupied = np.pad(self.cells[start[0] : stop[0], start[1] : stop[1]] >= threshold, 1)
        # Each edge is listed by its end with the lower coordinates.
        along_y = np.nonzero(occupied[1:-1, 1:] != occupied[1:-1, :-1])
        along_x = np.nonzero(occupied[1:, 1:-1] != occupied[:-1, 1:-1])
        shares = np.linspace(0, 1, math.ceil(size / _SPACING - 1e-3) + 1)[:, None]
        points = [
            (columns + 1j * rows + direction * shares).ravel()
            for (rows, columns), direction in ((along_y, 1j), (along_x, 1))
        ]
        found = size * (np.concatenate(points) + complex(start[1], start[0]))
        # The cut through the grid is no edge.
        apart = found - centre
        return found[(np.abs(apart.real) <= reach) & (np.abs(apart.imag) <= reach)]

    def _place(self, origin: Any, age: float) -> None:
        object.__setattr__(self, "origin", vector(origin, "The grid's origin", 3, "x, y, yaw"))
        object.__setattr__(self, "age", checked_seconds(age, "The grid's age"))


def _checked_cells(given: Any) -> Array:
    try:
        cells = np.asarray(given)
    except ValueError:
        cells = np.array(None)
    if cells.size > MAX_CELLS:
        raise SizeError(
            f"The grid has {cells.size:,} cells, past the limit of {MAX_CELLS:,}. Crop it first."
        )
    if cells.ndim != 2 or not cells.size or cells.dtype.kind not in "biuf":
        raise InputError(f"The grid's cells are {given!r:.60}, but should be rows of numbers.")
    if cells.dtype == bool:
        return cells * np.int8(100)
    lowest = cells.min()
    highest = cells.max()
    if not UNKNOWN_CELL <= lowest <= highest <= 100:
        raise InputError(
            f"The grid's cells are from {lowest:g} to {highest:g}, but should be from 0 to 100, "
            "or -1 for unknown."
        )
    if cells.dtype.kind == "f" and 0 < highest <= 1:
        raise InputError("The grid's cells are at most 1, but should be in percent, up to 100.")
    return cells.astype(np.int8)
