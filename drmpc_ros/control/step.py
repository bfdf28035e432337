"""One period of control: what happens in it, and what it gives."""

from dataclasses import dataclass, field

from drmpc_ros.model.arrays import Array


@dataclass(slots=True)
class Period:
    """What has happened in the present period. `robust` is set if it ended certified."""

    tick: int = 0
    measured: bool = False
    fault: str = ""
    drift: bool = False
    adopted: bool = False
    acted: bool = False
    robust: frozenset[str] | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """`mode` is waiting, optimal, policy, recovery or safe. While waiting there is no `command`.

    When `certified` is false, `reason` says why. `back_offs` are those of the plan in force, and
    `solve_seconds` is the latest solve's time. `drift` marks the step that raised the alarm.
    It is `guarded` while the guard sets a margin. `violation_rates` has each constraint's share of
    the measured states so far, and `source` is what the learner is fed.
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
