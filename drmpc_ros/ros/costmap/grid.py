"""What a base knows to be occupied, as a square grid of Nav2's costs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from drmpc_ros.model.arrays import Array

FREE = 0
# This marks where the base's origin cannot be, whichever way it faces.
INSCRIBED = 253
LETHAL = 254
UNKNOWN = 255


@dataclass(frozen=True, eq=False)
class CostGrid:
    """`costs[row, column]` is that of the cell from `corner + resolution · (column + i·row)`.

    A point of the plane is the complex number x + iy.
    """

    corner: complex
    resolution: float
    costs: Array

    @classmethod
    def around(cls, centre: complex, size: float, resolution: float) -> "CostGrid":
        """Return a grid of unknown cells, which keep their places as `centre` moves."""
        cells = max(round(size / resolution), 1)
        corner = centre / resolution - cells / 2 * (1 + 1j)
        corner = resolution * complex(round(corner.real), round(corner.imag))
        return cls(corner, resolution, np.full((cells, cells), UNKNOWN, np.uint8))

    def marked(self, points: Array, inscribed_radius: float) -> "CostGrid":
        """Return the grid that is lethal at `points`, inscribed beside them, and otherwise free."""
        costs = np.full_like(self.costs, FREE)
        rows, columns, inside = self._cells(points)
        costs[rows[inside], columns[inside]] = LETHAL
        if inside.any():
            distances = distance_transform_edt(costs == FREE, sampling=self.resolution)
            costs[(distances <= inscribed_radius) & (costs == FREE)] = INSCRIBED
        return CostGrid(self.corner, self.resolution, costs)

    def cells_within(self, discs: Array) -> Array:
        """Return the centres of the cells that touch any of the discs: rows of x, y and radius."""
        rows, columns = np.indices(self.costs.shape)
        centres = np.asarray(self.corner + self.resolution * (columns + 0.5 + 1j * (rows + 0.5)))
        touched = np.zeros(self.costs.shape, bool)
        for x, y, radius in discs.tolist():
            touched |= np.abs(centres - complex(x, y)) <= radius + self.resolution / math.sqrt(2)
        return centres[touched]

    def passable_along(self, footprint: Array) -> "CostGrid":
        """Return the grid with no lethal cell on the edges of the footprint where it stands.

        Nav2's own costmap clears those too. Otherwise no recovery could back away from a wall
        that shares a cell with the footprint.
        """
        costs = self.costs.copy()
        outline = self._outline(footprint)
        costs[outline] = np.minimum(costs[outline], INSCRIBED)
        return CostGrid(self.corner, self.resolution, costs)

    @property
    def occupancy(self) -> Array:
        """The costs on the scale of an OccupancyGrid, as Nav2 translates them."""
        scale = np.zeros(256, np.int8)
        scale[[INSCRIBED, LETHAL, UNKNOWN]] = 99, 100, -1
        return scale[self.costs]

    def cost_at(self, point: complex) -> int:
        """Return the cost of the point's cell, or -1 if it is off the grid."""
        rows, columns, inside = self._cells(np.array([point]))
        return int(self.costs[rows[0], columns[0]]) if inside[0] else -1

    def cost_along(self, polygon: Array) -> int:
        """Return the highest cost on a polygon's edges. Off the grid, that is lethal."""
        if not self._cells(polygon)[2].all():
            return LETHAL
        return int(self.costs[self._outline(polygon)].max())

    def _outline(self, polygon: Array) -> tuple[Array, Array]:
        """Return the rows and columns of the cells on a polygon's edges, as Nav2 draws them.

        Each edge is a line of cells from that of one corner to that of the next.
        """
        offsets = (polygon - self.corner) / self.resolution
        cells = np.floor(offsets.real) + 1j * np.floor(offsets.imag) + (0.5 + 0.5j)
        edges = np.roll(cells, -1) - cells
        shares = np.linspace(0, 1, math.ceil(4 * np.abs(edges).max()) + 1)
        along = (cells + shares[:, None] * edges).ravel()
        rows, columns, inside = self._cells(self.corner + self.resolution * along)
        return rows[inside], columns[inside]

    def _cells(self, points: Array) -> tuple[Array, Array, Array]:
        """Return each point's row and column, and whether it is on the grid."""
        offsets = points - self.corner
        places = np.array([offsets.imag, offsets.real]) / self.resolution
        inside = (places.min(axis=0) >= 0) & (places.max(axis=0) < len(self.costs))
        rows, columns = np.where(inside, places, 0).astype(int)
        return rows, columns, inside


def within_square(points: Array, centre: complex, side: float) -> Array:
    """Return which points lie in the square that Nav2's services clear."""
    offsets = points - centre
    return np.maximum(np.abs(offsets.real), np.abs(offsets.imag)) <= side / 2
