"""What a solve of the SDP or the tube gives: a policy on the lifted state, and its margins."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.scaling import ROUNDING
from drmpc_ros.planning.plan import Plan, Policy, Transition

_SOFTENED = Doubt(Cause.SOFTENED, "the constraints are softened, as no plan can meet them")


@dataclass(frozen=True, eq=False)
class Committed:
    """The `inputs` that go out during a solve, as functions of [1; w] in the user's units."""

    inputs: Array

    @property
    def lead(self) -> int:
        return len(self.inputs)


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

    It holds the `robust` constraints for every disturbance in the support, and expects samples of
    this `mean`. A soft SDP's `cost` has penalties. The tube's is NaN in a solve with a hand-over.
    """

    lasting = True

    mean: Array
    margins: Margins
    guarded: bool
    robust: frozenset[str]

    @property
    def doubt(self) -> Doubt | None:
        return _SOFTENED if self.soft else None

    def predicted(self, policy: Policy) -> Array:
        assert isinstance(policy, LiftedPolicy)
        return policy.path(self.mean)
