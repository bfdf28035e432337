"""What a solve returns. An outcome is a status, never an exception."""

from dataclasses import dataclass

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.planning.sdp.policy import Policy


@dataclass(frozen=True, eq=False)
class Plan:
    """A policy that passed the check, with the set and the back-offs that it was made for.

    In a `soft` plan only the input limits are sure to hold, and `cost` includes the penalties.
    """

    policy: Policy
    cost: float
    soft: bool
    ambiguity: AmbiguitySet
    back_offs: dict[str, float]


@dataclass(frozen=True, eq=False)
class Solution:
    """`status` is optimal, and then there is a plan, or else infeasible or failed."""

    status: str
    plan: Plan | None
    solver_seconds: float
