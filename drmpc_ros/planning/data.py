"""Clarabel's P, q, A and b as functions of the parameters, whole or as an update."""

from typing import Any

import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array

# A map with fewer entries than this is quicker to apply as a dense matrix.
DENSE = 30_000


class Data:
    """`maps` take theta to the entries of each part. Its entry `one` is constant.

    `taken` is what held variables take from b. It is zero outside `held_rows`.
    """

    def __init__(self, maps: dict[str, Any], one: int, held_rows: Array) -> None:
        self._maps, self._parts, blocks, start = maps, [], [], 0
        for name, whole in maps.items():
            entries = sparse.coo_array(whole)
            rows = np.unique(entries.row[entries.col != one])
            if name == "b":
                rows = np.union1d(rows, held_rows)
                self._b = slice(start, start + len(rows)), rows
            if len(rows):
                self._parts.append((name, rows.tolist(), slice(start, start + len(rows))))
            blocks.append(whole[rows])
            start += len(rows)
        varying = sparse.vstack(blocks, "csr")
        self._varying = varying.toarray() if np.prod(varying.shape) < DENSE else varying

    def whole(self, theta: Array, taken: Array | None) -> dict[str, Any]:
        """Return every entry."""
        data = {name: whole @ theta for name, whole in self._maps.items()}
        if taken is not None:
            data["b"] -= taken
        return data

    def changes(self, theta: Array, taken: Array | None) -> dict[str, Any]:
        """Return the places and the values of the few entries that can differ between solves."""
        values = self._varying.dot(theta)
        if taken is not None:
            place, rows = self._b
            values[place] -= taken[rows]
        numbers = values.tolist()
        return {name: (rows, numbers[place]) for name, rows, place in self._parts}
