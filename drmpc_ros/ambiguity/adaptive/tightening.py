"""The constraints of a problem: each one's learned margin, stiffness and count of violations."""

from collections import Counter
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import BOLDEST, LearnedMargin, MarginRule
from drmpc_ros.ambiguity.adaptive.learner import GUESSED_DEVIATIONS, ErrorLearner
from drmpc_ros.ambiguity.adaptive.noise import settled_covariance
from drmpc_ros.ambiguity.adaptive.outliers import LEAST_SAMPLES
from drmpc_ros.ambiguity.adaptive.stiffness import Stiffness
from drmpc_ros.ambiguity.adaptive.window import WINDOW
from drmpc_ros.model.algebra.response import response
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem

# The first margin is this share of the distance to the bound.
START_SHARE = 0.2
# The least margin, as a share of the constraint's size. The second is for what is linearised, which
# shifts a little from plan to plan.
FLOOR, LINEARISED_FLOOR = 1e-6, 1e-3
# A linearisation can predict any spread where a model is steep. So its margin is at most this many
# times the largest error.
LINEARISED_BOLDEST = 4.0


class ConstraintTightening:
    """`margins` and `stiffness` follow the constraints `names`, and are kept in the learner.

    A constraint that keeps its name in a new problem keeps its history.
    """

    def __init__(self, learner: ErrorLearner) -> None:
        self._learner = learner
        self.names: tuple[str, ...] = ()
        self.margins: list[LearnedMargin] = []
        self.stiffness: list[Stiffness] = []
        self.indebted = False
        self._steps = 0
        self._since: dict[str, int] = {}
        self._violations: Counter[str] = Counter()
        self._errors: list[Array] = []
        self._deviations: list[Array] = []
        # Most steps change no count, so only the margins that are not quiet are told of each.
        self._restless: set[int] = set()

    def watch(self, problem: Problem, excesses: Array, sizes: Array, exact: list[bool]) -> None:
        """Take up its constraints, which have these `excesses` and are `exact` or linearised."""
        self.settle()
        learner = self._learner
        self.names = tuple(each.name for each in problem.constraints)
        distances = np.nan_to_num(-excesses, nan=0.0, posinf=0.0).clip(0.0)
        floors = sizes * np.where(exact, FLOOR, LINEARISED_FLOOR)
        boldest = np.where(exact, BOLDEST, LINEARISED_BOLDEST)
        for each, distance, floor, most in zip(
            problem.constraints, distances, floors, boldest, strict=True
        ):
            guess = START_SHARE * distance if learner.guess is None else 0.0
            margin = learner.margins.setdefault(each.name, LearnedMargin(each.alpha, guess, floor))
            margin.multiple = margin.multiple or _first_multiple(each.alpha, learner.count)
            margin.alpha = each.alpha
            margin.least = margin.least or floor
            margin.boldest = most
            margin.excuse()
        self.margins = [learner.margins[name] for name in self.names]
        self.stiffness = [learner.stiffness.setdefault(name, Stiffness()) for name in self.names]
        self._since = {name: self._since.get(name, self._steps) for name in self.names}
        self._violations = Counter({k: v for k, v in self._violations.items() if k in self.names})
        self._restless = set(range(len(self.names)))
        self.indebted = any(margin.integrator.value for margin in self.margins)

    def count(self, excesses: list[float], planned: Array | None, certified: bool) -> bool:
        """Take a step with the `planned` margins. Return whether it ended in a violation."""
        self._steps += 1
        violated = [index for index, excess in enumerate(excesses) if excess > 0]
        for index in violated:
            self._violations[self.names[index]] += 1
        self.indebted = False
        for index in self._restless.union(violated):
            margin = self.margins[index]
            size = 0.0 if planned is None else planned.item(index)
            margin.count(excesses[index], size, certified)
            (self._restless.discard if margin.is_quiet else self._restless.add)(index)
            self.indebted |= margin.integrator.value > 0
        return bool(violated)

    def guess_from(self, planned: Array) -> None:
        """Take the margins of a plan that rests on the learner's guess at the noise as guesses."""
        for margin, size in zip(self.margins, planned.tolist(), strict=True):
            margin.guess = margin.guess or size

    def excuse(self) -> None:
        """Note a jump of the state, which no margin could have covered."""
        for margin in self.margins:
            margin.excuse()
        self._restless = set(range(len(self.names)))

    def forget(self) -> None:
        """Drop what the errors so far have shown, since a model that is gone caused them."""
        self._errors = []
        self._deviations = []
        for margin in self.margins:
            margin.forget()
            margin.needed = 0.0

    def add(self, errors: Array, deviations: Array) -> None:
        """Take each constraint's error in one step, and the deviation that the plan expected."""
        self._errors.append(errors)
        self._deviations.append(deviations)

    def settle(self) -> None:
        """Hand the margins what was added. Doing so for many steps at once keeps each short."""
        if self._errors:
            columns = np.transpose(self._errors), np.transpose(self._deviations)
            for margin, errors, deviations in zip(self.margins, *columns, strict=True):
                margin.learn(errors, deviations)
        self._errors = []
        self._deviations = []

    def replay(self, closed: Array, normals: Array) -> None:
        """Give each margin that has few samples the errors that the window's residuals leave.

        Those obey e⁺ = `closed` e + w, and move each constraint by its row of `normals`. That
        serves a stored window, a new constraint, and the first residuals, which no error carries.
        """
        chosen = [k for k, each in enumerate(self.margins) if len(each.samples) <= LEAST_SAMPLES]
        history = self._learner.history
        if not (chosen and len(history.missed)):
            return
        residuals = history.evened()
        size = residuals.shape[1]
        errors = response(closed, np.pad(residuals, ((0, 0), (0, len(closed) - size))))
        spread = settled_covariance(closed, residuals.T @ residuals / len(residuals))
        if len(unexplained := history.unexplained.in_order()):
            errors[-len(unexplained) :, :size] += unexplained
            spread[:size, :size] += unexplained.T @ unexplained / len(unexplained)
        for index in chosen:
            normal = normals[index]
            self.margins[index].forget()
            self.margins[index].learn(errors.dot(normal), abs(normal @ spread @ normal) ** 0.5)

    def stiffen(self, multipliers: Array | None, deviations: Array) -> None:
        """Move each stiffness on, for a plan with these `multipliers` and `deviations`."""
        for index, (stiffness, margin) in enumerate(zip(self.stiffness, self.margins, strict=True)):
            if stiffness.take(None if multipliers is None else multipliers.item(index)):
                size = max(float(margin.rule.learned(deviations.item(index))), margin.least)
                stiffness.update(size, margin.samples.in_order()[:, 0], margin.samples.written)

    def rule(self) -> MarginRule:
        """Return the rule of all the margins, with a row for each."""
        rules = [margin.rule for margin in self.margins]
        if (fixed := self._learner.fixed) is not None:
            sizes = fixed if isinstance(fixed, Mapping) else dict.fromkeys(self.names, fixed)
            rules = [
                MarginRule(0.0, sizes.get(name, 0.0), 0.0, 1.0, 0.0, margin.least)
                for name, margin in zip(self.names, self.margins, strict=True)
            ]
        return MarginRule(*np.reshape(rules, (-1, len(MarginRule._fields))).T[:, :, None])

    def warning(self, why: str) -> str:
        """Return which levels are lost, if any are."""
        if not (lost := [k for k in self._restless if self.margins[k].integrator.lost]):
            return ""
        return "; ".join([self.margins[k].warning(self.names[k], why) for k in sorted(lost)])

    def violation_rates(self) -> dict[str, float]:
        rates = dict.fromkeys(self.names, 0.0)
        for name, count in self._violations.items():
            rates[name] = count / max(self._steps - self._since[name], 1)
        return rates


def _first_multiple(alpha: float, samples: int) -> float:
    """Return a margin in deviations, until a plan has shown how residuals become errors."""
    if not samples:
        return GUESSED_DEVIATIONS
    normal = NormalDist()
    level = max(alpha, 1 / WINDOW**2)
    return normal.pdf(normal.inv_cdf(level)) / level if level < 1 else 0.0
