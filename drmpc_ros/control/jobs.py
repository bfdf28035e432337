"""What the control logic asks of a solver, and what it gets back. Both cross a process boundary."""

from dataclasses import dataclass
from typing import Any

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Plan
from drmpc_ros.planning.preview import Preview


@dataclass(eq=False, slots=True)
class Job:
    """Try `problems`, keyed by revision, newest first. If none solves, maybe `soften` the newest.

    If it is `urgent`, only the newest counts. Only a soft plan can be made from a state whose error
    is not `bounded`. The plan is due in `lead` periods. `Planner.solve` explains the rest.
    """

    tick: int
    problems: dict[int, Problem]
    state: Array
    sent: Array
    reference: Array | Preview
    ambiguity: AmbiguitySet
    epoch: int
    pins: Any
    soften: bool
    lead: int = 0
    urgent: bool = False
    floors: dict[str, float] | None = None
    bounded: bool = True
    uncertainty: Array | None = None


@dataclass(eq=False, slots=True)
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
