"""The quadratic program: the shortest moves that bring a plan's rows within their bounds.

    minimise  ½|v|² + Σ price_i (s_i + ½ s_i²)     such that  −down − s ≤ value + Gv ≤ up + s

The linear price is an exact penalty: a row is passed only if no plan at a sane cost can meet it.
"""

import time
from collections.abc import Callable

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.adaptive.condensed import Condensed
from drmpc_ros.planning.adaptive.rows import Rows

# Passing a row by one unit costs this many times the move that the worst row calls for.
PENALTY = 100.0
# A row that the moves shift by less than this share of its unit is given, as after a delay.
IMMOVABLE = 1e-7
TOLERANCE, _SOFT = 1e-9, 8
# DAQP can report success with NaN when a bound turns infinite between warm solves.
FAR = 1e12


class Program:
    """DAQP on the `chosen` rows. A later solve starts from the active set of the one before.

    A row's unit is how far a move of length 1 can take the state along it, and at least
    `least_units`. `seconds` is the time of the last solve inside DAQP.
    """

    def __init__(
        self, rows: Rows, condensed: Condensed, chosen: Array, least_units: Array | None
    ) -> None:
        gradients, directions = rows.gradients(condensed, chosen), rows.directions[chosen]
        lengths = np.sqrt(np.einsum("ij,ij->i", gradients, gradients))
        reach = directions @ condensed.of_moves[-1, : directions.shape[1]]
        units = np.maximum(np.sqrt(np.einsum("ij,ij->i", reach, reach)), lengths)
        if least_units is not None:
            units = np.maximum(units, np.sqrt(directions**2 @ least_units**2))
        movable = lengths > IMMOVABLE * units + 1e-150
        self.chosen, self._lengths = chosen[movable], lengths[movable]
        self._matrix = gradients[movable] / self._lengths[:, None]
        self._shares = self._lengths / units[movable]
        self._sense = np.where(rows.hard[self.chosen], 0, _SOFT).astype(np.intc)
        self._softness, self._slopes = self._shares**-2 / PENALTY, PENALTY * self._shares
        self._model: daqp.Model | None = None
        self.multipliers, self.seconds = np.zeros(len(self.chosen)), 0.0

    def solve(self, gaps: Array) -> Array | None:
        """Return the moves, or None on a failure. `gaps` has each side's room less its value."""
        gaps = gaps.take(self.chosen, axis=1) / self._lengths
        size = -(gaps * self._shares).min(initial=0.0)
        if not size > 0:
            return np.zeros(self._matrix.shape[1]) if size == 0 else None
        up, down = np.minimum(gaps / size, FAR)
        started = time.perf_counter()
        warm = self._model is not None
        moves = self._daqp(up, -down)
        moves = self._daqp(up, -down) if moves is None and warm else moves
        self.seconds = time.perf_counter() - started
        self.multipliers = self.multipliers * (size / self._lengths)
        return None if moves is None else moves * size

    def _daqp(self, upper: Array, lower: Array) -> Array | None:
        # The active set of a failure is a poor start, and DAQP keeps no data from a refusal.
        model, self._model, count = self._model, None, self._matrix.shape[1]
        if model is None:
            model = daqp.Model()
            model.settings = {"primal_tol": TOLERANCE, "iter_limit": 20 * count + 1000}
            flag = model.setup(np.eye(count), None, self._matrix, upper, lower, self._sense)[0]
            if flag >= 0:
                model.soft_weights(self._softness, self._softness, self._slopes, self._slopes)
        else:
            flag = model.update(None, None, None, upper, lower)
        if flag < 0:
            return None
        moves, _, flag, details = model.solve()
        if flag <= 0 or not moves.dot(moves) < np.inf:
            return None
        self._model, self.multipliers = model, details["lam"]
        return moves


def solved_on_few_rows(
    build: Callable[[Array], Program],
    gaps: Array,
    likely: Array,
    effect: Callable[[Array], Array],
) -> tuple[Array | None, Program]:
    """Solve on the `likely` rows and those that are passed, and add any that the answer passes.

    The answer is that of the whole program. `effect` takes moves to the change of every row.
    """
    chosen, seconds = likely | (gaps < 0).any(axis=0), 0.0
    while True:
        program = build(chosen.nonzero()[0])
        moves = program.solve(gaps)
        program.seconds = seconds = seconds + program.seconds
        if moves is None:
            return None, program
        change = effect(moves)
        left = np.minimum(gaps[0] - change, gaps[1] + change)
        if not (left[~chosen] < 0).any():
            return moves, program
        # A row that the answer has come near to is often the next to be passed.
        chosen = chosen | (left < 0.25 * np.abs(change))
