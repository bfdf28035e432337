"""A square grid that lies along a line, with distances to points and shortest walks on it."""

import math
from functools import cache

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit


class SearchGrid:
    """`size` by `size` cells along a line, a `border` to each side and `overhang` past each end."""

    def __init__(self, line: Array, border: float, overhang: float, size: int) -> None:
        self.size = size
        self._turn = complex(unit(line[-1] - line[0]))
        x = (line / self._turn).real
        y = (line / self._turn).imag
        self.cell = max(np.ptp(x) + 2 * overhang, np.ptp(y) + 2 * border) / size
        middle = complex(x.min() + x.max(), y.min() + y.max()) / 2
        self._corner = middle - self.cell * (size - 1) / 2 * (1 + 1j)
        self.centres: Array = (self._corner + self.cell * _places(size)) * self._turn

    def index(self, points: Array) -> Array:
        """Return each point's cell, or −1 for one outside."""
        local = (points / self._turn - self._corner) / self.cell
        x = np.rint(local.real)
        y = np.rint(local.imag)
        inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < self.size)
        return np.where(inside, x * self.size + y, -1).astype(int)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return each cell's distance to the nearest of `points`, and that one's index."""
        size = self.size
        owners = np.full(size**2 + 1, -1)
        owners[self.index(points)] = np.arange(len(points))
        empty = (owners[:-1] < 0).reshape(size, size)
        if empty.all():
            return np.full(size**2, np.inf), owners[:-1]
        x, y = distance_transform_edt(empty, return_distances=False, return_indices=True)
        indices = owners[(x * size + y).ravel()]
        return np.abs(points[indices] - self.centres), indices

    def walks(self, costs: Array, starts: Array) -> tuple[Array, Array]:
        """Return the least cost of a walk to each cell from any of `starts`, and the cell before.

        A metre into a cell costs that cell's entry of `costs`.
        """
        graph = _steps(self.size)
        weights = self.cell * graph.data * costs[graph.indices]
        weighted = csr_matrix((weights, graph.indices, graph.indptr), graph.shape)
        found = dijkstra(
            weighted, indices=starts, return_predecessors=True, limit=1e12, min_only=True
        )
        return found[0], found[1]


@cache
def _places(size: int) -> Array:
    x, y = np.divmod(np.arange(size**2), size)
    return x + 1j * y


@cache
def _steps(size: int) -> csr_matrix:
    """Return the lengths of the steps from each cell to its eight neighbours."""
    x, y = np.divmod(np.arange(size**2), size)
    rows = []
    columns = []
    lengths = []
    for dx, dy in (1, 0), (0, 1), (1, 1), (1, -1):
        cells = np.flatnonzero((x + dx < size) & (y + dy >= 0) & (y + dy < size))
        rows.append(cells)
        columns.append(cells + dx * size + dy)
        lengths.append(np.full(len(cells), math.hypot(dx, dy)))
    places = np.concatenate(rows), np.concatenate(columns)
    forward = csr_matrix((np.concatenate(lengths), places), (size**2, size**2))
    return forward + forward.T
