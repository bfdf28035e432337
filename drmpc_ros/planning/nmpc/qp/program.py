"""The quadratic program: the shortest moves that bring a plan's rows within their bounds.

    minimise  ½|v|² + Σ penalty_i (s_i + ½ s_i²)     such that  −down − s ≤ value + Gv ≤ up + s

The linear penalty is an exact penalty: a row is passed only if no plan at a sane cost can meet it.
"""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import identity, least, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.least_distance import LeastDistance
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.qp.rows import SIDES, ConstraintRows

# Passing a row by one unit costs this many times the move that the worst row calls for.
PENALTY = 100.0
# A row that the moves shift by less than this share of its unit is given, as after a delay.
IMMOVABLE = 1e-7
# A fixed program with more entries than this is first solved to this share of its worst excess.
LARGE, COARSE = 25_000, 2e-5
# DAQP can report success with NaN when a bound turns infinite between warm solves.
FAR = 1e12
# A row is likely to bind if this many times its change would pass its bound.
NEAR = 2.0
# Setting up a row is as much work as this many changes of the active set.
SET_UP = 0.25
# The most entries of a table of each row's response.
TABULATED = 2_000_000


@dataclass(eq=False, slots=True)
class QpSolution:
    """What the moves add to the `points` and to the `rows`, and each row's multiplier.

    A multiplier is positive at the upper bound. With none that is not 0, they may be None.
    """

    points: Array
    rows: Array
    multipliers: Array | None = None


@dataclass(eq=False, slots=True)
class Work:
    """What is `left` of a plan's changes of the active set, and the `seconds` that DAQP took."""

    left: float = math.inf
    seconds: float = 0.0


class CondensedQp:
    """A program that is solved once. Few rows bind, so DAQP sees only those that may.

    `gaps` has each side's room less its value. A row's unit is how far a move of length 1 can take
    the state along it, but for each state at least `least_units`.
    """

    tolerances: tuple[float, ...] = (1e-9,)

    def __init__(
        self, rows: ConstraintRows, condensed: Condensed, least_units: Array | None = None
    ) -> None:
        self.rows = rows
        self.condensed = condensed
        self._least_units = least_units
        N, m, n = condensed.gains.shape
        self._count = N * m
        size = rows.directions.shape[1]
        of_last = np.zeros((size, N + 1, n + m))
        of_last[:, N, :size] = identity(size)
        self._reach = condensed.gradients(of_last)
        self._at_once: Array | bool = False

    def take_at_once(self, rows: Array) -> None:
        """Give DAQP these rows from the start, whether or not they are likely to bind."""
        self._at_once = rows

    def effect(self, moves: Array) -> Array:
        """Return what the horizon's moves add to each row."""
        return self.rows.values(self.condensed.from_moves(moves))

    def solve(
        self, gaps: Array, likely: Array | None, tolerance: float, work: Work
    ) -> QpSolution | None:
        """Return the answer, or None on a failure. `likely` is the effect of a guess at it.

        Rows that an answer passes are added until there is none, so it is that of all the rows.
        """
        chosen = _near(gaps, 0.0 if likely is None else likely) | self._at_once
        if not np.count_nonzero(chosen):
            points = np.zeros(self.condensed.weights.shape[:2])
            return QpSolution(points, np.zeros(len(chosen)))
        while work.left > 0:
            solver = ScaledRows(self, chosen)
            work.left -= SET_UP * len(solver.chosen)
            if (moves := solver.solve(gaps, tolerance, work)) is None:
                break
            points = self.condensed.from_moves(moves[: self._count])
            rows = self.rows.values(points) + self.rows.of_tail.dot(moves[self._count :])
            if not np.count_nonzero((SIDES * rows > gaps) > chosen):
                return QpSolution(points, rows, solver.multipliers())
            chosen |= _near(gaps, rows)
        return None

    def spans(self, chosen: Array) -> Array:
        """Return how far a move of length 1 can take each of these rows, or the state along it."""
        gradients = self.rows.gradients(self.condensed, chosen)
        return np.maximum(self.units(chosen), np.sqrt(row_dots(gradients, gradients)))

    def units(self, chosen: Array) -> Array:
        directions = self.rows.directions.take(chosen, axis=0)
        reached = directions.dot(self._reach)
        squares = row_dots(reached, reached)
        if self._least_units is not None:
            squares = np.maximum(squares, np.square(directions).dot(np.square(self._least_units)))
        return np.sqrt(squares)


