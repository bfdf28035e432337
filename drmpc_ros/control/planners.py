"""Answer jobs, with one compiled planner for each revision of the problem that is still in use."""

import time

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Method
from drmpc_ros.planning.planner import make_planner


class Planners:
    def __init__(self) -> None:
        self.built: dict[int, Method] = {}
        self._refused: dict[int, InputError] = {}
        self._revisions: list[int] = []
        self._refusals: tuple[tuple[int, str], ...] = ()
        self._attempts: list[tuple[int, bool]] = []

    def prepare(self, problems: dict[int, Problem]) -> dict[int, InputError]:
        """Build what is new and drop the rest. Return the error of each that cannot be built."""
        self.built = {key: kept for key, kept in self.built.items() if key in problems}
        self._refused = {key: kept for key, kept in self._refused.items() if key in problems}
        for revision in problems.keys() - self.built.keys() - self._refused.keys():
            try:
                self.built[revision] = make_planner(problems[revision])
            except InputError as error:
                self._refused[revision] = error
        self._revisions = list(problems)
        self._refusals = tuple((key, str(error)) for key, error in self._refused.items())
        self._attempts = [(revision, False) for revision in problems if revision in self.built]
        return self._refused

    def answer(self, job: Job) -> Answer:
        if list(job.problems) != self._revisions:
            self.prepare(job.problems)
        started = time.perf_counter()
        attempts = self._attempts if job.bounded else []
        if (job.urgent or job.soften or not job.bounded) and self._attempts:
            newest = self._attempts[0][0]
            urgent = job.urgent and not self._refusals
            attempts = [*attempts[: 1 if urgent else None]]
            attempts += [(newest, True)] * (urgent or job.soften or not job.bounded)
        status, plan, revision, in_solver, doubt = "failed", None, -1, 0.0, None
        for revision, soft in attempts:
            job.request.soft = soft
            solution = self.built[revision].plan(job.request)
            status, plan = status if soft and job.bounded else solution.status, solution.plan
            in_solver, doubt = in_solver + solution.solver_seconds, solution.doubt
            if plan is not None:
                break
        seconds = time.perf_counter() - started
        return Answer(
            job.tick, status, plan, revision, seconds, in_solver, False, self._refusals, doubt
        )
