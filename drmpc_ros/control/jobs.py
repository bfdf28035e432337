"""What the control logic asks of a solver, and what it gets back. Both cross a process boundary."""

from dataclasses import dataclass

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Plan


@dataclass(frozen=True, eq=False)
class Job:
    """Try `problems`, keyed by revision, in order. If none solves, maybe `soften` the last."""

    tick: int
    problems: dict[int, Problem]
    state: Array
    sent: Array
    reference: Array
    ambiguity: AmbiguitySet
    epoch: int
    pins: Array | None
    soften: bool

    @property
    def lead(self) -> int:
        return 0 if self.pins is None else len(self.pins)


@dataclass(frozen=True, eq=False)
class Answer:
    """The `plan` for `revision`, if any, and the `status` of the last solve with hard constraints.

    `seconds` leave out any building, which `built` reports. `refusals` has the reason for each
    revision that cannot be built.
    """

    tick: int
    status: str
    plan: Plan | None = None
    revision: int = -1
    seconds: float = 0.0
    solver_seconds: float = 0.0
    built: bool = False
    refusals: tuple[tuple[int, str], ...] = ()
