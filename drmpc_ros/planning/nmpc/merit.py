"""The ℓ1 merit function of one step s, and the line search on it.

    merit = cost + Σ |λ_k'd_k| + Σ μ_i excess_i + σ (‖d‖ + Σ breach_i)

d are the defects of the dynamics, and λ and μ the multipliers of the step's program. Each excess is
over a constraint's bound, at the state that the model itself reaches. The multipliers are 0 where
the program expects no trouble, so σ penalises whatever it did not foresee: the defects, and each
breach of the margin that a certificate needs, both as lengths like that of the step.
"""

import math

import numpy as np

from drmpc_ros.model.algebra.quick import is_tame, most, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.nlp import Iterate, Nlp, QuadraticModel
from drmpc_ros.planning.nmpc.qp.rows import SIDES
from drmpc_ros.planning.nmpc.subproblem import Direction

# Defects as long as the step cost this many times what the step promises.
PENALTY = 1.5
# A step must gain this share of its promise, and is halved at most so many times.
ARMIJO, HALVINGS = 0.05, 10
# A step keeps its promise if its merit misses that by less than this share.
MISSED = 0.2
# The merit's rounding error, as a share of the size of its terms.
ROUNDING = 1e-12


def plainly_true(nlp: Nlp, model: QuadraticModel, direction: Direction) -> Iterate | None:
    """Return the iterate after the whole step if a bound shows that it keeps its promise.

    That saves most periods the line search. With a quadratic cost and no row that binds, the step
    promises at least ‖s‖²/2, and misses that only by the terms of its own defects.
    """
    if direction.multipliers is not None or nlp.setup.general is not None:
        return None
    about = model.about
    step = direction.points - about.points
    by_step = (model.condensed.weights @ step[:, :, None])[:, :, 0]
    squared = float(np.vdot(by_step, step))
    cost = about.cost + float(np.vdot(about.gradients, step)) + squared / 2
    following = nlp.dynamics.following(direction.points)
    trial = Iterate(direction.points, following, cost, about.gradients + by_step)
    defects = trial.defects
    length = model.condensed.length(defects)
    allowed = (MISSED * squared - PENALTY * math.sqrt(abs(squared)) * length) / 2
    # No cost to go is negative, so Σ |λ_k'd_k| ≤ √(2 N cost) ‖d‖. Near rest that is enough.
    if not math.sqrt(abs(2 * len(defects) * cost)) * length <= allowed:
        costates = model.condensed.costates(trial.gradients)
        if not (length < math.inf and np.abs(row_dots(costates, defects)).sum() <= allowed):
            return None
    values = direction.constraints.true_values(trial.reached)
    return trial if most(SIDES * values - direction.room) <= 0 else None


