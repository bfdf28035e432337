"""The problem in force, and a changed one that waits to become feasible, but not for ever."""

import math

import numpy as np

from drmpc_ros.control.jobs import Answer
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.planner import require_plausible

# A change waits this many horizons for the state to come nearer to meeting it.
PATIENCE = 2
_PENDING = "the change is pending: the old settings stay in force"


class Revisions:
    """`note` says why the latest change is not in force, and `refusal` why it never will be.

    Once a change is `urgent`, it takes over at the next solve even if that means recovery.
    `to_try` has the problems by revision, newest first, and `horizons` the range of theirs.
    `limits` are the newest input limits, which hold from the moment that they are set.
    """

    def __init__(self, problem: Problem) -> None:
        self.in_force, self.number, self.note, self.refusal = problem, 0, "", ""
        self.urgent = False
        self._latest = 0
        self._waiting: Problem | None
        self._wait_for(None)
        self._waited: int | None = None
        self._nearest: dict[str, tuple[float, float]] = {}

    @property
    def pending(self) -> bool:
        """Whether a change was accepted, and is not yet in force."""
        return self._waiting is not None

    def check(self, problem: Problem) -> None:
        """Raise an InputError if `problem` cannot take over. This is quick, and builds nothing."""
        old, new = (
            {**each.plant_data(), "method": each.method, "model.angles": each.system.angles}
            for each in (self.in_force, problem)
        )
        changed = [key for key in old | new if not np.array_equal(old.get(key), new.get(key))]  # type: ignore[arg-type]
        if changed:
            raise InputError(f"{', '.join(changed)} cannot change while the controller runs.")
        require_plausible(problem)

    def propose(self, problem: Problem) -> None:
        # A stream of changes must not keep the old problem in force, so the wait goes on.
        if self._waiting is None:
            self._waited, self._nearest = None, {}
        old, new = self.in_force.limits, problem.limits
        self.urgent |= bool(
            (new.min > old.min).any()
            or (new.max < old.max).any()
            or (new.rate_max < old.rate_max).any()
            or not np.array_equal(new.faces, old.faces)  # type: ignore[arg-type]
        )
        self._latest, self.refusal = self._latest + 1, ""
        self._wait_for(problem)
        self.note = f"{_PENDING} while it is built"

    def advance(self, state: Array) -> None:
        """Count a period of waiting, unless `state` has come nearer to the new constraints."""
        if self._waiting is None or self._waited is None:
            return
        self._waited += 1
        for constraint in self._waiting.constraints:
            if 0 < (excess := float(constraint.excess(state))) < math.inf:
                first, nearest = self._nearest.setdefault(constraint.name, (excess, excess))
                if excess < nearest - 0.05 * first:
                    self._nearest[constraint.name], self._waited = (first, excess), 0
        self.urgent |= self._waited >= PATIENCE * self.in_force.horizon

    def review(self, answer: Answer) -> None:
        """Note what became of the waiting problem in this answer."""
        if self._waiting is None:
            return
        if reason := dict(answer.refusals).get(self._latest):
            self.urgent, self.refusal = False, reason
            self._wait_for(None)
            self.note = f"the change was refused, and the old settings stay in force: {reason}"
            return
        self._waited = self._waited or 0
        if answer.revision == self.number and not answer.built:
            self.note = f"{_PENDING} until it is feasible"

    def adopt(self, revision: int, problem: Problem) -> None:
        """Put another revision in force."""
        self.number, self.in_force = revision, problem
        if revision == self._latest and self._waiting is not None:
            self._waiting, self.urgent, self.note = None, False, ""
        self._wait_for(self._waiting)

    def _wait_for(self, problem: Problem | None) -> None:
        self._waiting = problem
        waiting = {} if problem is None else {self._latest: problem}
        self.to_try = {**waiting, self.number: self.in_force}
        horizons = [each.horizon for each in self.to_try.values()]
        self.horizons = min(horizons), max(horizons)
        self.limits = (problem or self.in_force).limits
