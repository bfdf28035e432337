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
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.linearisation import Linearisation
from drmpc_ros.planning.nmpc.stack import ConstraintStack
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.subproblem import EARLY, EARLY_LEEWAY
from drmpc_ros.planning.nmpc.tightening import ErrorSpread, Tightening, alike

# A loop serves the next plan too, while its Jacobians and its slopes have at most this mismatch.
MISMATCH, ALIKE = 0.3, 0.1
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
        known = self._by_our_names(start.known.margins)
        last = start.last and start.last.tightening
        slopes = self._slopes_at(about)
        if last and self._serves(last.loop, known, about, slopes):
            loop = last.loop
        else:
            loop = FeedbackLoop(about, known, slopes, self._is_constant)
        sizes = None if known.noise.laws is None else self._noise_sizes(known, about)
        if last and loop is last.loop and last.spread.serves(known, sizes):
            spread = last.spread
        else:
            spread = self._spread(loop, known, sizes, start)
        errors = loop.errors(start.error)
        carried = 1.0
        if most(spread.exposures @ errors[:, :, None]) > COVERED:
            carried = self._covered_share(row_dots(loop.slopes, errors), spread.wanted, about)
            errors *= carried
        if last and last.margins is spread.wanted:
            return Tightening(
                loop, spread, errors, carried, last.margins, last.leeway, last.kept, last.back_offs
            )
        margins = spread.wanted
        if last and last.loop.names == self._names:
            margins = self._risen(start.shifted(last.margins, axis=1), margins)
        leeway = self._leeway * margins
        back_offs = self._back_offs(margins, loop)
        return Tightening(loop, spread, errors, carried, margins, leeway, KEPT * margins, back_offs)

    def _slopes_at(self, about: Linearisation) -> Array:
        """Return each constraint's gradient in the point, at each stage."""
        if not self._nonlinear:
            return self._slopes
        jacobians = self._stack.jacobians(*about.start.arguments(about.points))[1]
        slopes = self._slopes.copy()
        slopes[self._nonlinear] = jacobians.transpose(1, 0, 2) @ self._layout.to_model
        return slopes if is_tame(slopes) else np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _serves(
        self, loop: FeedbackLoop, known: MarginKnowledge, about: Linearisation, slopes: Array
    ) -> bool:
        """Whether the last plan's loop is near enough to the one that this plan would get."""
        last = about.start.last
        assert last is not None
        if last.layout is not self._layout or loop.weights is not known.weights:
            return False
        if loop.constant:
            return loop.of_cost is about.condensed
        if self._nonlinear:
            sizes = self._layout.steady(about.sizes.state, about.sizes.input)
            changes = np.abs(slopes - loop.slopes).dot(sizes)
            if most(changes - ALIKE * np.abs(loop.slopes).dot(sizes)) > 0:
                return False
        changes = about.condensed.jacobians - loop.of_cost.jacobians
        return loop.of_cost.mismatch(changes) < MISMATCH

    def _noise_sizes(self, known: MarginKnowledge, about: Linearisation) -> Array | None:
        """Return the noise's sizes along the last plan without its errors, as they were learned."""
        layout = self._layout
        last = about.start.last
        points = about.points
        if last is not None and last.layout.n == layout.n:
            points = about.start.shifted(last.nominal)
        return known.noise.sizes(points[:, : layout.size], points[:-1, layout.n :])

    def _spread(
        self, loop: FeedbackLoop, known: MarginKnowledge, sizes: Array | None, start: InitialStage
    ) -> ErrorSpread:
        before = start.last.tightening.spread if start.last else None
        if before and before.covariances.shape[:2] != (len(self._rising), self._layout.n):
            before = None
        if is_constant := loop.constant and sizes is None:
            covariances = loop.settled(known.noise.covariance)
        else:
            first = before.covariances[min(start.shift, self._layout.horizon)] if before else None
            covariances = loop.propagated(first, known.noise.at(sizes))
        deviations = loop.deviations(covariances, known.noise.unseen)
        wanted = known.rule.at(deviations)
        gain = loop.law.gains[0]
        return ErrorSpread(
            known,
            sizes,
            covariances,
            deviations,
            wanted,
            exposures=(loop.slopes / (wanted[:, :, None] + 1e-100)).transpose(1, 0, 2).copy(),
            of_commands=gain.dot(covariances[0]).dot(gain.T),
            is_settled=is_constant or (before is not None and alike(wanted, before.wanted)),
        )

    def _covered_share(self, strays: Array, margins: Array, about: Linearisation) -> float:
        """Return the share of an error to leave to the feedback, if it `strays` so far.

        The plan takes the rest as part of its state, and so deals with it before a bound.
        """
        values = row_dots(self._slopes, about.points) - self._bounds
        if self._nonlinear:
            values[self._nonlinear] = self._stack.jacobians(*about.start.arguments(about.points))[
                0
            ].T
        allowed = COVERED * margins + SPARED * np.fmax(-values, 0.0)
        return 1 / max(most(strays / (allowed + 1e-100)), 1.0)

    def _by_our_names(self, known: MarginKnowledge) -> MarginKnowledge:
        """Return the knowledge for this problem's constraints. A newer one may lack some."""
        if known.names == self._names:
            return known
        picks = np.equal.outer(np.array(self._names, object), np.array(known.names, object))
        rule = MarginRule(*(picks @ column for column in known.rule))
        return replace(known, names=self._names, rule=rule, weights=picks @ known.weights)

    def _risen(self, before: Array, wanted: Array) -> Array:
        """Return the margins of this plan, where the last had those `before`.

        A fall holds at once. A rise holds at stage N, and has a horizon to reach the first stage.
        """
        allowed = (1 + AT_ONCE) * before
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
