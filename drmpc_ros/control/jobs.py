"""What the control logic asks of a solver, and what it gets back. Both cross a process boundary."""

from dataclasses import dataclass

from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Plan, Request


@dataclass(eq=False, slots=True)
class Job:
    """Try `problems`, keyed by revision, newest first. If none solves, maybe `soften` the newest.

    If it is `urgent`, only the newest counts. Only a soft plan can be made from a state whose error
    is not `bounded`. The plan is due in `lead` periods.
    """

    tick: int
    problems: dict[int, Problem]
    request: Request
    lead: int
    soften: bool
    urgent: bool
    bounded: bool


@dataclass(eq=False, slots=True)
class Answer:
    """The `plan` for `revision`, if any, and the `status` of the last solve with hard constraints.

    `seconds` leave out any building, which `built` reports. `refusals` has the reason for each
    revision that cannot be built. `doubt` is as in `Solution`. It was solved `aside` if a thread
    did so, which takes longer than `seconds` because it shares the interpreter.
    """

    tick: int
    status: str
    plan: Plan | None = None
    revision: int = -1
    seconds: float = 0.0
    solver_seconds: float = 0.0
    built: bool = False
    refusals: tuple[tuple[int, str], ...] = ()
    doubt: Doubt | None = None
    aside: bool = False
