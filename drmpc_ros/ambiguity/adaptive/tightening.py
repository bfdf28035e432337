"""Each constraint's margin and its count of violations, under the adaptive method."""

from collections import Counter, deque
from collections.abc import Mapping
from functools import reduce

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.margin import ViolationIntegrator, calmed_margins, lately
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace

# The first margin is this share of the distance to the bound. It halves in so many samples.
START_SHARE, START_SAMPLES = 0.2, 10
# After n samples it is at most this number over n, times the largest error seen.
START_CAUTION = 100
# A learned margin falls only while its debt is less than this.
TRUSTED_DEBT = 8.0
# A debt widens a margin past this many times the largest recent error only by way of its floor.
# A slow plant is violated many times in a row, and would else be thrown far back.
AMPLE = 2.5
# The least margin, as a share of the starting distance or of the bound, and at most of one unit.
# The second is for what is linearised, which shifts a little from plan to plan.
FLOOR, LINEARISED_FLOOR = 1e-6, 1e-3


class ConstraintTightening:
    """`margins` follow the constraints `names`. A curved one's is a distance along its gradient.

    `normals` are those of the latest `refresh`. A constraint that keeps its name in a new problem
    keeps its history. The ledger is `indebted` while a debt widens a margin.
    """

    def __init__(self, learner: ErrorLearner) -> None:
        self._learner, self._steps, self.indebted = learner, 0, False
        self._violations: Counter[str] = Counter()
        self._since: dict[str, int] = {}
        self._starts: dict[str, list[float]] = {}
        self.constraints: tuple[Constraint, ...] = ()
        self.names: tuple[str, ...] = ()
        self._held: dict[str, float] = {}
        # Each step at which the margins changed, with what they became, and the least of those.
        self._earlier: deque[tuple[int, Array]] = deque()
        self._least: Array | None = None

    def watch(self, constraints: tuple[Constraint, ...], state: Array) -> None:
        """Take up these constraints, from `state`. Call `refresh` next."""
        names = tuple(each.name for each in constraints)
        if names != self.names:
            self._earlier.clear()
        self.constraints, self.names = constraints, names
        flat = [each if isinstance(each, HalfSpace) else None for each in constraints]
        self._curved = [index for index, each in enumerate(flat) if each is None]
        none = np.zeros(len(state))
        self.normals = np.reshape([each.a if each else none for each in flat], (-1, len(state)))
        self._bounds = np.array([each.b if each else 0.0 for each in flat])
        self._levels = np.array([each.alpha for each in constraints])
        self._held = {name: self._held.get(name, 0.0) for name in self.names}
        self._since = {name: self._since.get(name, self._steps) for name in self.names}
        self._violations = Counter({k: v for k, v in self._violations.items() if k in self.names})
        distances = np.nan_to_num(-self.excesses(state, None), nan=0.0, posinf=0.0).clip(0.0)
        floors = np.maximum(distances, np.where(self._bounds, np.abs(self._bounds), 1.0)).clip(0, 1)
        exact = self._learner.system.linear is not None
        floors *= [FLOOR if exact and each else LINEARISED_FLOOR for each in flat]
        found = zip(self.names, np.c_[START_SHARE * distances, floors].tolist(), strict=True)
        self._starts = {name: self._starts.get(name, start) for name, start in found}
        self._start, self.floors = np.reshape(list(self._starts.values()), (-1, 2)).T

    def excesses(self, state: Array, bounds: Mapping[str, float] | None) -> Array:
        """Return by how much `state` passes each constraint. `bounds` replace those by name."""
        found = self.normals.dot(state) - self._bounds
        for index in self._curved:
            each = self.constraints[index]
            slope = np.linalg.norm(gradient := each.gradient(state))
            if 0 < slope < np.inf:
                self.normals[index] = gradient / slope
            found[index] = each.excess(state) / (slope if slope > 0 else 1.0)
        for index, each in enumerate(self.constraints) if bounds else ():
            if bounds and each.name in bounds and isinstance(each, HalfSpace):
                found[index] = each.a.dot(state) - bounds[each.name]
        return found

    def count(self, excesses: Array, certified: bool) -> bool:
        """Take the step that ended with these `excesses`, and say if it calls for a refresh.

        It does if it passed a margin that seemed ample. A repayment shows at the next one.
        """
        self._steps += 1
        if not (self.indebted or any(each > 0 for each in excesses.tolist())):
            return False
        violated = (excesses > 0).tolist()
        for name, debt, broken in zip(self.names, self._debts, violated, strict=True):
            if broken or debt.value:
                self._violations[name] += broken
                debt.count(broken, certified)
        if True not in violated:
            return False
        self._widen()
        return bool((self.margins >= self._ample)[violated].any())

    def refresh(self, spread: Array | None) -> None:
        """Work the margins out from the errors. `spread` is the first guess's 9·cov(e), if any."""
        learner, (learned, largest) = self._learner, np.zeros((2, len(self.names)))
        errors = self.normals @ learner.in_order(learner.errors).T
        self._debts = [
            learner.debts.setdefault(name, ViolationIntegrator(0.0)) for name in self.names
        ]
        for debt, level in zip(self._debts, self._levels.tolist(), strict=True):
            debt.alpha = level
        for level in set(self._levels.tolist()):
            ours = self._levels == level
            learned[ours] = calmed_margins(errors[ours], level)
            largest[ours] = np.abs(errors[ours, -lately(level) :]).max(axis=1, initial=0.0)
        start, count = self._start, errors.shape[1]
        if spread is not None:
            start = np.sqrt(np.abs(np.sum(self.normals @ spread * self.normals, axis=1)))
        start = start * START_SAMPLES / (START_SAMPLES + count)
        if count:
            start = np.minimum(start, START_CAUTION / count * largest)
        # Whoever caused a large debt may only be waiting for the window to forget.
        for index, (name, debt) in enumerate(zip(self.names, self._debts, strict=True)):
            held = 0.0 if debt.value < TRUSTED_DEBT else self._held[name]
            learned[index] = self._held[name] = max(learned.item(index), held)
        self._learned = np.maximum(np.maximum(learned, start), self.floors)
        self._ample = np.maximum(self._learned, AMPLE * largest)
        self._widen()

    def least(self, steps: int) -> Array:
        """Return the least that each margin has been in the last `steps` steps."""
        while len(self._earlier) > 1 and self._earlier[1][0] <= self._steps - steps:
            self._earlier.popleft()
            self._least = None
        if self._least is None:
            self._least = reduce(np.minimum, (margins for _, margins in self._earlier))
        return self._least

    def violation_rates(self) -> dict[str, float]:
        rates = dict.fromkeys(self.names, 0.0)
        for name, count in self._violations.items():
            rates[name] = count / max(self._steps - self._since[name], 1)
        return rates

    def _widen(self) -> None:
        self.indebted = any(debt.value for debt in self._debts)
        factors = np.array([debt.factor for debt in self._debts])
        self.margins = np.maximum(
            np.minimum(self._learned * factors, self._ample), self.floors * factors
        )
        if isinstance(fixed := self._learner.fixed, Mapping):
            self.margins = np.maximum([fixed.get(name, 0.0) for name in self.names], self.floors)
        elif fixed is not None:
            self.margins = np.maximum(fixed, self.floors)
        self._earlier.append((self._steps, self.margins))
        self._least = None
