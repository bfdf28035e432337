"""Answer jobs, with one compiled planner for each revision of the problem that is still in use."""

import math
import time
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Method, Solution
from drmpc_ros.planning.planner import make_planner


class Planners:
    """A revision that only moves bounds shares what was built for the one before it."""

    def __init__(self) -> None:
        self.built: dict[int, Method] = {}
        self._refused: dict[int, InputError] = {}
        self._revisions: list[int] = []
        self._refusals: tuple[tuple[int, str], ...] = ()
        self._usable: list[int] = []

    def prepare(self, problems: dict[int, Problem]) -> dict[int, InputError]:
        """Build what is new and drop the rest. Return the error of each that cannot be built."""
        for revision in problems.keys() - self.built.keys() - self._refused.keys():
            try:
                self.built[revision] = self._planner_for(problems[revision])
            except InputError as error:
                self._refused[revision] = error
        self.built = {key: kept for key, kept in self.built.items() if key in problems}
        self._refused = {key: kept for key, kept in self._refused.items() if key in problems}
        self._revisions = list(problems)
        self._refusals = tuple((key, str(error)) for key, error in self._refused.items())
        self._usable = [revision for revision in problems if revision in self.built]
        return self._refused

    def answer(self, job: Job) -> Answer:
        if list(job.problems) != self._revisions:
            self.prepare(job.problems)
        started = time.perf_counter()
        answer = Answer(job.tick, "failed", refusals=self._refusals)
        urgent = job.urgent and not self._refusals
        if job.bounded:
            for revision in self._usable[:1] if urgent else self._usable:
                answer.status = self._solve(job, revision, False, answer).status
                if answer.plan is not None:
                    break
        if answer.plan is None and self._usable and (urgent or job.soften or not job.bounded):
            softened = self._solve(job, self._usable[0], True, answer)
            if not job.bounded:
                answer.status = softened.status
        answer.seconds = time.perf_counter() - started
        return answer

    def _solve(self, job: Job, revision: int, soft: bool, answer: Answer) -> Solution:
        """Solve once, and put what comes of it in `answer`."""
        job.request.soft = soft
        solution = self.built[revision].plan(job.request)
        answer.plan = solution.plan
        answer.revision = revision
        answer.doubt = solution.doubt
        answer.solver_seconds += solution.solver_seconds
        return solution

    def _planner_for(self, problem: Problem) -> Method:
        for other in self.built.values():
            alike = _equal(_without_bounds(other.problem), _without_bounds(problem))
            if alike and (moved := other.with_bounds(problem)):
                return moved
        return make_planner(problem)


def _without_bounds(problem: Problem) -> Problem:
    """Return `problem` with 0 for each finite b. An infinite one switches its half-space off."""
    constraints = [
        replace(each, b=0.0) if isinstance(each, HalfSpace) and each.b < math.inf else each
        for each in problem.constraints
    ]
    return replace(problem, constraints=tuple(constraints))


def _equal(first: Any, second: Any) -> bool:
    """Compare by value, through dataclasses, tuples and arrays."""
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if is_dataclass(first):
        names = [each.name for each in fields(first)]
        return all(_equal(getattr(first, name), getattr(second, name)) for name in names)
    if isinstance(first, tuple):
        return len(first) == len(second) and all(map(_equal, first, second))
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)
