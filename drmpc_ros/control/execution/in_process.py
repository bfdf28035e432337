"""Solve with no process of its own, for a method whose solver can neither hang nor panic."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.planners import Planners
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.plan import Method
from drmpc_ros.planning.planner import make_planner

# A job waits for the build of a changed problem for this share of a period.
BUILD_SHARE = 0.2


class InProcess:
    """A change is built on a thread, and until then jobs are solved with the planner before it.

    A solve that may take longer than a period runs on a thread too, so that no command waits for
    it. Recent solves say how long the next will take, but not a first one or one for a new target.
    """

    pid = None
    restarts = 0

    def __init__(self, problem: Problem, lockstep: bool, deliver: Callable[[Answer], None]) -> None:
        self._planners = Planners()
        self._deliver = deliver
        self.solved_here = 0
        self._planners.built[0] = make_planner(problem)
        self._patience = None if lockstep else BUILD_SHARE * problem.period
        self._ready = {0: problem}
        self._refusal: tuple[tuple[int, str], ...] = ()
        self._threads = ThreadPoolExecutor(2, "drmpc solver")
        self._building: tuple[int, Problem, Future[Method]] | None = None
        self._solving: Future[None] | None = None
        self._lockstep = lockstep
        self._streaming = False
        self._target: object = None

    def submit(self, job: Job) -> Answer | None:
        # This raises what the last solve on a thread raised. It has ended, unless it is from
        # before the last activation.
        solving = self._solving
        self._solving = None
        if solving is not None:
            solving.result()
        newest = max(job.problems)
        in_force = min(job.problems)
        self._build(newest, job.problems[newest])
        # Under a stream of changes, the newest that is built stands in for the newest of all.
        usable = {newest if self._is_settled(newest) else max(self._ready), in_force}
        ready = sorted(usable & self._ready.keys(), reverse=True)
        job.problems = self._ready = {revision: self._ready[revision] for revision in ready}
        self.solved_here += 1
        unbuilt = not self._is_settled(newest)
        if self._lockstep or (self._is_routine(job) and job.lead <= 1):
            return self._solve(job, unbuilt)
        self._solving = self._threads.submit(self._solve_aside, job, unbuilt)
        return None

    def close(self) -> None:
        self._threads.shutdown()

    def _is_routine(self, job: Job) -> bool:
        """Whether it goes on from a plan, to the same target or to one that moves in each job."""
        wanted = job.request.reference
        target = max(job.problems), wanted.tolist() if isinstance(wanted, np.ndarray) else None
        moved = target != self._target
        self._target = target
        first = job.request.hand_over is None
        jumped = moved and not self._streaming
        self._streaming = moved and not first
        return not (first or jumped)

    def _is_settled(self, revision: int) -> bool:
        return revision in self._ready or revision in dict(self._refusal)

    def _build(self, revision: int, problem: Problem) -> None:
        self._collect()
        if self._building is None and not self._is_settled(revision):
            build = self._threads.submit(make_planner, problem)
            self._building = revision, problem, build
            wait([build], self._patience)
            self._collect()

    def _collect(self) -> None:
        if self._building is None or not self._building[2].done():
            return
        revision, problem, build = self._building
        self._building = None
        if error := build.exception():
            self._refusal = ((revision, str(error) or repr(error)),)
        else:
            self._planners.built[revision] = build.result()
            self._ready = self._ready | {revision: problem}

    def _solve(self, job: Job, unbuilt: bool) -> Answer:
        started = time.thread_time()
        answer = self._planners.answer(job)
        # A wait for a core says nothing about the solver.
        answer.seconds = time.thread_time() - started
        answer.built = unbuilt
        answer.refusals = self._refusal
        return answer

    def _solve_aside(self, job: Job, unbuilt: bool) -> None:
        answer = Answer(job.tick, "failed")
        try:
            answer = self._solve(job, unbuilt)
            answer.aside = True
        finally:
            self._deliver(answer)
