"""A global planner: the shortest walk over a grid, for a disc."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from benchmark.navigation.simulator import POST

CELL = 0.05
# A cell costs more within this distance of a post, as under a costmap's inflation.
INFLATION = 0.45


def grid_path(posts: np.ndarray, start: np.ndarray, goal: np.ndarray, radius: float) -> np.ndarray:
    """Return the centres of the cells from `start` to `goal`. Raises ValueError without a way."""
    everything = np.vstack([posts, start, goal])
    low = everything.min(axis=0)
    high = everything.max(axis=0) + CELL
    centres = np.dstack(np.meshgrid(*map(np.arange, low, high, [CELL] * 2), indexing="ij"))
    gaps = cKDTree(posts).query(centres)[0] - POST
    costs = 1 + 4 * np.clip((INFLATION - gaps) / (INFLATION - radius), 0, 1) ** 2
    cells = np.pad(np.arange(gaps.size).reshape(gaps.shape), 1, constant_values=-1)
    cells[1:-1, 1:-1][gaps < radius] = -1
    edges = []
    for move in (1, 0), (0, 1), (1, 1), (1, -1):
        others = np.roll(cells, move, axis=(0, 1))
        both = (cells >= 0) & (others >= 0)
        edges.append((np.hypot(*move) * costs.flat[cells[both]], cells[both], others[both]))
    weights, *pairs = map(np.concatenate, zip(*edges, strict=True))
    centres = centres.reshape(-1, 2)
    first, last = (np.linalg.norm(centres - end, axis=1).argmin() for end in (start, goal))
    graph = csr_matrix((weights, pairs), (gaps.size, gaps.size))
    after = dijkstra(graph, directed=False, indices=last, return_predecessors=True)[1]
    walk = [first]
    while walk[-1] != last:
        if after[walk[-1]] < 0:
            raise ValueError(f"There is no way for a disc of {radius} m.")
        walk.append(after[walk[-1]])
    return centres[walk]
