"""What one period of control gives."""

from dataclasses import dataclass

from drmpc_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Step:
    """`mode` is waiting, optimal, policy, recovery or safe. While waiting there is no `command`.

    When `certified` is false, `reason` says why. `back_offs` are those of the plan in force, and
    `solve_seconds` is the latest solve's time. `drift` marks the step that raised the alarm.
    """

    command: Array | None
    mode: str
    certified: bool
    reason: str
    samples: int
    back_offs: dict[str, float]
    solve_seconds: float
    drift: bool
