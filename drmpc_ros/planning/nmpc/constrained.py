"""The second half of an iteration: from that optimum to the nearest plan within the limits."""

from copy import copy

import numpy as np

from drmpc_ros.model.algebra.quick import least, most
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.policy import PlannedTrajectory
from drmpc_ros.planning.nmpc.qp import curved
from drmpc_ros.planning.nmpc.qp.condensed import Tabulated
from drmpc_ros.planning.nmpc.qp.limits import LinearConstraints
from drmpc_ros.planning.nmpc.qp.program import CondensedQp, FixedProgram, QpSolution
from drmpc_ros.planning.nmpc.qp.rows import SIDES, Bounds, ConstraintRows
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.unconstrained import Optimum

# Along a course, a state's unit is at least this share of the distance that costs 1 to go.
LEAST_UNIT = 0.2


class Constrained:
    """`seconds` adds up DAQP's time."""

    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        self._problem, self._layout, self.seconds = problem, layout, 0.0
        self._curved = layout.curved
        self._plain = LinearConstraints(problem, layout, None)
        # With no half-space to keep, a tail serves only where it is exact, and the cost is its own.
        exact = problem.system.linear is not None and problem.cost.Qf is None
        self._has_tail = exact or len(problem.constraints) > len(self._curved)
        self._with_tail: LinearConstraints | None = None
        self._fixed: dict[ConstraintRows, FixedProgram] = {}

    def with_bounds(self, problem: Problem) -> "Constrained":
        """Return the same for a problem that differs only in the b of its half-spaces."""
        moved = copy(self)
        moved._problem, moved._plain = problem, self._plain.with_bounds(problem)
        moved._with_tail = self._with_tail and self._with_tail.with_bounds(problem)
        return moved

    def nearest(self, start: InitialStage, guess: Array, best: Optimum) -> PlannedTrajectory | None:
        """Return the plan, or None if the solver fails."""
        limits = self._limits(best)
        rows, bounds, gaps = self._gaps(start, guess, best, limits)
        if least(gaps) >= 0:
            return self._motion(best, best.points, least(gaps + bounds.tolerated) >= 0, None)
        if limits is not self._plain and not best.tail_holds():
            limits = self._plain
            rows, bounds, gaps = self._gaps(start, guess, best, limits)
        program, eased, carried = self._program(start, best, limits, rows), gaps, None
        if start.carried is not None:
            # The last plan stays feasible, within the leeway. So a new load, margin or forecast
            # comes in from the far end, and the first stages are never asked for a jump.
            carried = program.effect(best.condensed.moves_along(start.carried - best.points))
            eased = np.maximum(gaps, np.minimum(SIDES * carried, gaps + bounds.leeway))
        program.seconds = 0.0
        for tolerance in program.tolerances:
            if (answer := program.solve(eased, carried, tolerance)) is None:
                return None
            if keeps := least(bounds.tolerated + gaps - SIDES * answer.rows) >= 0:
                break
        self.seconds += program.seconds
        assert answer is not None
        points = best.points + answer.points
        return self._motion(best, points, keeps, self._prices(answer, limits))

    def _limits(self, best: Optimum) -> LinearConstraints:
        if best.aim.rest is None or not self._has_tail:
            return self._plain
        if self._with_tail is None or self._with_tail.ending is not best.aim.ending:
            self._with_tail = LinearConstraints(self._problem, self._layout, best.aim.ending)
        return self._with_tail

    def _gaps(
        self, start: InitialStage, guess: Array, best: Optimum, limits: LinearConstraints
    ) -> tuple[ConstraintRows, Bounds, Array]:
        """Return the rows, their bounds, and each side's room less its value at the optimum."""
        rows, bounds = limits.rows, limits.bounds(start, best.aim.ending.K)
        clearance, N = start.course and start.course.clearance, self._layout.horizon
        if self._curved or clearance:
            states = (guess - best.errors)[:, : self._layout.size]
        if self._curved:
            margins = [start.margins(each.name) for each in self._curved]
            now, lately = np.repeat(margins, N, axis=0).T
            added = curved.tangents(self._curved, states, now)
            rows = rows.with_added(added)
            bounds = bounds.with_added(Bounds.of(added.bounds, now, lately, 1 - added.stages / N))
        if clearance:
            added = clearance.rows(states, start.lead)
            now, fading = added.margins, 1 - added.stages / N
            rows = rows.with_added(added)
            bounds = bounds.with_added(Bounds.of(added.bounds, now, now, fading))
        if best.causes is None:
            values = limits.values(best.points, best.errors, best.aim.rest)
        else:
            values = best.causes.dot(limits.table(best.condensed))
        if rows is not limits.rows:
            values = np.concatenate([values, rows.values(best.points - best.errors, len(values))])
        return rows, bounds, bounds.room - SIDES * values

    def _program(
        self, start: InitialStage, best: Optimum, limits: LinearConstraints, rows: ConstraintRows
    ) -> CondensedQp:
        if isinstance(best.condensed, Tabulated) and rows is limits.rows:
            if rows not in self._fixed:
                self._fixed[rows] = FixedProgram(rows, best.condensed)
            return self._fixed[rows]
        # A parked base cannot move sideways at all, by its linearisation.
        costs = best.aim.ending.P.diagonal()[: self._layout.size]
        units = LEAST_UNIT / np.sqrt(costs + 1e-9 * most(costs) + 1e-100) if start.course else None
        return CondensedQp(rows, best.condensed, units)

    def _prices(self, answer: QpSolution, limits: LinearConstraints) -> Array | None:
        """Return each curved constraint's multiplier at each stage."""
        if not self._curved:
            return None
        N, solver = self._layout.horizon, answer.solver
        multipliers = solver.multipliers() if solver else np.zeros(len(answer.rows))
        ours = multipliers[len(limits.rows.stages) :][: N * len(self._curved)]
        return np.pad(ours.reshape(-1, N), ((0, 0), (1, 0)))

    def _motion(
        self, best: Optimum, points: Array, keeps: bool, prices: Array | None
    ) -> PlannedTrajectory:
        points[-1, self._layout.n :] = points[-2, self._layout.n :]
        feedback = best.condensed.gains, best.condensed.closed
        return PlannedTrajectory(self._problem, self._layout, points, *feedback, keeps, prices)
