"""Clarabel's P, q, A and b as functions of the parameters, whole or as an update."""

from typing import Any

import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.conic.maps import prepared


class Data:
    """`maps` take theta to the entries of each part. Its entry `one` is constant.

    `taken` is what held variables take from b. It is zero outside `held_rows`.
    """

    def __init__(self, maps: dict[str, Any], one: int, held_rows: Array) -> None:
        self._maps = maps
        rows = {name: _varying_rows(whole, one) for name, whole in maps.items()}
        self._b_rows = rows["b"] = np.union1d(rows["b"], held_rows)
        # The matrices depend on a few parameters, which seldom change.
        self._watched = np.union1d(maps["P"].indices, maps["A"].indices).astype(np.intp)
        self._seen: list[float] = []
        self._vectors = _Entries({name: maps[name] for name in "bq"}, rows)
        self._matrices = _Entries({name: maps[name][:, self._watched] for name in "PA"}, rows)

    def whole(self, theta: Array, taken: Array | None) -> dict[str, Any]:
        """Return every entry."""
        data = {name: whole @ theta for name, whole in self._maps.items()}
        if taken is not None:
            data["b"] -= taken
        self._seen = theta.take(self._watched).tolist()
        return data

    def changes(self, theta: Array, taken: Array | None) -> dict[str, Any]:
        """Return the places and the values of the entries that can differ from the last call's."""
        values = self._vectors.map.dot(theta)
        if taken is not None:
            values[: len(self._b_rows)] -= taken[self._b_rows]
        changes = self._vectors.by_part(values)
        watched = theta.take(self._watched)
        if (seen := watched.tolist()) != self._seen:
            self._seen = seen
            changes |= self._matrices.by_part(self._matrices.map.dot(watched))
        return changes


class _Entries:
    """The given `rows` of some parts. `map` takes theta to their values, part after part."""

    def __init__(self, maps: dict[str, Any], rows: dict[str, Array]) -> None:
        self.map = prepared(sparse.vstack([maps[name][rows[name]] for name in maps]))
        ends = np.cumsum([len(rows[name]) for name in maps]).tolist()
        self._parts = [
            (name, rows[name].tolist(), slice(end - len(rows[name]), end))
            for name, end in zip(maps, ends, strict=True)
            if len(rows[name])
        ]

    def by_part(self, values: Array) -> dict[str, Any]:
        return {name: (rows, values[place].tolist()) for name, rows, place in self._parts}


def _varying_rows(whole: Any, one: int) -> Array:
    entries = sparse.coo_array(whole)
    return np.unique(entries.row[entries.col != one])