class FixedProgram(CondensedQp):
    """One whose matrices stay. DAQP keeps all its rows, and starts from the last active set.

    At rest on a bound many rows all but tie. A large program tries a coarse tolerance first, since
    settling those ties would take most of its time. The tail's rows have no leeway and are not
    judged, so their effect is left at 0.
    """

    def __init__(self, rows: ConstraintRows, condensed: Condensed) -> None:
        super().__init__(rows, condensed)
        count = len(rows.stages)
        within = int(np.append(rows.of_tail.any(axis=1), True).argmax())
        self._solver = ScaledRows(self, np.ones(count, bool))
        self._tail = np.zeros(count - within)
        self._of_moves = rows.gradients(condensed, np.arange(within))[:, : self._count].copy()
        if self._count * count > LARGE:
            self.tolerances = COARSE, *self.tolerances
        self._of_duals: Array | None = None
        if count * (count + condensed.weights[:, 0].size) <= TABULATED:
            normals = -self._solver.matrix[:, : self._count]
            self._of_duals = np.array([self._response(moves) for moves in normals])

    def effect(self, moves: Array) -> Array:
        return np.concatenate([self._of_moves.dot(moves), self._tail])

    def solve(
        self, gaps: Array, likely: Array | None, tolerance: float, work: Work
    ) -> QpSolution | None:
        if (moves := self._solver.solve(gaps, tolerance, work)) is None:
            return None
        if self._of_duals is None or not len(self._of_duals):
            found = self._response(moves[: self._count])
        else:
            # v = −A'λ, and few λ are not 0. So the answer is the sum of those rows' responses.
            binding = (duals := self._solver.duals).nonzero()[0]
            found = duals.take(binding).dot(self._of_duals.take(binding, axis=0))
        count = gaps.shape[1]
        points = found[count:].reshape(len(self.condensed.weights), -1)
        return QpSolution(points, found[:count], self._solver.multipliers())

    def _response(self, moves: Array) -> Array:
        """Return what the moves add to the rows, and then to the points."""
        return np.concatenate([self.effect(moves), self.condensed.from_moves(moves).ravel()])


class ScaledRows:
    """The `given` rows of a program, scaled so that each has length 1 and the worst is passed by 1.

    The `chosen` rows are those of them that a move can shift, and `matrix` is their A. `duals`
    has their multipliers λ at the last answer.
    """

    def __init__(self, program: CondensedQp, given: Array) -> None:
        self._program = program
        chosen = given.nonzero()[0]
        gradients = program.rows.gradients(program.condensed, chosen)
        lengths = np.sqrt(row_dots(gradients, gradients))
        units = np.maximum(program.units(chosen), lengths)
        movable = lengths > IMMOVABLE * units + 1e-150
        self.chosen = chosen[movable]
        self._lengths = lengths[movable]
        self.matrix = gradients.compress(movable, axis=0) / self._lengths[:, None]
        self._shares = self._lengths / units[movable]
        self._solver = LeastDistance(self.matrix, ~program.rows.hard.take(self.chosen))
        penalties = PENALTY * program.rows.penalties.take(self.chosen)
        self._solver.penalise(penalties * self._shares, self._shares**-2 / penalties)
        self.duals: Array = np.zeros(len(self.chosen))

    def multipliers(self) -> Array:
        """Return that of each row of the program, at the last answer."""
        found = np.zeros(len(self._program.rows.stages))
        found.put(self.chosen, self.duals / self._lengths)
        return found

    def solve(self, gaps: Array, tolerance: float, work: Work) -> Array | None:
        """Return all the moves, or None on a failure."""
        gaps = gaps.take(self.chosen, axis=1)
        up, down = gaps / self._lengths
        size = max(-least(np.minimum(up, down) * self._shares), 0.0)
        if not size > 0:
            self.duals = np.zeros(len(self.chosen))
            return np.zeros(self.matrix.shape[1]) if size == 0 else None
        bounds = np.minimum(up / size, FAR), np.maximum(down / -size, -FAR)
        for _ in range(1 + self._solver.is_warm):
            iterations = int(min(20 * self.matrix.shape[1] + 1000, max(work.left, 1)))
            shortest = self._solver.solve(*bounds, tolerance, iterations)
            work.left -= shortest.iterations
            work.seconds += shortest.seconds
            if shortest.status == "optimal":
                self.duals = shortest.multipliers * size
                return shortest.move * size
        return None


def _near(gaps: Array, change: Array | float) -> Array:
    """Return which rows are passed without this `change`, or likely to bind with it."""
    passed = gaps < np.maximum(NEAR * SIDES * change, 0.0)
    return passed[0] | passed[1]
