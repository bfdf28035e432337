"""Keep each risk level whatever the disturbance does, by watching the states themselves.

Two rules widen a margin beyond the learned one. The first follows the size of the recent errors,
and usually acts alone. The second counts violations against a budget, and carries the proof in
docs/guarantees.md.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.model.problem import Problem

# The weight of the newest error in the running mean square.
FORGETTING = 0.001
# Each certified step pays back this share of alpha.
REPAYMENT = 0.75
# The margin is the hard one once the debt is as many violations as this many steps allow.
CREDIT_STEPS, LEAST_CREDIT = 500, 4.0
# A constraint counts as violated past this share of one disturbance's reach.
ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Margins:
    """What one ambiguity set gives for the half-spaces `names`, in the units of each one's b.

    The error that no plan chooses obeys e⁺ = `error` @ [e; sample], and `normals` @ e is its
    effect on each half-space. That effect has the `mean`, and never exceeds `hard`. `unseen` is
    the part of each margin that covers the estimation error.
    """

    names: tuple[str, ...]
    hard: list[float]
    unseen: list[float]
    error: Array
    normals: Array
    learned: list[float]
    mean: list[float]

    def raised(self, floors: dict[str, float]) -> list[float]:
        """Return the learned margins, each lifted to its floor but not past the hard one."""
        if not floors:
            return self.learned
        each = zip(self.names, self.learned, self.hard, strict=True)
        return [min(max(learned, floors.get(name, learned)), hard) for name, learned, hard in each]


def allowance(alpha: float, horizon: int) -> float:
    """Return C, such that any T certified steps end in at most 0.75 alpha T + C violations."""
    return _credit(alpha) + 2 * horizon + 1


def _credit(alpha: float) -> float:
    return max(CREDIT_STEPS * alpha, LEAST_CREDIT)


class _Record:
    """One constraint's history. `debt` is its violations less the repayments, and never below 0."""

    __slots__ = ("constraint", "debt", "odds", "rounding", "since", "square", "violations")

    def __init__(self, since: int) -> None:
        self.since, self.violations, self.debt, self.square = since, 0, 0.0, 0.0

    def describe(self, constraint: Constraint, reach: Array) -> None:
        self.constraint = constraint
        self.odds = (1 - constraint.alpha) / constraint.alpha if constraint.alpha else 0.0
        slope = constraint.a if isinstance(constraint, HalfSpace) else constraint.g
        self.rounding = ROUNDING * float(np.abs(slope @ reach).sum()) + 1e-12
        if not isinstance(constraint, HalfSpace):
            self.rounding += ROUNDING * abs(constraint.gamma)


class Guard:
    """`floors` has the least margin of each half-space that needs more than was learned.

    `support_only` asks for plans that use no learned set, on behalf of a quadratic constraint.
    """

    def __init__(self) -> None:
        self.floors: dict[str, float] = {}
        self.support_only = False
        self._records: dict[str, _Record] = {}
        self._overdrawn: list[str] = []
        self._steps = 0

    def watch(self, problem: Problem, margins: Margins) -> None:
        """Take up another problem. A constraint that keeps its name keeps its history."""
        old, self._records, self._horizon = self._records, {}, problem.horizon
        for constraint in problem.constraints:
            record = self._records[constraint.name] = old.get(constraint.name, _Record(self._steps))
            record.describe(constraint, problem.system.E * problem.radius)
        self._linear = [self._records[name] for name in margins.names]
        self._quadratic = [
            each for each in self._records.values() if not isinstance(each.constraint, HalfSpace)
        ]
        spaces = [each for each in problem.constraints if isinstance(each, HalfSpace)]
        named = {each.name: np.append(each.a, -min(each.b, 1e300)) for each in spaces}
        self._excess = np.reshape(
            [named[name] for name in margins.names], (-1, problem.system.n_states + 1)
        )
        # [e; sample; state; 1] to e⁺, its effects, and each half-space's excess.
        moves = np.vstack([margins.error, margins.normals @ margins.error])
        self._map = np.block(
            [
                [moves, np.zeros((len(moves), self._excess.shape[1]))],
                [np.zeros((len(self._excess), moves.shape[1])), self._excess],
            ]
        )
        self._error = [0.0] * len(margins.error)
        self._overdrawn = [name for name in self._overdrawn if name in self._records]

    def observe(
        self,
        state: Array,
        sample: Array,
        margins: Margins,
        robust: Collection[str] | None,
        uncertainty: Array | None = None,
    ) -> None:
        """Take a measured `state`, and the `sample` that the states say led to it.

        `robust` names the constraints that were held for every disturbance in that step, and is
        None if the step was not certified. `uncertainty` is as in `Planner.solve`.
        """
        self._steps += 1
        values = self._map.dot([*self._error, *sample.tolist(), *state.tolist(), 1.0]).tolist()
        size, count = len(self._error), len(self._linear)
        self._error, self._overdrawn, self.floors = values[:size], [], {}
        unseen = margins.unseen
        if uncertainty is not None:
            unseen = (np.linalg.norm(self._excess[:, :-1] @ uncertainty, axis=1) + unseen).tolist()
        effects, excesses = values[size : size + count], values[size + count :]
        for record, effect, excess, hidden, mean, learned, hard in zip(
            self._linear, effects, excesses, unseen, margins.mean, margins.learned, margins.hard,
            strict=True,
        ):  # fmt: skip
            above = effect - mean
            record.square += FORGETTING * ((above * above if above > 0 else 0.0) - record.square)
            room = learned - mean - hidden
            if record.debt or excess + hidden > 0 or record.square * record.odds > room * room:
                self._count(record, excess, hidden, robust)
                floor = mean + hidden + math.sqrt(record.square * record.odds)
                share = 2 * record.debt / _credit(record.constraint.alpha) - 1
                if share > 0:
                    least = max(floor, learned)
                    floor = math.inf if share >= 1 else least + share * max(hard - least, 0.0)
                if floor > learned:
                    self.floors[record.constraint.name] = floor
        if self._quadratic:
            self._observe_quadratics(state, robust)

    def objection(self, robust: Collection[str]) -> str:
        """Return why a step that holds only `robust` for every disturbance is not certified."""
        for name in self._overdrawn:
            if name not in robust:
                return f"{name} was violated too often, and its hard margin is not yet in force"
        return ""

    def violation_rates(self) -> dict[str, float]:
        """Return by constraint the share of the measured states that violated it."""
        steps = self._steps
        return {
            name: (each.violations and each.violations / (steps - each.since)) or 0.0
            for name, each in self._records.items()
        }

    def _observe_quadratics(self, state: Array, robust: Collection[str] | None) -> None:
        for record in self._quadratic:
            self._count(record, float(record.constraint.excess(state)), 0.0, robust)
        used = max(each.debt / _credit(each.constraint.alpha) for each in self._quadratic)
        self.support_only = used >= (0.5 if self.support_only else 1.0)

    def _count(
        self, record: _Record, excess: float, hidden: float, robust: Collection[str] | None
    ) -> None:
        """With a sensor, a step is a debt if the true state *may* have been in violation."""
        name, alpha = record.constraint.name, record.constraint.alpha
        record.violations += excess > record.rounding
        if robust is not None and alpha:
            owed = excess + hidden > record.rounding and name not in robust
            record.debt = max(record.debt + owed - REPAYMENT * alpha, 0.0)
        if record.debt >= allowance(alpha, self._horizon) - 1:
            self._overdrawn.append(name)
