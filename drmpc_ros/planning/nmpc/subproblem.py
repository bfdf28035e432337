"""The quadratic program of one iteration: from the optimum with no limits to the best in them."""

import math
from copy import copy
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import least, most, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.condensed import Condensed, Tabulated
from drmpc_ros.planning.nmpc.qp.limits import LinearConstraints
from drmpc_ros.planning.nmpc.qp.multipliers import Multipliers
from drmpc_ros.planning.nmpc.qp.nonlinear import NonlinearConstraints
from drmpc_ros.planning.nmpc.qp.program import CondensedQp, FixedProgram, Work
from drmpc_ros.planning.nmpc.qp.rows import NO_BOUND, SIDES, Bounds, ConstraintRows
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets.stages import StageTargets
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.nmpc.tightening import Tightening
from drmpc_ros.planning.preview import Clearance

# A change of the active set takes a product for each entry of the program's matrices. A plan may
# have this many for each second of its period, and at least so many changes for each variable.
PRODUCTS_PER_SECOND, LEAST_WORK = 1e9, 6
# A thinned program keeps the soft rows of so many first stages, and then of one stage in so many.
THINNING = 4
# Along a trajectory, a state's unit is at least this share of the distance that costs 1 to go.
LEAST_UNIT = 0.2
# A step is certified while it keeps this share of each margin from an obstacle.
KEPT = 0.5
# The first stages, as a share of the horizon, may stay up to the second share inside that margin.
# Otherwise each noisy scan would ask for a jump.
EARLY, EARLY_LEEWAY = 0.3, 0.2


@dataclass(eq=False, slots=True)
class LinearisedConstraints:
    """The `rows` and `bounds` of one program: the `linear` ones, the nonlinear, then obstacles.

    A nonlinear row has its one of `zeros` where its g is 0.
    """

    start: InitialStage
    errors: Array
    rest: Array | None
    linear: LinearConstraints
    rows: ConstraintRows
    bounds: Bounds
    nonlinear: NonlinearConstraints | None = None
    zeros: Array | None = None

    @property
    def steps(self) -> Array:
        """The step that decides each row: that to its stage, or from it if it has the command."""
        return self.rows.stages + self.rows.normals[:, self.start.layout.n :].any(axis=1)

    def values(self, points: Array) -> Array:
        found = self.linear.values(points, self.errors, self.rest)
        if self.rows is self.linear.rows:
            return found
        return np.concatenate([found, self.rows.values(points, len(found))])

    def true_values(self, points: Array) -> Array:
        """Return the same, with the nonlinear constraints themselves in place of their tangents."""
        found = self.values(points)
        if self.nonlinear is not None and self.zeros is not None:
            g = self.nonlinear.linearised(self.start, points, self.errors)[0]
            found[len(self.linear.rows.stages) :][: len(g)] = self.zeros + g
        return found

    def unconstrained(self, optimum: Array) -> "Direction | None":
        """Return the direction to the `optimum`, if it keeps every margin in full."""
        room = self.bounds.room
        if least(room - SIDES * self.values(optimum)) >= 0 and least(self.bounds.tolerated) >= 0:
            return Direction(optimum, self, room, None, True)
        return None

    def by_constraint(self, of_rows: Array | None) -> Multipliers:
        linear = self.linear
        return Multipliers(
            of_rows,
            shape=(linear.count, self.start.layout.horizon + 1),
            linear=linear.slots[:, : linear.within],
            first_nonlinear=len(linear.rows.stages),
            nonlinear=self.nonlinear.slots if self.nonlinear else None,
        )


@dataclass(eq=False, slots=True)
class Direction:
    """The program's best `points`. They are within the `room`, if they can be.

    `multipliers` has one for each row, and is None if no row binds. The points `keep_margins` if
    they are near enough to the bounds for a certificate.
    """

    points: Array
    constraints: LinearisedConstraints
    room: Array
    multipliers: Array | None
    keeps_margins: bool
    program: CondensedQp | None = None


