"""Keep each risk level whatever the disturbance does, by watching the states themselves.

Two rules widen a margin beyond the learned one. The first follows the size of the recent errors,
and usually acts alone. The second follows each constraint's debt, and carries the proof.
"""

import math
from collections.abc import Collection
from operator import gt

import numpy as np
from scipy.linalg import block_diag

from drmpc_ros.ambiguity.debt import Account
from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.model.arrays import ONE, Array
from drmpc_ros.model.constraints import HalfSpace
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
        self.support_only, self._steps = False, 0
        self._accounts: dict[str, Account] = {}
        # For each half-space, the running mean square of the error's part above its mean.
        self._names: tuple[str, ...] = ()
        self._squares: list[float] = []
        self._review()

    def watch(self, problem: Problem, margins: Margins) -> None:
        """Take up another problem. A constraint that keeps its name keeps its history."""
        old, self._accounts, rows = self._accounts, {}, {}
        self._quadratic: list[Account] = []
        for each in problem.constraints:
            account = self._accounts[each.name] = old.get(each.name, Account(self._steps))
            account.describe(each, problem.system.E * problem.support, problem.horizon)
            if isinstance(each, HalfSpace):
                rows[each.name] = np.append(each.a, -each.b)
            else:
                self._quadratic.append(account)
        squares, self._names = dict(zip(self._names, self._squares, strict=True)), margins.names
        self._squares = [squares.get(name, 0.0) for name in self._names]
        width = problem.system.n_states + 1
        self._excess = np.reshape([rows[name] for name in self._names], (-1, width))
        # From [e; sample; state; 1] to e⁺, its effects above their mean, and the largest excesses.
        moves = np.vstack([margins.error, margins.normals @ margins.error])
        self._map, self._error = block_diag(moves, self._excess), np.zeros(len(margins.error))
        self._compare_with(margins)
        self._review()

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
        if margins is not self._margins:
            self._compare_with(margins)
        values = self._map.dot(np.concatenate([self._error, sample, state, ONE]))
        size, count = len(self._error), len(self._names)
        self._error, numbers = values[:size], values[size:].tolist()
        aboves, risks = numbers[:count], numbers[count:]
        self._squares = [
            _KEPT * square + FORGETTING * above * above if above > 0 else _KEPT * square
            for square, above in zip(self._squares, aboves, strict=True)
        ]
        if (
            self._busy
            or self._quadratic
            or uncertainty is not None
            or any(map(gt, self._squares, self._ceilings))
            or (risks and max(risks) > 0)
        ):
            self._apply_rules(state, robust, uncertainty)

    def objection(self, robust: Collection[str]) -> str:
        """Return why a step that holds only `robust` for every disturbance is not certified."""
        for name in self._overdrawn:
            if name not in robust:
                return f"{name} was violated too often, and its hard margin is not yet in force"
        return ""

    def violation_rates(self) -> dict[str, float]:
        """Return by constraint the share of the measured states that violated it."""
        rates = dict.fromkeys(self._accounts, 0.0)
        for name, account in self._violated:
            rates[name] = account.violations / (self._steps - account.since)
        return rates

    def _apply_rules(
        self, state: Array, robust: Collection[str] | None, uncertainty: Array | None
    ) -> None:
        excesses, unseen = self._excess.dot(np.append(state, 1.0)).tolist(), self._margins.unseen
        if uncertainty is not None:
            unseen = (np.linalg.norm(self._excess[:, :-1] @ uncertainty, axis=1) + unseen).tolist()
        margins, self.floors, certified, held = self._margins, {}, robust is not None, robust or ()
        for index, name in enumerate(self._names):
            account, learned = self._accounts[name], margins.learned[index]
            account.count(excesses[index], unseen[index], certified, name in held)
            spread = math.sqrt(self._squares[index] * account.odds)
            floor = max(margins.mean[index] + unseen[index] + spread, learned)
            # From half of the credit on, the margin moves to the hard one.
            if (share := 2 * account.used - 1) > 0:
                floor += share * max(margins.hard[index] - floor, 0.0) if share < 1 else math.inf
            if floor > learned:
                self.floors[name] = floor
        for account in self._quadratic:
            excess = float(account.constraint.excess(state))
            account.count(excess, 0.0, certified, account.constraint.name in held)
        used = max((account.used for account in self._quadratic), default=0.0)
        self.support_only = used >= (0.5 if self.support_only else 1.0)
        self._review()

    def _compare_with(self, margins: Margins) -> None:
        """Take up these margins, and the mean squares up to which they are wide enough."""
        self._margins, self._ceilings = margins, []
        largest = self._excess[:, -1] + margins.unseen
        self._map[len(self._error) :, -1] = [-mean for mean in margins.mean] + largest.tolist()
        each = zip(self._names, margins.learned, margins.mean, margins.unseen, strict=True)
        for name, learned, mean, unseen in each:
            odds = self._accounts[name].odds
            self._ceilings.append((learned - mean - unseen) ** 2 / odds if odds else math.inf)

    def _review(self) -> None:
        accounts = self._accounts.items()
        self._violated = [(name, each) for name, each in accounts if each.violations]
        self._overdrawn = [name for name, each in accounts if each.overdrawn]
        self._busy = bool(self.floors) or self.support_only or any(x.debt for _, x in accounts)
