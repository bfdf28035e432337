"""Keep each risk level whatever the disturbance does, by watching the states themselves.

Two rules widen a margin beyond the learned one. The first follows the size of the recent errors,
and usually acts alone. The second follows each constraint's debt, and carries the proof.
"""

from collections.abc import Collection
from math import sqrt
from operator import add, neg

import numpy as np
from scipy.linalg import block_diag

from drmpc_ros.ambiguity.debt import Account
from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.model.arrays import ONE, Array
from drmpc_ros.model.constraints import HalfSpace, Quadratic
from drmpc_ros.model.problem import Problem

# The weight of the newest error in the running mean square.
FORGETTING = 0.001
_KEPT = 1 - FORGETTING


class Guard:
    """`floors` has the least margin of each half-space that needs more than was learned.

    `support_only` asks for plans that use no learned set, on behalf of a quadratic constraint.
    """

    def __init__(self) -> None:
        self.floors: dict[str, float] = {}
        self.support_only = False
        self._steps = 0
        self._accounts: dict[str, Account] = {}
        self._indebted: dict[str, Account] = {}
        self._violated: dict[str, Account] = {}
        # For each half-space, the running mean square of the error's part above its mean.
        self._names: tuple[str, ...] = ()
        self._squares: list[float] = []
        # The error that no plan chooses, and the dynamics under which it has built up.
        self._error: Array = np.zeros(0)
        self._dynamics: Array = np.zeros(0)

    def watch(self, problem: Problem, margins: Margins) -> None:
        """Take up another problem. A constraint that keeps its name keeps its history."""
        old = self._accounts
        self._accounts = {}
        rows = {}
        self._quadratics: list[Quadratic] = []
        for each in problem.constraints:
            assert isinstance(each, HalfSpace | Quadratic)
            account = self._accounts[each.name] = old.get(each.name, Account(self._steps))
            account.describe(each, problem.system.E * problem.support, problem.horizon)
            if isinstance(each, HalfSpace):
                rows[each.name] = np.append(each.a, -each.b)
            else:
                self._quadratics.append(each)
        self._indebted = {name: each for name, each in self._accounts.items() if each.debt}
        self._violated = {name: each for name, each in self._accounts.items() if each.violations}

        squares = dict(zip(self._names, self._squares, strict=True))
        self._names = margins.names
        self._squares = [squares.get(name, 0.0) for name in self._names]
        levels = [self._accounts[name].constraint.alpha for name in self._names]
        self._odds = [(1 - alpha) / alpha if alpha else 0.0 for alpha in levels]
        excess = np.reshape([rows[name] for name in self._names], (-1, problem.system.n_states + 1))
        # From [e; sample; state; 1] to e⁺, its effects above their mean, and the largest excesses.
        moves = np.vstack([margins.error, margins.normals @ margins.error])
        self._map = block_diag(moves, excess)
        self._excess = excess
        if not np.array_equal(margins.error, self._dynamics):
            self._dynamics = margins.error
            self._error = np.zeros(len(margins.error))
        self._compare_with(margins, None)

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
        None if the step was not certified. `uncertainty` is as in `BoundedKnowledge`.
        """
        self._steps += 1
        if margins is not self._margins or uncertainty is not self._uncertainty:
            self._compare_with(margins, uncertainty)
        values = self._map.dot(np.concatenate([self._error, sample, state, ONE]))
        size = len(self._error)
        count = len(self._names)
        self._error = values[:size]
        numbers = values[size:].tolist()
        aboves = numbers[:count]
        risks = numbers[count:]

        # The first rule.
        squares = self._squares
        self.floors = {}
        for index, name, odds, base, learned in self._terms:
            square = _KEPT * squares[index]
            above = aboves[index]
            squares[index] = square = square + FORGETTING * above * above if above > 0 else square
            if (floor := base + sqrt(odds * square)) > learned:
                self.floors[name] = floor
        # The second rule, unless there is nothing to count.
        if self._indebted or (risks and max(risks) > 0):
            for index, name, _, _, learned in self._terms:
                hidden = self._unseen[index]
                account = self._count(name, risks[index] - hidden, hidden, robust)
                floor = account.widened(self.floors.get(name, learned), margins.hard[index])
                if floor > learned:
                    self.floors[name] = floor

        used = 0.0
        for each in self._quadratics:
            used = max(used, self._count(each.name, float(each.excess(state)), 0.0, robust).used)
        self.support_only = used >= (0.5 if self.support_only else 1.0)

    def objection(self, robust: Collection[str]) -> str:
        """Return why a step that holds only `robust` for every disturbance is not certified."""
        for name, account in self._indebted.items():
            if account.overdrawn and name not in robust:
                return f"{name} was violated too often, and its hard margin is not yet in force"
        return ""

    def violation_rates(self) -> dict[str, float]:
        """Return by constraint the share of the measured states that violated it."""
        rates = dict.fromkeys(self._accounts, 0.0)
        for name, account in self._violated.items():
            rates[name] = account.violations / (self._steps - account.since)
        return rates

    def _compare_with(self, margins: Margins, uncertainty: Array | None) -> None:
        """Lay out what the rules need of these margins."""
        self._margins = margins
        self._uncertainty = uncertainty
        unseen = margins.unseen
        if uncertainty is not None:
            unseen = (np.linalg.norm(self._excess[:, :-1] @ uncertainty, axis=1) + unseen).tolist()
        self._unseen = unseen
        bases = map(add, margins.mean, unseen)
        largest = (self._excess[:, -1] + unseen).tolist()
        self._map[len(self._error) :, -1] = [*map(neg, margins.mean), *largest]
        indices = range(len(unseen))
        self._terms = list(
            zip(indices, self._names, self._odds, bases, margins.learned, strict=True)
        )

    def _count(
        self, name: str, excess: float, hidden: float, robust: Collection[str] | None
    ) -> Account:
        account = self._accounts[name]
        account.count(excess, hidden, robust is not None, name in (robust or ()))
        if account.violations:
            self._violated[name] = account
        if account.debt:
            self._indebted[name] = account
        else:
            self._indebted.pop(name, None)
        return account
