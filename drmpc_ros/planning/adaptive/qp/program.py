"""The quadratic program: the shortest moves that bring a plan's rows within their bounds.

    minimise  ½|v|² + Σ price_i (s_i + ½ s_i²)     such that  −down − s ≤ value + Gv ≤ up + s

The linear price is an exact penalty: a row is passed only if no plan at a sane cost can meet it.
"""

import time
from dataclasses import dataclass

import daqp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.adaptive.qp.condensed import Condensed
from drmpc_ros.planning.adaptive.qp.rows import Rows

# Passing a row by one unit costs this many times the move that the worst row calls for.
PENALTY = 100.0
# A row that the moves shift by less than this share of its unit is given, as after a delay.
IMMOVABLE = 1e-7
_SOFT = 8
# A fixed program with more entries than this is first solved to this share of its worst excess.
LARGE, COARSE = 25_000, 2e-5
# DAQP can report success with NaN when a bound turns infinite between warm solves.
FAR = 1e12
# A row is likely to bind if less than this share of its change is left of its room.
NEAR = 0.25


@dataclass(eq=False, slots=True)
class Answer:
    """The `moves` of the horizon, and the `multipliers` of the `chosen` rows."""

    moves: Array
    chosen: Array
    multipliers: Array


class Program:
    """A program that is solved once. Few rows bind, so DAQP sees only those that may.

    `gaps` has each side's room less its value. A row's unit is how far a move of length 1 can take
    the state along it, but for each state at least `least_units`. `seconds` is DAQP's time.
    """

    tolerances: tuple[float, ...] = (1e-9,)

    def __init__(self, rows: Rows, condensed: Condensed, least_units: Array | None = None) -> None:
        self.rows, self.condensed, self._least_units, self.seconds = (
            rows,
            condensed,
            least_units,
            0.0,
        )
        N, m, _ = condensed.gains.shape
        size, self._count = rows.directions.shape[1], N * m
        of_last = np.zeros((N + 1, rows.normals.shape[1], size))
        of_last[N, :size] = np.eye(size)
        self._reach = condensed.gradients(of_last).T

    def effect(self, moves: Array) -> Array:
        """Return what the horizon's moves add to each row."""
        return self.rows.values(self.condensed.from_moves(moves))

    def solve(self, gaps: Array, likely: Array | None, tolerance: float) -> Answer | None:
        """Return the answer, or None on a failure. `likely` is the effect of a guess at it.

        Rows that an answer passes are added until there is none, so it is that of all the rows.
        """
        chosen: Array = gaps.min(axis=0) < 0
        chosen = chosen if likely is None else chosen | (_left(gaps, likely) < NEAR * abs(likely))
        if not chosen.any():
            return Answer(np.zeros(self._count), np.zeros(0, int), np.zeros(0))
        while True:
            solver = Solver(self, chosen.nonzero()[0])
            if (moves := solver.solve(gaps, tolerance)) is None:
                return None
            change = self.effect(moves[: self._count]) + self.rows.of_tail.dot(moves[self._count :])
            left = _left(gaps, change)
            if not (left[~chosen] < 0).any():
                return Answer(moves[: self._count], solver.chosen, solver.multipliers)
            chosen |= left < NEAR * abs(change)

    def units(self, chosen: Array) -> Array:
        directions = self.rows.directions[chosen]
        squares = np.sum((directions @ self._reach) ** 2, axis=1)
        if self._least_units is not None:
            squares = np.maximum(squares, directions**2 @ self._least_units**2)
        return np.sqrt(squares)


class FixedProgram(Program):
    """One whose matrices stay. DAQP keeps all its rows, and starts from the last active set.

    At rest on a bound many rows all but tie. A large program tries a coarse tolerance first, since
    settling those ties would take most of its time.
    """

    def __init__(self, rows: Rows, condensed: Condensed) -> None:
        super().__init__(rows, condensed)
        everything = np.arange(len(rows.stages))
        self._of_moves = rows.gradients(condensed, everything)[:, : self._count].copy()
        self._solver = Solver(self, everything)
        if self._of_moves.size > LARGE:
            self.tolerances = COARSE, *self.tolerances

    def effect(self, moves: Array) -> Array:
        return self._of_moves.dot(moves)

    def solve(self, gaps: Array, likely: Array | None, tolerance: float) -> Answer | None:
        if (moves := self._solver.solve(gaps, tolerance)) is None:
            return None
        return Answer(moves[: self._count], self._solver.chosen, self._solver.multipliers)


class Solver:
    """DAQP on the `chosen` rows of a program. Each has length 1, and the worst is passed by 1."""

    def __init__(self, program: Program, chosen: Array) -> None:
        gradients, self._program = program.rows.gradients(program.condensed, chosen), program
        lengths = np.sqrt(np.einsum("ij,ij->i", gradients, gradients))
        units = np.maximum(program.units(chosen), lengths)
        movable = lengths > IMMOVABLE * units + 1e-150
        self.chosen, self._lengths = chosen[movable], lengths[movable]
        self._matrix = gradients[movable] / self._lengths[:, None]
        self._shares = self._lengths / units[movable]
        self._sense = np.where(program.rows.hard[self.chosen], 0, _SOFT).astype(np.intc)
        self._model: daqp.Model | None = None
        self.multipliers: Array = np.zeros(len(self.chosen))

    def solve(self, gaps: Array, tolerance: float) -> Array | None:
        """Return all the moves, or None on a failure."""
        gaps = gaps.take(self.chosen, axis=1) / self._lengths
        size = -float((gaps * self._shares).min(initial=0.0))
        if not size > 0:
            return np.zeros(self._matrix.shape[1]) if size == 0 else None
        gaps = np.minimum(gaps / size, FAR)
        started, warm = time.perf_counter(), self._model is not None
        if (moves := self._daqp(gaps[0], -gaps[1], tolerance)) is None and warm:
            moves = self._daqp(gaps[0], -gaps[1], tolerance)
        self._program.seconds += time.perf_counter() - started
        self.multipliers = self.multipliers * (size / self._lengths)
        return None if moves is None else moves * size

    def _daqp(self, upper: Array, lower: Array, tolerance: float) -> Array | None:
        # The active set of a failure is a poor start, and DAQP keeps no data from a refusal.
        model, self._model, count = self._model, None, self._matrix.shape[1]
        if model is not None:
            flag = model.update(None, None, None, upper, lower)
        else:
            model = daqp.Model()
            model.settings = {"iter_limit": 20 * count + 1000}
            flag = model.setup(np.eye(count), None, self._matrix, upper, lower, self._sense)[0]
            softness, slopes = self._shares**-2 / PENALTY, PENALTY * self._shares
            if flag >= 0:
                model.soft_weights(softness, softness, slopes, slopes)
        if flag < 0:
            return None
        model.settings = {"primal_tol": tolerance}
        moves, _, flag, details = model.solve()
        if flag <= 0 or not moves.dot(moves) < np.inf:
            return None
        self._model, self.multipliers = model, details["lam"]
        return moves


def _left(gaps: Array, change: Array) -> Array:
    """Return the room that each row has left on its tighter side, after this `change`."""
    return np.minimum(gaps[0] - change, gaps[1] + change)
