"""One period of control: what happens in it, and what it gives."""

from dataclasses import dataclass, field

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.planning.plan import Transition


@dataclass(slots=True)
class Period:
    """What has happened in the present period. It has a `transition` if a plan led to it.

    `bounds` has the b of each half-space that a forecast sets now. So many periods were `skipped`
    before this one.
    """

    tick: int = 0
    measured: bool = False
    skipped: int = 0
    transition: Transition | None = None
    doubt: Doubt | None = None
    bounds: dict[str, float] | None = None
    drift: bool = False
    adopted: bool = False
    acted: bool = False
    certified: bool = False


@dataclass(eq=False)
class Step:
    """`mode` is waiting, optimal, policy, recovery or safe. While waiting there is no `command`.

    It is `certified` unless there is a `doubt`, whose text is the `reason`. `back_offs` are those
    of the plan in force, and `solve_seconds` is the latest solve's time. `drift` marks the step
    that raised the alarm. It is `guarded` while violations widen a margin. `violation_rates` has
    each constraint's share of the measured states so far, and `source` is what the learner is fed.

    A change is `pending` from when it is accepted until it is in force. `arrived` and `blocked` say
    where a goal or a path stands. `warnings` has what is amiss, though it may be certified.
    `parameters` has the present estimates by name, with `INPUT.gain` and `INPUT.lag` among them.
    `solver_status` is how the solve of the plan in force ended: converged, out of iterations or
    failed.
    """

    command: Array | None
    mode: str
    certified: bool
    reason: str
    samples: int
    back_offs: dict[str, float]
    solve_seconds: float
    drift: bool
    guarded: bool = False
    violation_rates: dict[str, float] = field(default_factory=dict)
    source: str = ""
    pending: bool = False
    arrived: bool = False
    blocked: bool = False
    doubt: Doubt | None = None
    warnings: tuple[str, ...] = ()
    parameters: dict[str, float] = field(default_factory=dict)
    solver_status: str = ""