class LineSearch:
    """`promised` is what the model says that the whole step takes off the merit.

    After `search`, `share` is how much of the step was taken, and `missed` is how far the whole
    step's merit was from its promise. `values` has the constraints' rows at the last trial.
    """

    def __init__(self, nlp: Nlp, model: QuadraticModel, direction: Direction) -> None:
        self._nlp = nlp
        self._model = model
        self._direction = direction
        about = model.about
        self._step = direction.points - about.points
        by_step = (model.condensed.weights @ self._step[:, :, None])[:, :, 0]
        squared = float(np.vdot(by_step, self._step))
        self._costates = model.condensed.costates(about.gradients + by_step + self._row_forces())
        self._weights = self._row_weights()

        # The tangents were taken here, so they stand for the constraints.
        self._before = direction.constraints.values(about.reached)
        foreseen, unforeseen = self._terms(about, self._before)
        modelled = about.cost + np.vdot(about.gradients, self._step) + squared / 2
        if self._weights is not None:
            modelled += self._excess(direction.constraints.values(direction.points))
        # The merit does not see the tail or the input limits. Where the step gives up cost to meet
        # them, that is credited to it in proportion.
        self._credit = max(squared / 2 - (foreseen - modelled), 0.0)
        gain = foreseen - modelled + self._credit
        self._sigma = PENALTY * gain / math.sqrt(squared) if squared > 0 else 0.0
        self._merit = foreseen + self._sigma * unforeseen
        self.promised = gain + self._sigma * unforeseen
        self.share = 0.0
        self.missed = math.inf
        self.values: Array | None = None

    @property
    def rounding(self) -> float:
        """The least change of the merit that means anything."""
        about = self._model.about
        by_cost = abs(about.cost) + np.vdot(np.abs(about.gradients), np.abs(about.points))
        by_defects = np.vdot(np.abs(self._costates), np.abs(about.following))
        length = self._model.condensed.length(about.following)
        return ROUNDING * (by_cost + by_defects + self._sigma * length + ROUNDING * length**2)

    def search(self) -> Iterate | None:
        """Return the iterate after the longest of the steps 1, ½, ¼, … that lowers the merit."""
        for halvings in range(HALVINGS + 1):
            share = 0.5**halvings
            trial = self._nlp.evaluated(self._model.about.points + share * self._step)
            if not (is_tame(trial.following) and abs(trial.cost) < math.inf):
                continue
            self.values = self._direction.constraints.true_values(trial.reached)
            foreseen, unforeseen = self._terms(trial, self.values)
            gained = self._merit + share * self._credit - foreseen - self._sigma * unforeseen
            if not halvings:
                self.missed = abs(self.promised - gained)
            wanted = ARMIJO * share * self.promised
            falls = gained >= wanted or gained >= wanted - self.rounding
            if falls and self._is_safe(self.values):
                self.share = share
                return trial
        return None

    def _is_safe(self, values: Array) -> bool:
        """Whether the next state, which is the one that will come true, is no worse than before."""
        constraints = self._direction.constraints
        limits = constraints.bounds.room + constraints.bounds.tolerated
        if not self._direction.keeps_margins or most(breaches := SIDES * values - limits) <= 0:
            return True
        worse = (breaches > 0) & (SIDES * values > SIDES * self._before)
        return not np.count_nonzero(worse & (constraints.steps == 1))

    def _terms(self, iterate: Iterate, values: Array) -> tuple[float, float]:
        """Return the merit without its last term, and what σ multiplies in that."""
        defects = iterate.defects
        foreseen = iterate.cost + np.abs(row_dots(self._costates, defects)).sum()
        if self._weights is not None:
            foreseen += self._excess(values)
        return foreseen, self._model.condensed.length(defects) + self._breach(values)

    def _excess(self, values: Array) -> float:
        return np.vdot(self._weights, np.maximum(SIDES * values - self._direction.room, 0.0))

    def _breach(self, values: Array) -> float:
        """Return how far the soft rows are past all that is tolerated, and past the program."""
        constraints = self._direction.constraints
        limits = constraints.bounds.room + constraints.bounds.tolerated
        breaches = SIDES * values - limits
        if (worst := most(breaches)) <= 0 or math.isnan(worst):
            return 0.0 if worst <= 0 else worst
        allowed = np.maximum(limits, SIDES * constraints.values(self._direction.points))
        breaches = (SIDES * values - allowed).max(axis=0)
        if not len(chosen := ((breaches > 0) & ~constraints.rows.hard).nonzero()[0]):
            return 0.0
        if self._direction.program is None:
            program = self._nlp.setup.subproblems.program(constraints, self._model.condensed)
            self._direction.program = program
        return math.hypot(*breaches[chosen] / (self._direction.program.spans(chosen) + 1e-100))

    def _row_forces(self) -> Array | float:
        """Return Σ μ_i a_i at each stage, for the rows a_i."""
        multipliers = self._direction.multipliers
        if multipliers is None:
            return 0.0
        rows = self._direction.constraints.rows
        binding = multipliers.nonzero()[0]
        forces = np.zeros(self._step.shape)
        np.add.at(forces, rows.stages[binding], rows.normals[binding] * multipliers[binding, None])
        return forces

    def _row_weights(self) -> Array | None:
        """Return μ for each side of each soft row within the horizon, or None if all are 0."""
        multipliers = self._direction.multipliers
        if multipliers is None:
            return None
        constraints = self._direction.constraints
        weights = np.maximum(SIDES * multipliers, 0.0) * ~constraints.rows.hard
        weights[:, constraints.linear.within : len(constraints.linear.rows.stages)] = 0.0
        return weights if np.count_nonzero(weights) else None
