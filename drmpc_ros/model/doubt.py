"""Why a step is not certified: one record, from which the flag and the words both follow."""

from dataclasses import dataclass
from enum import Enum


class Cause(Enum):
    """Code branches on this, and people read the text."""

    # There is no plan.
    WAITING = "waiting"
    HALTED = "halted"
    GIVEN_UP = "given_up"
    BAD_MODEL = "bad_model"
    # The plan does not give the guarantee.
    SOFTENED = "softened"
    UNCONVERGED = "unconverged"
    LATE = "late"
    NEW_LIMITS = "new_limits"
    OUTRUN = "outrun"
    # The plant did what it was assumed not to.
    GAP = "gap"
    OUTSIDE_SUPPORT = "outside_support"
    UNEXPLAINED = "unexplained"
    INNOVATION = "innovation"
    WILD_SAMPLE = "wild_sample"
    # What is known is not yet enough.
    UNCERTAIN_ESTIMATE = "uncertain_estimate"
    DRIFT = "drift"
    CONTRADICTED = "contradicted"
    OVERDRAWN = "overdrawn"
    # What the plan should rest on has not come.
    STALE_SCAN = "stale_scan"
    UNSEEN = "unseen"
    STALE_TRANSFORM = "stale_transform"


@dataclass(frozen=True, slots=True)
class Doubt:
    cause: Cause
    text: str
