"""The problem in force, and a changed one that waits to take over.

A change that narrows a limit or tightens a constraint takes over at the next solve, even if that
means recovery. Any other waits until it is feasible, but not for ever.
"""

from collections.abc import Container

import numpy as np

from drmpc_ros.control.jobs import Answer
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace, InputLimits, Quadratic
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.planner import require_plausible

# A change that tightens nothing waits this many horizons to become feasible.
PATIENCE = 2
_PENDING = "the change is pending: the old settings stay in force"


class Revisions:
    """`note` says why the latest change is not in force, and `refusal` why it never will be.

    Once a change is `urgent`, it takes over at the next solve. `to_try` has the problems by
    revision, from the `newest` on. `tightened` has the newest constraints that ask for more than
    was in force at some time since the last certified step.
    """

    def __init__(self, problem: Problem) -> None:
        self.in_force = problem
        self.number = self._latest = 0
        self.note = self.refusal = ""
        self.urgent = False
        self.tightened: list[Constraint] = []
        self._waited: int | None = None
        self._waiting: Problem | None
        self._wait_for(None)

    @property
    def limits(self) -> InputLimits:
        """The newest input limits, which hold from the moment that they are set."""
        return self.newest.limits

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
            self._waited = None
        old = self.in_force
        self.urgent |= _narrower(old.limits, problem.limits) or bool(_tighter(old, problem))
        self._latest = self._latest + 1
        self.refusal = ""
        self._wait_for(problem)
        self.note = f"{_PENDING} while it is built"

    def advance(self, certified: bool) -> None:
        """Begin a period, after a step that was `certified` or not."""
        if certified and self.tightened:
            self.tightened = _tighter(self.in_force, self.newest)
        if self._waiting is not None and self._waited is not None:
            self._waited += 1
            self.urgent |= self._waited >= PATIENCE * self.in_force.horizon

    def objection(self, state: Array, sent: Array, forecast: Container[str]) -> Doubt | None:
        """Return why the step from `state` may break a `tightened` constraint, if it may.

        `sent` has the latest commands, from this step's on. A `forecast` replaces the named bounds.
        """
        unplanned = _tighter(self.in_force, self.newest)
        for each in self.tightened:
            on_the_state = not (each.name in forecast or each.has_inputs or each.has_signals)
            if on_the_state and each.excess(state) > 0:
                return Doubt(Cause.NEW_LIMITS, f"{each.name} has been moved past the state")
            if each in unplanned and not _holds_for_a_step(each, self.in_force, state, sent):
                text = f"{each.name} has been tightened, and there is no plan within it yet"
                return Doubt(Cause.NEW_LIMITS, text)
        return None

    def review(self, answer: Answer) -> None:
        """Note what became of the waiting problem in this answer."""
        if self._waiting is None:
            return
        if reason := dict(answer.refusals).get(self._latest):
            self.urgent = False
            self.refusal = reason
            self._wait_for(None)
            self.note = f"the change was refused, and the old settings stay in force: {reason}"
            return
        self._waited = self._waited or 0
        if answer.revision == self.number and not answer.built:
            self.note = f"{_PENDING} until it is feasible"

    def adopt(self, revision: int, problem: Problem) -> None:
        """Put another revision in force."""
        self.number = revision
        self.in_force = problem
        if revision == self._latest and self._waiting is not None:
            self._waiting = None
            self.urgent = False
            self.note = ""
        self._wait_for(self._waiting)

    def _wait_for(self, problem: Problem | None) -> None:
        self._waiting = problem
        waiting = {} if problem is None else {self._latest: problem}
        self.to_try = {**waiting, self.number: self.in_force}
        horizons = [each.horizon for each in self.to_try.values()]
        self.shortest_horizon = min(horizons)
        self.longest_horizon = max(horizons)
        self.newest = problem or self.in_force
        names = {each.name for each in (*self.tightened, *_tighter(self.in_force, self.newest))}
        self.tightened = [each for each in self.newest.constraints if each.name in names]


def _narrower(old: InputLimits, new: InputLimits) -> bool:
    return bool(
        (new.min > old.min).any()
        or (new.max < old.max).any()
        or (new.rate_max < old.rate_max).any()
        or not np.array_equal(new.faces, old.faces)  # type: ignore[arg-type]
    )


def _tighter(old: Problem, new: Problem) -> list[Constraint]:
    """Return the constraints of `new` that their namesakes in `old` do not imply."""
    before = {each.name: each for each in old.constraints}
    return [each for each in new.constraints if not _implies(before.get(each.name), each)]


def _implies(old: Constraint | None, new: Constraint) -> bool:
    if old is new or (isinstance(new, HalfSpace) and new.b == np.inf):
        return True
    if old is None or old.alpha > new.alpha:
        return False
    if isinstance(old, HalfSpace) and isinstance(new, HalfSpace):
        return np.array_equal(old.a, new.a) and old.b <= new.b
    if isinstance(old, Quadratic) and isinstance(new, Quadratic):
        alike = np.array_equal(old.G, new.G) and np.array_equal(old.g, new.g)
        return alike and old.gamma >= new.gamma
    if isinstance(old, Expression) and isinstance(new, Expression):
        return old.function is new.function and old.parameters == new.parameters
    return False


def _holds_for_a_step(constraint: Constraint, problem: Problem, state: Array, sent: Array) -> bool:
    """Whether the next state meets it for every disturbance. That takes a bound and no sensor."""
    if problem.method == "adaptive" or problem.sensor is not None:
        return False
    system = problem.linear
    reach = problem.system.E * problem.support
    expected = system.step(state, sent[system.delay_steps], np.zeros(system.n_disturbances))
    worst = constraint.excess(expected) + np.linalg.norm(constraint.gradient(expected) @ reach)
    if isinstance(constraint, Quadratic):
        worst += np.linalg.norm(reach.T @ constraint.G @ reach, 2)
    return bool(worst <= 0)
