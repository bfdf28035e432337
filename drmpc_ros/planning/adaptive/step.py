"""One Gauss-Newton step: linearise about a guess, condense, and meet the constraints.

For a linear model with half-spaces, all but the bounds is worked out once.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.ambiguity.knowledge import ErrorKnowledge
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.adaptive import curved
from drmpc_ros.planning.adaptive.condensed import Condensed
from drmpc_ros.planning.adaptive.ending import Ending
from drmpc_ros.planning.adaptive.layout import Layout
from drmpc_ros.planning.adaptive.limits import Limits
from drmpc_ros.planning.adaptive.policy import Motion
from drmpc_ros.planning.adaptive.program import Program, solved_on_few_rows
from drmpc_ros.planning.adaptive.rows import Bounds, Rows, with_stage_rows
from drmpc_ros.planning.adaptive.targets import Aim, targets_for
from drmpc_ros.planning.plan import Request
from drmpc_ros.planning.preview import Course

SIDES = np.array([[1.0], [-1.0]])
# A linearisation holds if what it misses over the horizon is less than this share of the step.
MISSED = 0.3
# The tail's model holds if it misses less than this share of the plan's last move.
TAIL_MISSED = 0.5
# Along a course, a row's unit is at least this share of what the cost to go takes for one.
LEAST_UNIT = 0.2


@dataclass(eq=False, slots=True)
class Start:
    """Stage 0, `lead` periods from now: its `z`, the `previous` command, and the `error` left.

    `carried` has the last plan's points from there on, and `prices` its curved multipliers.
    """

    request: Request
    known: ErrorKnowledge
    lead: int
    z: Array
    previous: Array
    error: Array
    signals: Array
    back_offs: dict[str, float]
    carried: Array | None = None
    prices: Array | None = None


@dataclass(eq=False, slots=True)
class Iterate:
    """A plan, the `errors` that it leaves to feedback, and what it was aimed at."""

    motion: Motion
    errors: Array
    keeps_margins: bool
    aim: Aim
    weights: Array

    def cost(self) -> float:
        gaps = self.motion.points - self.aim.points
        return float(np.einsum("ki,kij,kj->", gaps, self.weights, gaps))


class Stepper:
    """`seconds` adds up the time inside DAQP, which may have `solver_failed` in the last step."""

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self._problem, self._layout, self._linear = problem, layout, problem.system.linear
        self.targets = targets_for(problem, layout)
        self._curved = [each for each in problem.constraints if not isinstance(each, HalfSpace)]
        self._has_tail = len(self._curved) < len(problem.constraints)
        self._plain, self._with_tail = Limits(problem, layout, None), None
        self._weights: tuple[Ending, Array] | None = None
        self._fixed: Condensed | None = None
        self._programs: dict[Limits, Program] = {}
        self._no_prices = np.zeros((len(self._curved), layout.horizon + 1))
        self.seconds, self.solver_failed = 0.0, False

    def step(self, start: Start, guess: Array) -> Iterate | None:
        """Return the best plan of the model about `guess`, or None if that has no finite one."""
        layout, n, self.solver_failed = self._layout, self._layout.n, False
        wanted, load = start.request.reference, start.known.load
        aim = self.targets.aim(wanted, start.lead, start.signals, load, guess)
        if (found := self._unconstrained(start, guess, aim)) is None:
            return None
        condensed, points, weights, with_tail = found
        errors = condensed.from_start(start.error)
        limits = self._limits(aim.ending) if with_tail else self._plain
        course = wanted if isinstance(wanted, Course) else None
        given = start.previous, start.request.outlook, course, start.lead
        rows, bounds = limits.rows, limits.bounds(start.known, aim.ending.K, *given)
        values = rows.values(points, errors) + limits.offsets(aim.rest)
        if self._curved or (course and course.clearance):
            rows, bounds = self._along(start, (guess - errors)[:, : layout.size], rows, bounds)
            values = np.append(values, rows.values(points, errors)[len(values) :])
        gaps, keeps, prices = bounds.room - SIDES * values, True, self._no_prices
        if not (worst := gaps.min()) >= 0:
            if np.isnan(worst):
                return None
            wide = self._eased(start, condensed, points, rows, bounds, gaps)
            least = (
                LEAST_UNIT / np.sqrt(aim.ending.P.diagonal()[: layout.size] + 1e-12)
                if course
                else None
            )
            moves, program = self._solve(limits, rows, condensed, wide, least)
            self.seconds += program.seconds
            if moves is None:
                self.solver_failed = True
                return None
            change = condensed.from_moves(moves[: layout.horizon * layout.m])
            left = gaps - SIDES * rows.values(change, 0 * change)
            points = points + change
            keeps = not ((left < (KEPT - 1) * bounds.margins) & (bounds.margins > 0)).any()
            if self._curved:
                multipliers = np.zeros(len(values))
                multipliers[program.chosen] = program.multipliers
                first, prices = len(limits.rows.stages), prices.copy()
                prices[:, 1:] = multipliers[first : first + prices[:, 1:].size].reshape(
                    len(prices), -1
                )
        points[-1, n:] = points[-2, n:]
        motion = Motion(self._problem, layout, points, condensed.gains, condensed.closed, prices)
        return Iterate(motion, errors, keeps, aim, weights)

    def holds(self, start: Start, guess: Array, found: Iterate) -> bool:
        """Whether the linearisation about `guess` holds as far as the plan that it led to."""
        layout, points, size = self._layout, found.motion.points, self._layout.size
        if self._curved:
            states = (points - found.errors)[1:, :size]
            for each in self._curved:
                kept = KEPT / 2 * start.back_offs.get(each.name, 0.0)
                slopes = np.linalg.norm(each.gradient(states), axis=1)
                if not (each.excess(states) + kept * slopes <= 0).all():
                    found.keeps_margins = False
                    return False
        if self._linear:
            return True
        steps, P = (points - guess)[:-1], found.aim.ending.P[:size, :size]
        stage = int(np.einsum("ki,ki->k", steps @ layout.W, steps).argmax())
        point = points[stage]
        given = point[:size], point[layout.acting], start.signals[stage], start.known.load
        missed = self._problem.system.predict(*given) - points[stage + 1, :size]
        step = np.einsum("ki,ki->k", steps[:, :size] @ P, steps[:, :size]).max()
        return bool(layout.horizon**2 * missed.dot(P).dot(missed) <= MISSED**2 * step + 1e-20)

    def _unconstrained(
        self, start: Start, guess: Array, aim: Aim
    ) -> tuple[Condensed, Array, Array, bool] | None:
        """Return the condensed problem, its optimum, the weights, and whether a tail can follow."""
        layout, n, size, N = self._layout, self._layout.n, self._layout.size, self._layout.horizon
        weights, with_tail = self._weights_for(aim.ending), self._has_tail and aim.rest is not None
        bent = start.prices is not None and start.prices.any()
        if aim.exact and not bent and self._fixed is not None:
            return (
                self._fixed,
                aim.points + self._fixed.from_start(start.z - aim.points[:n]),
                weights,
                with_tail,
            )
        targets, about = np.broadcast_to(aim.points, guess.shape), guess[:-1].copy()
        about[0, :n] = start.z
        given = about[:, :size], about[:, layout.acting], start.signals[:N], start.known.load
        following, jacobians = self._problem.system.linearised(*given)
        if not np.abs(following).max() + np.abs(jacobians).max() < 1e50:
            return None
        jacobians = layout.jacobians(jacobians)
        defects = (jacobians @ targets[:-1, :, None])[:, :, 0] - targets[1:, :n]
        defects[:, :size] += following - (jacobians[:, :size] @ about[:, :, None])[:, :, 0]
        if with_tail and not self._linear:
            with_tail = self._tail_holds(aim, about[-1], following[-1])
        slopes, raised = None, weights
        if start.prices is not None and bent:
            added = np.zeros(weights.shape)
            added[:, :size, :size] = curved.curvature(self._curved, guess[:, :size], start.prices)
            slopes, raised = (added @ (targets - guess)[:, :, None])[:, :, 0], weights + added
        fixed = self._linear and not bent
        condensed = (self._fixed if fixed else None) or Condensed(jacobians, raised)
        self._fixed = condensed if fixed else self._fixed
        points = condensed.from_start(start.z - targets[0, :n]) + condensed.forced(defects, slopes)
        return (
            (condensed, targets + points, weights, with_tail)
            if np.abs(points).max() < 1e50
            else None
        )

    def _tail_holds(self, aim: Aim, point: Array, following: Array) -> bool:
        """Whether the model at rest describes the plan's last step, from `point`."""
        assert aim.rest is not None
        size, away = self._layout.size, point - aim.rest
        missed = following - aim.rest[:size] - aim.ending.jacobian[:size].dot(away)
        vectors = np.array([missed, following - point[:size], away[:size]])
        missed_, move, distance = np.sqrt(
            np.abs(np.sum(vectors @ aim.ending.P[:size, :size] * vectors, axis=1))
        )
        return bool(missed_ <= TAIL_MISSED * move + 1e-3 * distance + 1e-12)

    def _weights_for(self, ending: Ending) -> Array:
        if self._weights is None or self._weights[0] is not ending:
            layout, given = self._layout, self._problem.cost.Qf
            weights, last = (
                np.tile(layout.W, (layout.horizon + 1, 1, 1)),
                ending.P if given is None else given,
            )
            weights[-1] = 0.0
            weights[-1, : len(last), : len(last)] = last
            self._weights = ending, weights
        return self._weights[1]

    def _limits(self, ending: Ending) -> Limits:
        if self._with_tail is None or self._with_tail.ending is not ending:
            self._with_tail = Limits(self._problem, self._layout, ending)
        return self._with_tail

    def _along(
        self, start: Start, states: Array, rows: Rows, bounds: Bounds
    ) -> tuple[Rows, Bounds]:
        """Add the rows that depend on where the plan goes."""
        wanted, N = start.request.reference, self._layout.horizon
        if self._curved:
            added = curved.tangents(self._curved, states, start.back_offs)
            rows, bounds = with_stage_rows(
                rows, bounds, added, added.margins * (1 - added.stages / N)
            )
        if isinstance(wanted, Course) and wanted.clearance is not None:
            added = wanted.clearance.rows(states, start.lead)
            leeway = added.margins.min(initial=np.inf) * (1 - added.stages / N)
            rows, bounds = with_stage_rows(rows, bounds, added, leeway)
        return rows, bounds

    def _eased(
        self,
        start: Start,
        condensed: Condensed,
        points: Array,
        rows: Rows,
        bounds: Bounds,
        gaps: Array,
    ) -> Array:
        """Return the `gaps`, widened within the leeway so that the last plan still meets them.

        A new load, margin or forecast then comes in from the far end of the horizon. The first
        stages, which the inputs can barely move, are never asked for a jump.
        """
        self._likely = np.zeros(gaps.shape[1], bool)
        if start.carried is None:
            return gaps
        change = condensed.from_moves(condensed.moves_along(start.carried - points))
        change = SIDES * rows.values(change, 0 * change)
        if not self._linear:
            self._likely = (gaps - change < 0.1 * np.abs(change)).any(axis=0)
        return np.maximum(gaps, np.minimum(change, gaps + bounds.leeway))

    def _solve(
        self, limits: Limits, rows: Rows, condensed: Condensed, gaps: Array, least: Array | None
    ) -> tuple[Array | None, Program]:
        if condensed is self._fixed and rows is limits.rows:
            if limits not in self._programs:
                self._programs[limits] = Program(
                    rows, condensed, np.arange(len(rows.stages)), least
                )
            return self._programs[limits].solve(gaps), self._programs[limits]
        count = self._layout.horizon * self._layout.m

        def effect(moves: Array) -> Array:
            change = condensed.from_moves(moves[:count])
            return rows.values(change, 0 * change) + rows.of_tail.dot(moves[count:])

        return solved_on_few_rows(
            lambda chosen: Program(rows, condensed, chosen, least), gaps, self._likely, effect
        )
