"""Solve a quick job on the spot, and send any other to the solver process.

The way there and back takes several times as long as a small QP, and waits for a core twice.
Times are processor times here, since a wait for a core says nothing about the solver.
"""

import time
from collections import deque
from statistics import median

from drmpc_ros.control.execution.worker import Worker
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.planners import Planners

# A job is quick if recent ones took this share of a period at most, and this many seconds.
QUICK_SHARE = 0.25
QUICK_SECONDS = 0.003
_RECENT = 5


class Dispatcher:
    """A job stays here only if its planner is portable, and nothing has to be built for it.

    One solve that takes twice as long as a quick one sends the next ones to the worker again.
    With a `period` of 0, every job goes there.
    """

    def __init__(self, worker: Worker, period: float) -> None:
        self._worker = worker
        self._planners = Planners()
        self._quick = min(QUICK_SHARE * period, QUICK_SECONDS)
        self._seconds: deque[float] = deque(maxlen=_RECENT)
        self._revisions: list[int] = []
        self._sent = False
        self.solved_here = 0

    @property
    def pid(self) -> int:
        return self._worker.pid

    @property
    def restarts(self) -> int:
        return self._worker.restarts

    def close(self) -> None:
        self._worker.close()

    def submit(self, job: Job) -> Answer | None:
        """Return the answer, or None if the worker will deliver it."""
        if self._sent:
            self._seconds.append(self._worker.busy_seconds)
        if list(job.problems) != self._revisions:
            self._revisions = list(job.problems)
            self._seconds.clear()
        answer = self._solve(job) if self._is_quick(job) else None
        self._sent = answer is None
        if answer is None:
            self._worker.submit(job)
        return answer

    def _is_quick(self, job: Job) -> bool:
        quick = len(self._seconds) == _RECENT and median(self._seconds) < self._quick
        copy = self._worker.copy_for(job)
        at_hand = copy is not None and copy.target.is_ready(job.request.reference)
        # A dead worker is replaced at its next job, which should come before it is needed.
        return quick and at_hand and self._worker.alive

    def _solve(self, job: Job) -> Answer | None:
        self._planners.built = {key: self._worker.copies[key] for key in job.problems}
        started = time.thread_time()
        try:
            answer = self._planners.answer(job)
        except Exception:
            # The worker meets the same error, where it is printed and counted.
            self._seconds.clear()
            return None
        answer.seconds = time.thread_time() - started
        self._seconds.append(answer.seconds)
        if answer.seconds > 2 * self._quick:
            self._seconds.clear()
        self.solved_here += 1
        return answer
