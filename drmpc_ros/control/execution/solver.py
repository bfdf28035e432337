"""Where a running controller's jobs are solved. The method decides."""

from collections.abc import Callable
from typing import Protocol

from drmpc_ros.control.execution.dispatcher import Dispatcher
from drmpc_ros.control.execution.in_process import InProcess
from drmpc_ros.control.execution.worker import Worker
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.dependencies import REQUIRED_TO_SOLVE, require_modules
from drmpc_ros.model.problem import Problem


class Solver(Protocol):
    """`solved_here` counts the jobs that never left this process."""

    solved_here: int

    @property
    def pid(self) -> int | None:
        """That of the solver process, if there is one."""

    @property
    def restarts(self) -> int:
        """How often that process was replaced."""

    def submit(self, job: Job) -> Answer | None:
        """Return the answer, or None if another thread will deliver it."""

    def close(self) -> None: ...


def make_solver(
    problem: Problem, timeout: float, lockstep: bool, deliver: Callable[[Answer], None]
) -> Solver:
    """Return a solver that has built `problem`. Raises InputError if it cannot be built.

    In `lockstep` nothing is urgent, so no answer depends on how long anything takes.
    """
    if problem.method == "adaptive":
        return InProcess(problem, lockstep, deliver)
    require_modules(*REQUIRED_TO_SOLVE)
    return Dispatcher(Worker(problem, timeout, deliver), 0.0 if lockstep else problem.period)
