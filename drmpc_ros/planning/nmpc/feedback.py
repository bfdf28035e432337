"""The feedback about a plan, and the margins that go with it."""

from dataclasses import replace

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import KEPT, MarginRule
from drmpc_ros.ambiguity.knowledge import MarginKnowledge
from drmpc_ros.model.algebra.quick import clipped, is_tame, most, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.feedback_loop import FeedbackLoop
from drmpc_ros.planning.nmpc.feedback_spread import ErrorSpread, spread_of
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.linearisation import Linearisation
from drmpc_ros.planning.nmpc.stack import ConstraintStack
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.subproblem import EARLY, EARLY_LEEWAY
from drmpc_ros.planning.nmpc.tightening import Tightening

# From plan to plan, a margin may rise by this share at once. More comes in from the far end.
AT_ONCE = 0.05
# An error is left to the feedback while it takes no constraint further than so many margins,
# plus the second share of the distance that is left to its bound.
COVERED, SPARED = 2.0, 0.1


class Feedback:
    """Gives each solve its `Tightening`. All that it remembers travels with the last plan."""

    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        self._layout = layout
        self._names = tuple(each.name for each in problem.constraints)
        self._nonlinear = [
            k for k, g in enumerate(problem.constraints) if not isinstance(g, HalfSpace)
        ]
        self._stack = ConstraintStack([problem.constraints[k] for k in self._nonlinear])
        self._as_distances = [k for k in self._nonlinear if not problem.constraints[k].has_inputs]
        is_linear = problem.system.linear is not None and problem.cost.objective is None
        self._is_constant = is_linear and not self._nonlinear
        self._slopes = np.zeros((len(self._names), layout.horizon + 1, layout.n + layout.m))
        self._bounds = np.zeros((len(self._names), 1))
        for index, each in enumerate(problem.constraints):
            if isinstance(each, HalfSpace):
                self._slopes[index, :, : layout.size] = each.a
                self._bounds[index] = each.b
        progress = np.arange(layout.horizon + 1) / layout.horizon
        self._rising = progress**2
        self._leeway = clipped(1 - progress / EARLY, 0, EARLY_LEEWAY)

    def along(self, start: InitialStage, about: Linearisation) -> Tightening:
        """Return the tightening for a solve whose first guess has this linearisation."""
        last = start.last and start.last.tightening
        spread, age = self._spread_for(about)
        errors = spread.loop.errors(start.error)
        if (carried := self._covered_share(errors, spread, about)) < 1:
            errors *= carried
        if last and last.margins is spread.wanted:
            margins = last.margins
            return Tightening(
                spread, age, errors, carried, margins, last.leeway, last.kept, last.back_offs
            )
        margins = spread.wanted
        if last and last.loop.names == self._names:
            margins = self._risen(start.shifted(last.margins, axis=1), margins, about)
        leeway = self._leeway * margins
        back_offs = self._back_offs(margins, spread.loop)
        return Tightening(spread, age, errors, carried, margins, leeway, KEPT * margins, back_offs)

    def _spread_for(self, about: Linearisation) -> tuple[ErrorSpread, int]:
        """Return the spread and its age in periods. The last plan's serves while it may."""
        start = about.start
        known = self._by_our_names(start.known.margins)
        sizes = None if known.noise.laws is None else self._noise_sizes(known, about)
        slopes = self._slopes_at(about)
        if start.last is None or start.last.layout is not self._layout:
            loop = FeedbackLoop(about, known, slopes, self._is_constant)
            return spread_of(loop, known, sizes, None, 0), 0
        last = start.last.tightening
        age = last.age + start.shift
        loop = last.loop
        if not loop.serves(about, known, slopes):
            loop = FeedbackLoop(about, known, slopes, self._is_constant, loop)
        elif last.spread.serves(known, sizes, age):
            return last.spread, age
        return spread_of(loop, known, sizes, last.spread, age), 0

    def _slopes_at(self, about: Linearisation) -> Array:
        """Return each constraint's gradient in the point, at each stage."""
        if not self._nonlinear:
            return self._slopes
        jacobians = self._stack.jacobians(*about.start.arguments(about.points))[1]
        slopes = self._slopes.copy()
        slopes[self._nonlinear] = jacobians.transpose(1, 0, 2) @ self._layout.to_model
        return slopes if is_tame(slopes) else np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _noise_sizes(self, known: MarginKnowledge, about: Linearisation) -> Array | None:
        """Return the noise's sizes along the last plan without its errors, as they were learned."""
        layout = self._layout
        last = about.start.last
        points = about.points
        if last is not None and last.layout.n == layout.n:
            points = about.start.shifted(last.nominal)
        return known.noise.sizes(points[:, : layout.size], points[:-1, layout.n :])

    def _room(self, about: Linearisation) -> Array:
        """Return how far the first guess is from each constraint's bound, at each stage."""
        values = self._slopes[:, 0].dot(about.points.T) - self._bounds
        if self._nonlinear:
            arguments = about.start.arguments(about.points)
            values[self._nonlinear] = self._stack.jacobians(*arguments)[0].T
        return np.fmax(-values, 0.0)

    def _covered_share(self, errors: Array, spread: ErrorSpread, about: Linearisation) -> float:
        """Return the share of these `errors` to leave to the feedback.

        The plan takes the rest as part of its state, and so deals with it before a bound.
        """
        effects = self._effects(spread.loop.slopes, errors)
        allowed = _covering(about) * spread.wanted
        if most(effects - allowed) <= 0:
            return 1.0
        return 1 / max(most(effects / (allowed + SPARED * self._room(about) + 1e-100)), 1.0)

    def _effects(self, slopes: Array, changes: Array) -> Array:
        """Return a'Δp for each constraint and stage. A half-space has one a for all stages."""
        return row_dots(slopes, changes) if self._nonlinear else slopes[:, 0].dot(changes.T)

    def _by_our_names(self, known: MarginKnowledge) -> MarginKnowledge:
        """Return the knowledge for this problem's constraints. A newer one may lack some."""
        if known.names == self._names:
            return known
        picks = np.equal.outer(np.array(self._names, object), np.array(known.names, object))
        rule = MarginRule(*(picks @ column for column in known.rule))
        return replace(known, names=self._names, rule=rule, weights=picks @ known.weights)

    def _risen(self, before: Array, wanted: Array, about: Linearisation) -> Array:
        """Return the margins of this plan, where the last had those `before`.

        A fall holds at once, and so does a rise far from the bound. Another holds at stage N, and
        has a horizon to reach the first stage.
        """
        allowed = (1 + AT_ONCE) * before
        if most(wanted - allowed) > 0:
            is_far = (self._room(about) > 2 * wanted).all(axis=1, keepdims=True)
            allowed = np.where(is_far, wanted, allowed)
        if most(wanted - allowed) <= 0:
            return wanted
        return np.minimum(wanted, allowed + self._rising * np.maximum(wanted - allowed, 0.0))

    def _back_offs(self, margins: Array, loop: FeedbackLoop) -> dict[str, float]:
        """Return the next step's margins. That from a nonlinear region is given as a distance."""
        sizes = margins[:, 1].copy()
        if self._as_distances:
            lengths = np.linalg.norm(loop.slopes[self._as_distances, 1], axis=1)
            sizes[self._as_distances] /= np.where(lengths > 0, lengths, 1.0)
        return dict(zip(self._names, sizes.tolist(), strict=True))


def _covering(about: Linearisation) -> float:
    """Return how many margins' worth of error is left to the feedback.

    A nonlinear plant that has lost its margins is too far from its plan for a linear loop.
    """
    last = about.start.last
    return COVERED if last is None or last.keeps_margins or about.problem.system.linear else 0.0
