"""What the SDP and the tube share: a lifted linear model, and a disturbance with a bound."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from drmpc_ros.ambiguity.knowledge import BoundedKnowledge
from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.plan import HandOver, Method, Plan, Policy, Request, Solution, Transition
from drmpc_ros.planning.preview import Course, Preview
from drmpc_ros.planning.target import Target

# Differences up to this size, in internal units, are rounding.
ROUNDING = 1e-4
_SOFTENED = Doubt(Cause.SOFTENED, "the constraints are softened, as no plan can meet them")


class LiftedPolicy(ABC):
    """A `Policy` whose `state` is lifted. A sample is w / radius, or the scaled innovation."""

    __slots__ = ()
    model: Any
    state: Any
    command: Any

    @abstractmethod
    def followed(self, sample: Array, state: Array) -> Any:
        """Return the policy one step later. It stays feasible if the sample explains `state`."""

    @abstractmethod
    def moved_to(self, state: Array) -> Any:
        """Return the policy from another state, with the difference fed back."""

    @abstractmethod
    def path(self, mean: Array) -> Array:
        """Return the user's states over the horizon, if each sample equals `mean`."""

    def gave(self, command: Array) -> bool:
        return bool(np.abs((self.command - command) / self.model.units.input).max() <= ROUNDING)

    def after(self, transition: Transition) -> Policy:
        return self.followed(transition.sample, self.model.lift(transition.state, transition.sent))

    def taken_up(self, state: Array, sent: Array) -> tuple[Policy, bool]:
        lifted = self.model.lift(state, sent)
        return self.moved_to(lifted), bool(np.abs(lifted - self.state).max() <= ROUNDING)


@dataclass(eq=False, slots=True)
class BoundedPlan(Plan):
    """`margins` is what the set alone calls for, and the plan is `guarded` if it keeps more.

    It holds the `robust` constraints for every disturbance in the support. A soft SDP's `cost` has
    penalties. The tube's is NaN in a solve with a hand-over.
    """

    lasting = True

    ambiguity: AmbiguitySet
    margins: Margins
    guarded: bool
    robust: frozenset[str]

    @property
    def doubt(self) -> Doubt | None:
        return _SOFTENED if self.soft else None

    def predicted(self, policy: Policy) -> Array:
        assert isinstance(policy, LiftedPolicy)
        return policy.path(self.ambiguity.mean)


class BackOffs(Protocol):
    def margins(self, ambiguity: AmbiguitySet) -> Margins:
        """Return what this set calls for."""

    def under(self, ambiguity: AmbiguitySet) -> dict[str, float]:
        """Return the learned margins by name."""


class BoundedPlanner(Method):
    back_offs: BackOffs

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Lifted(problem)
        self.target = Target(self.model)
        self._set: tuple[tuple[int, int], AmbiguitySet] | None = None

    def plan(self, request: Request) -> Solution:
        known, reference = request.knowledge, request.reference
        assert isinstance(known, BoundedKnowledge)
        assert not isinstance(reference, Course)
        # A set that came through a pipe is a new object, but its back-offs are known.
        name = known.epoch, known.ambiguity.count
        if self._set is None or self._set[0] != name:
            self._set = name, known.ambiguity
        origin = self.model.lift(request.state, request.sent)
        given = reference, request.hand_over, request.soft, known.floors, known.uncertainty
        return self._solve(origin, self._set[1], *given)

    def solve(
        self,
        state: Array,
        ambiguity: AmbiguitySet,
        reference: Array | Preview | None = None,
        sent: Array | None = None,
        pins: HandOver | None = None,
        soft: bool = False,
        floors: dict[str, float] | None = None,
        uncertainty: Array | None = None,
    ) -> Solution:
        """`plan`, from the parts of a request. `pins` is its hand-over, and `sent` `input.safe`."""
        if sent is None:
            sent = np.tile(self.problem.limits.safe, (self.model.memory, 1))
        if reference is None:
            reference = np.zeros(len(state))
        origin = self.model.lift(state, sent)
        return self._solve(origin, ambiguity, reference, pins, soft, floors or {}, uncertainty)

    @abstractmethod
    def _solve(
        self,
        origin: Array,
        ambiguity: AmbiguitySet,
        reference: Array | Preview,
        pins: Any,
        soft: bool,
        floors: dict[str, float],
        uncertainty: Array | None,
    ) -> Solution:
        """Each method's own part of `plan`, from the lifted state."""


def describe(margins: Margins, kept: list[float]) -> tuple[dict[str, float], bool, frozenset[str]]:
    """Return a plan's `back_offs`, `guarded` and `robust`, for the margins that it has `kept`."""
    names = margins.names
    guarded = kept is not margins.learned and any(
        level > learned + 1e-3 * hard
        for level, learned, hard in zip(kept, margins.learned, margins.hard, strict=True)
    )
    robust = [name for name, x, hard in zip(names, kept, margins.hard, strict=True) if x >= hard]
    return dict(zip(names, kept, strict=True)), guarded, frozenset(robust)
