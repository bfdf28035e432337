"""Answer jobs, with one compiled planner for each revision of the problem that is still in use."""

import time

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.planner import Planner


class Planners:
    def __init__(self) -> None:
        self.built: dict[int, Planner] = {}
        self._refused: dict[int, InputError] = {}
        self._sets: dict[tuple[int, int], AmbiguitySet] = {}

    def prepare(self, problems: dict[int, Problem]) -> dict[int, InputError]:
        """Build what is new and drop the rest. Return the error of each that cannot be built."""
        if problems.keys() != self.built.keys() | self._refused.keys():
            self.built = {key: kept for key, kept in self.built.items() if key in problems}
            self._refused = {key: kept for key, kept in self._refused.items() if key in problems}
            for revision in problems.keys() - self.built.keys() - self._refused.keys():
                try:
                    self.built[revision] = Planner(problems[revision])
                except InputError as error:
                    self._refused[revision] = error
        return self._refused

    def answer(self, job: Job) -> Answer:
        refusals = tuple((key, str(error)) for key, error in self.prepare(job.problems).items())
        started = time.perf_counter()
        # A set that came through a pipe is a new object, but its back-offs are known.
        name = job.epoch, job.ambiguity.count
        ambiguity = self._sets.get(name, job.ambiguity)
        self._sets = {name: ambiguity}
        attempts = [(revision, False) for revision in job.problems if revision in self.built]
        if job.soften and attempts:
            attempts.append((attempts[-1][0], True))
        status, plan, revision, in_solver = "failed", None, -1, 0.0
        for revision, soft in attempts:
            solution = self.built[revision].solve(
                job.state, ambiguity, job.reference, job.sent, job.pins, soft
            )
            status, plan = status if soft else solution.status, solution.plan
            in_solver += solution.solver_seconds
            if plan is not None:
                break
        seconds = time.perf_counter() - started
        return Answer(job.tick, status, plan, revision, seconds, in_solver, False, refusals)
