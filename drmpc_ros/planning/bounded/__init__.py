"""The solve that the SDP and the tube share, for a linear model and a disturbance with a bound.

Each method says which variants of its program are worth trying, and solves one. The rest is here:
the margins that the learned set calls for, the targets, and what to do when the solver fails.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from drmpc_ros.ambiguity.knowledge import BoundedKnowledge
from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded.plan import BoundedPlan, Committed
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.plan import HandOver, Method, Policy, Request, Solution
from drmpc_ros.planning.preview import Wanted
from drmpc_ros.planning.target import Target, Targets

Variant = TypeVar("Variant")


class BackOffs(Protocol):
    def margins(self, ambiguity: AmbiguitySet) -> Margins:
        """Return what this set calls for."""

    def under(self, ambiguity: AmbiguitySet) -> dict[str, float]:
        """Return the learned margins by name."""


@dataclass(eq=False, slots=True)
class Task:
    """A request in the planner's terms. `origin` is the lifted state.

    `margins` is what the set calls for, and `wanted` has them as the guard has raised them.
    """

    origin: Array
    known: BoundedKnowledge
    margins: Margins
    wanted: list[float]
    hand_over: HandOver | None
    lead: int
    soft: bool


class Attempt(NamedTuple):
    """Solve with the target pulled in to within `reach`, and maybe with `careful` settings."""

    reach: float
    careful: bool = False


class BoundedPlanner(Method, Generic[Variant]):
    """A solve that fails goes down the `attempts`, which only help the solver with its numbers.

    It may call a feasible program infeasible, but only for a target that is `far`. Distances are
    in internal units.
    """

    back_offs: BackOffs
    attempts: tuple[Attempt, ...]
    far: float

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = Lifted(problem)
        self.target = Target(self.model)
        self._set: tuple[tuple[int, int], AmbiguitySet] | None = None
        self._margins: tuple[AmbiguitySet, Margins] | None = None
        self._report: _Report | None = None

    @property
    @abstractmethod
    def solver_seconds(self) -> float:
        """The time inside the solver, over all solves."""

    def plan(self, request: Request) -> Solution:
        known = request.knowledge
        reference = request.reference
        assert isinstance(known, BoundedKnowledge)
        # A set that came through a pipe is a new object, but its margins are known.
        name = known.epoch, known.ambiguity.count
        if self._set is None or self._set[0] != name:
            self._set = name, known.ambiguity
        known.ambiguity = self._set[1]
        origin = self.model.lift(request.state, request.sent)
        return self._solve(origin, known, reference, request.hand_over, request.soft)

    def solve(
        self,
        state: Array,
        ambiguity: AmbiguitySet,
        reference: Wanted | None = None,
        sent: Array | None = None,
        pins: HandOver | Array | None = None,
        soft: bool = False,
        floors: dict[str, float] | None = None,
        uncertainty: Array | None = None,
    ) -> Solution:
        """`plan`, from the parts of a request. `sent` is `input.safe` by default.

        `pins` is the hand-over, or for the SDP just its committed inputs.
        """
        if sent is None:
            sent = np.tile(self.problem.limits.safe, (self.model.memory, 1))
        if reference is None:
            reference = np.zeros(len(state))
        hand_over = Committed(pins) if isinstance(pins, np.ndarray) else pins
        known = BoundedKnowledge(ambiguity, 0, floors or {}, uncertainty, ambiguity.mean)
        return self._solve(self.model.lift(state, sent), known, reference, hand_over, soft)

    @abstractmethod
    def _targets(self, task: Task, reference: Wanted) -> Targets:
        """Return the targets of the cost."""

    @abstractmethod
    def _variants(self, task: Task) -> Iterable[Variant]:
        """Return the sets of constraints to try, from the best to the surest."""

    @abstractmethod
    def _try(
        self, task: Task, variant: Variant, targets: Targets, distance: float, careful: bool
    ) -> tuple[str, BoundedPlan | None]:
        """Solve once. Return the status, and the plan if it passes the method's own check."""

    def _solve(
        self,
        origin: Array,
        known: BoundedKnowledge,
        reference: Wanted,
        hand_over: HandOver | None,
        soft: bool,
    ) -> Solution:
        before = self.solver_seconds
        if self._margins is None or self._margins[0] is not known.ambiguity:
            self._margins = known.ambiguity, self.back_offs.margins(known.ambiguity)
        margins = self._margins[1]
        lead = hand_over.lead if hand_over else 0
        task = Task(origin, known, margins, margins.raised(known.floors), hand_over, lead, soft)
        targets = self._targets(task, reference)
        for variant in self._variants(task):
            status, plan = self._persist(task, variant, targets)
            if plan is not None:
                break
        return Solution(status, plan, self.solver_seconds - before)

    def _persist(
        self, task: Task, variant: Variant, targets: Targets
    ) -> tuple[str, BoundedPlan | None]:
        """Go down the attempts, until there is a plan or it is sure that there is none."""
        origin = task.origin
        tried = None
        whole = math.dist(targets.stages[-1, : self.model.n].tolist(), origin.tolist())
        for reach, careful in self.attempts:
            distance = min(whole, reach)
            if tried == (distance, careful):
                continue
            tried = distance, careful
            nearer = self.target.pulled_in(targets, origin, reach) if whole > reach else targets
            status, plan = self._try(task, variant, nearer, distance, careful)
            sure = status == "infeasible" and distance <= self.far and not task.soft
            if plan is not None or sure:
                break
        return status, plan

    def _plan_of(self, task: Task, policy: Policy, cost: float, kept: list[float]) -> BoundedPlan:
        """Return the plan of a `policy` that has `kept` these margins."""
        report = self._report
        if report is None or report.kept is not kept or report.margins is not task.margins:
            report = self._report = _Report(task.margins, kept)
        margins = task.margins, report.guarded and not task.soft, report.robust
        return BoundedPlan(policy, cost, task.soft, report.back_offs, task.known.mean, *margins)


class _Report:
    """What a plan says of the margins that it has `kept`."""

    def __init__(self, margins: Margins, kept: list[float]) -> None:
        self.margins = margins
        self.kept = kept
        self.back_offs = dict(zip(margins.names, kept, strict=True))
        each = list(zip(margins.names, kept, margins.learned, margins.hard, strict=True))
        self.guarded = any(level > learned + 1e-3 * hard for _, level, learned, hard in each)
        self.robust = frozenset([name for name, level, _, hard in each if level >= hard])