class Subproblems:
    """Builds and solves the programs of one problem. They all draw on the plan's `work`."""

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self._problem = problem
        self._layout = layout
        self.work = Work()
        nonlinear = NonlinearConstraints(problem, layout, sizes)
        self.nonlinear = nonlinear if nonlinear.constraints else None
        self._plain = LinearConstraints(problem, layout, None)
        # With no half-space to keep, a tail serves only where it is exact, and the cost is its own.
        exact = problem.system.linear is not None and problem.cost.Qf is None
        self._has_tail = exact or bool(self._plain.half_spaces)
        self._with_tail: LinearConstraints | None = None
        self._fixed: dict[ConstraintRows, FixedProgram] = {}

    def with_bounds(self, problem: Problem) -> "Subproblems":
        """Return the same for a problem that differs only in the b of its half-spaces."""
        moved = copy(self)
        moved._problem = problem
        moved._plain = self._plain.with_bounds(problem)
        moved._with_tail = self._with_tail and self._with_tail.with_bounds(problem)
        return moved

    def allow(self, is_first: bool) -> None:
        """Give the next programs their work. A first plan's has only DAQP's own limit."""
        variables = self._layout.horizon * self._layout.m
        rows = self._layout.horizon * len(self._problem.constraints) + variables
        in_a_period = PRODUCTS_PER_SECOND * self._problem.period / (variables * (rows + variables))
        self.work.left = math.inf if is_first else max(LEAST_WORK * (variables + 20), in_a_period)

    def constraints(
        self, start: InitialStage, tightening: Tightening, points: Array, tail: StageTargets | None
    ) -> LinearisedConstraints:
        """Return the constraints about the `points`, with a tail to these targets if they rest."""
        rest = tail.rest if tail and self._has_tail else None
        linear = self._linear(tail.terminal if tail and rest is not None else None)
        bounds = linear.bounds(start, tightening)
        found = LinearisedConstraints(start, tightening.errors, rest, linear, linear.rows, bounds)
        if self.nonlinear is not None:
            rows, bounds, found.zeros = self.nonlinear.tangents(start, points, tightening)
            found.nonlinear = self.nonlinear
            found.rows = found.rows.with_added(rows)
            found.bounds = found.bounds.with_added(bounds)
        if start.trajectory and start.trajectory.clearance:
            rows, bounds = _clear_of(start.trajectory.clearance, start, points, tightening.errors)
            found.rows = found.rows.with_added(rows)
            found.bounds = found.bounds.with_added(bounds)
        return found

    def solve(
        self,
        constraints: LinearisedConstraints,
        condensed: Condensed,
        optimum: Array,
        thinned: bool = False,
    ) -> Direction | None:
        """Return the best points within the constraints, or None if the solver fails.

        A `thinned` program has fewer soft rows, and is judged by all of them.
        """
        start = constraints.start
        bounds = constraints.bounds
        gaps = bounds.room - SIDES * constraints.values(optimum)
        if least(gaps) >= 0:
            keeps = least(gaps + bounds.tolerated) >= 0
            return Direction(optimum, constraints, bounds.room, None, keeps)
        program = self.program(constraints, condensed)
        eased = gaps
        carried = None
        if start.last is not None:
            # The last plan stays feasible, within the leeway. So a new estimate, margin or forecast
            # comes in from the far end, and the first stages are never asked for a jump.
            last = start.carried(start.last.nominal) + constraints.errors
            carried = program.effect(condensed.moves_along(last - optimum))
            eased = np.maximum(gaps, np.minimum(SIDES * carried, gaps + bounds.leeway))
        if thinned:
            kept = _sparse(constraints.rows)
            eased = np.where(kept, eased, NO_BOUND)
            program.take_at_once(kept)
        for tolerance in program.tolerances:
            if (answer := program.solve(eased, carried, tolerance, self.work)) is None:
                break
            if keeps := least(bounds.tolerated + gaps - SIDES * answer.rows) >= 0:
                break
        if answer is None:
            return None
        room = bounds.room + (eased - gaps)
        points = optimum + answer.points
        return Direction(points, constraints, room, answer.multipliers, keeps, program)

    def program(self, constraints: LinearisedConstraints, condensed: Condensed) -> CondensedQp:
        rows = constraints.rows
        if isinstance(condensed, Tabulated) and rows is constraints.linear.rows:
            if rows not in self._fixed or self._fixed[rows].condensed is not condensed:
                self._fixed[rows] = FixedProgram(rows, condensed)
            return self._fixed[rows]
        if constraints.start.trajectory is None:
            return CondensedQp(rows, condensed)
        # A parked base cannot move sideways at all, by its linearisation.
        costs = condensed.weights[-1].diagonal()[: self._layout.size]
        units = LEAST_UNIT / np.sqrt(costs + 1e-9 * most(costs) + 1e-100)
        return CondensedQp(rows, condensed, units)

    def _linear(self, terminal: TerminalCost | None) -> LinearConstraints:
        if terminal is None:
            return self._plain
        if self._with_tail is None or self._with_tail.terminal is not terminal:
            self._with_tail = LinearConstraints(self._problem, self._layout, terminal)
        return self._with_tail


def _sparse(rows: ConstraintRows) -> Array:
    """Return which rows a thinned program keeps."""
    return rows.hard | (rows.stages < THINNING) | (rows.stages % THINNING == 0)


def _clear_of(
    clearance: Clearance, start: InitialStage, points: Array, errors: Array
) -> tuple[ConstraintRows, Bounds]:
    """Return the obstacles' rows on the actual points, and their bounds."""
    size = start.layout.size
    found = clearance.rows((points - errors)[:, :size], start.lead)
    normals = np.zeros((len(found.stages), points.shape[1]))
    normals[:, :size] = found.normals
    rows = ConstraintRows.soft(found.stages, normals, size, np.ones(len(normals)))
    limits = found.bounds + row_dots(normals, errors.take(found.stages, axis=0))
    early = np.clip(1 - found.stages / (EARLY * start.layout.horizon), 0, EARLY_LEEWAY)
    return rows, Bounds(limits - found.margins, early * found.margins, (1 - KEPT) * found.margins)
