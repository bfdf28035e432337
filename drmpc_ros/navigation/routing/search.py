"""The search for a detour: the cheapest walk over a grid."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.routing.band import centred, pulled
from drmpc_ros.references.polyline import Polyline

CELLS = 64
# Beside its length, a walk pays for having less than ample room, and less than the least.
_CRAMPED = 3.0
_SQUEEZED = 30.0
# It pays for being far from the path or from the last detour, and for ending beside it or late.
_ASTRAY = 0.5
_FICKLE = 0.2
_UNFINISHED = 0.7
_LATE = 0.3


@dataclass(frozen=True)
class Passage:
    """What a base needs between its centre line and an obstacle: the `least`, and the `ample`.

    A detour may stray `leeway` from the path. It bends over a length of about `bend`.
    """

    least: float
    ample: float
    leeway: float
    bend: float


def find_detour(
    line: Array,
    tangent: complex,
    rejoin: float,
    continues: bool,
    before: Array | None,
    points: Array,
    passage: Passage,
) -> tuple[Array, complex] | None:
    """Return a detour past the `points` from the start of `line`, and the line's point at its end.

    Abreast of that start, the path runs along the `tangent`. The detour is back on the line as soon
    after the length `rejoin` as it can be. If the path `continues`, it may instead end abreast of
    the line's end. It leans to the detour that was found `before`.
    """
    grid = _Grid(line, passage.leeway + passage.ample)
    line = Polyline(line).resampled(grid.cell)
    gaps = grid.nearest(points)[0]
    along = Polyline(line).along
    astray, abreast = grid.nearest(line)
    start, end = grid.index(line[[0, -1]])
    # A cell stands for any place in it, but a walk must not slip between two points.
    least = np.full(len(gaps), max(passage.least - grid.cell / 2, 0.75 * grid.cell))
    leaving = np.abs(grid.centres - line[0]) < passage.least + grid.cell
    least[leaving] = min(least[0], gaps[start])

    cramped = np.maximum(1 - (gaps - passage.least) / (passage.ample - passage.least), 0.0)
    costs = 1 + _CRAMPED * cramped**2 + _SQUEEZED * (gaps < passage.least)
    costs += _ASTRAY * astray / passage.leeway
    if before is not None:
        costs += _FICKLE * np.minimum(grid.nearest(before)[0] / passage.ample, 2.0)
    # Backing out of a dead end is for the global planner, which knows what lies behind.
    behind = ((grid.centres - line[0]) / tangent).real < -max(passage.least / 2, grid.cell)
    costs[(gaps < least) | (astray > passage.leeway) | behind & (abreast <= 1)] = np.inf
    totals, previous = grid.walks(costs, start)

    back = (astray < 0.75 * grid.cell) & (abreast >= min(along.searchsorted(rejoin), abreast[end]))
    ends = back | (abreast == abreast[end]) & continues
    totals = np.where(ends, totals + _UNFINISHED * astray + _LATE * along[abreast], np.inf)
    cells = [int(totals.argmin())]
    if np.isinf(totals[cells[0]]):
        return None
    while cells[-1] != start:
        cells.append(previous[cells[-1]])
    cells = cells[::-1]
    walk = np.concatenate([line[:1], grid.centres[cells[1:]]])
    joins = abreast[cells[-1]]
    if back[cells[-1]]:
        walk[-1] = line[joins]
    if len(walk) < 3:
        return None
    if before is not None:
        tangent = complex(unit(Polyline(before).after(passage.least)[0] - before[0]))
    tangents = np.array([tangent, unit(line[joins] - line[joins - 1])])
    slack = np.maximum(gaps[cells] - passage.ample, grid.cell / 2)
    path = pulled(walk, slack, tangents, grid.cell, passage.bend)
    return centred(path, points, passage.ample, passage.least, grid.cell), complex(line[joins])


class _Grid:
    """CELLS by CELLS squares that lie along a line, with a `border` to each side of it."""

    def __init__(self, line: Array, border: float) -> None:
        self._turn = complex(unit(line[-1] - line[0]))
        x = (line / self._turn).real
        y = (line / self._turn).imag
        self.cell = max(np.ptp(x) + border, np.ptp(y) + 2 * border) / CELLS
        middle = complex(x.min() + x.max(), y.min() + y.max()) / 2
        self._corner = middle - self.cell * (CELLS - 1) / 2 * (1 + 1j)
        self.centres: Array = (self._corner + self.cell * _lattice()[0]) * self._turn

    def index(self, points: Array) -> Array:
        """Return each point's cell, or −1 for one outside."""
        local = (points / self._turn - self._corner) / self.cell
        x = np.rint(local.real)
        y = np.rint(local.imag)
        inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < CELLS)
        return np.where(inside, x * CELLS + y, -1).astype(int)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return each cell's distance to the nearest of `points`, and that one's index."""
        owners = np.full(CELLS**2 + 1, -1)
        owners[self.index(points)] = np.arange(len(points))
        empty = (owners[:-1] < 0).reshape(CELLS, CELLS)
        if empty.all():
            return np.full(CELLS**2, np.inf), owners[:-1]
        x, y = distance_transform_edt(empty, return_distances=False, return_indices=True)
        indices = owners[(x * CELLS + y).ravel()]
        return np.abs(points[indices] - self.centres), indices

    def walks(self, costs: Array, start: int) -> tuple[Array, Array]:
        """Return the least cost of a walk to each cell, and the cell before it on that walk."""
        graph = _lattice()[1]
        weights = self.cell * graph.data * costs[graph.indices]
        weighted = csr_matrix((weights, graph.indices, graph.indptr), graph.shape)
        return dijkstra(weighted, indices=start, return_predecessors=True, limit=1e12)


@cache
def _lattice() -> tuple[Array, csr_matrix]:
    """Return the cells' places, and the lengths of the steps to their eight neighbours."""
    x, y = np.divmod(np.arange(CELLS**2), CELLS)
    rows = []
    columns = []
    lengths = []
    for dx, dy in (1, 0), (0, 1), (1, 1), (1, -1):
        cells = np.flatnonzero((x + dx < CELLS) & (y + dy >= 0) & (y + dy < CELLS))
        rows.append(cells)
        columns.append(cells + dx * CELLS + dy)
        lengths.append(np.full(len(cells), math.hypot(dx, dy)))
    places = np.concatenate(rows), np.concatenate(columns)
    forward = csr_matrix((np.concatenate(lengths), places), (CELLS**2, CELLS**2))
    return x + 1j * y, forward + forward.T
