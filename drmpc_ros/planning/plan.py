"""What a solve returns, by either method. An outcome is a status, never an exception."""

from dataclasses import dataclass
from typing import Any, Protocol

from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted


class Policy(Protocol):
    """Feedback that has a command for every later step. It stands at one step, and is immutable.

    States are lifted, and a sample is w / radius, or with a sensor the scaled innovation.
    """

    @property
    def model(self) -> Lifted: ...

    @property
    def carries_on(self) -> bool:
        """Whether a solve needs its `pins` even with no lead."""

    @property
    def state(self) -> Array:
        """The state that it stands at."""

    @property
    def command(self) -> Array:
        """The input for now, in the user's units."""

    @property
    def holds_by_terminal_law(self) -> bool:
        """Whether it is feasible from here on, even if an assumption failed on the way."""

    def followed(self, sample: Array, state: Array) -> "Policy":
        """Return the policy one step later. It stays feasible if the sample explains `state`."""

    def moved_to(self, state: Array) -> "Policy":
        """Return the policy from another state, with the difference fed back."""

    def hand_over(self, lead: int, sound: bool) -> tuple["Policy", Any]:
        """Return the policy for the next `lead` steps, and the `pins` of a solve that goes on.

        `sound` is false if an assumption has failed since the policy was made.
        """

    def path(self, mean: Array) -> Array:
        """Return the user's states over the horizon, if each sample equals `mean`."""


@dataclass(eq=False, slots=True)
class Plan:
    """A policy that passed the check, with the set and the back-offs that it was made for.

    In a `soft` plan only the input limits are sure to hold, and the SDP's `cost` has penalties.
    The tube works its cost out only in a solve without pins, and leaves it NaN otherwise.
    `margins` is what the set alone calls for, and the plan is `guarded` if it keeps more. It
    holds the `robust` constraints for every disturbance in the support.
    """

    policy: Policy
    cost: float
    soft: bool
    ambiguity: AmbiguitySet
    back_offs: dict[str, float]
    margins: Margins
    guarded: bool
    robust: frozenset[str]


@dataclass(eq=False, slots=True)
class Solution:
    """`status` is optimal, and then there is a plan, or else infeasible or failed."""

    status: str
    plan: Plan | None
    solver_seconds: float


def describe(margins: Margins, kept: list[float]) -> tuple[dict[str, float], bool, frozenset[str]]:
    """Return a plan's `back_offs`, `guarded` and `robust`, for the margins that it has `kept`."""
    names = margins.names
    guarded = kept is not margins.learned and any(
        level > learned + 1e-3 * hard
        for level, learned, hard in zip(kept, margins.learned, margins.hard, strict=True)
    )
    robust = [name for name, x, hard in zip(names, kept, margins.hard, strict=True) if x >= hard]
    return dict(zip(names, kept, strict=True)), guarded, frozenset(robust)
