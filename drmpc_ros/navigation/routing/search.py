"""The search for a detour: the cheapest walk over a grid."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.routing.band import centred, tightened
from drmpc_ros.navigation.routing.grid import SearchGrid
from drmpc_ros.references.polyline import Polyline

CELLS = 64
# Beside its length, a walk pays for having less than ample room, and less than the least.
_CRAMPED = 3.0
_SQUEEZED = 30.0
# It pays for being far from the path or from the last detour, and for a last cell that is beside
# the path.
_ASTRAY = 0.5
_FICKLE = 0.2
_UNFINISHED = 0.7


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
    border = passage.leeway + passage.ample
    grid = SearchGrid(line, border, border / 2, CELLS)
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
    totals = np.where(ends, totals + _UNFINISHED * astray, np.inf)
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
    path = tightened(walk, slack, tangents, grid.cell, passage.bend)
    return centred(path, points, passage.ample, passage.least, grid.cell), complex(line[joins])
