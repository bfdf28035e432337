"""Keep a solver process running. One that hangs, crashes or is killed is replaced."""

import math
import os
import pickle
import queue
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.model.errors import DrmpcError, InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import BoundedPlanner

BUILD_SECONDS = 120.0
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_UNBUILT = "the solver process hung or died twice while building it"


class Worker:
    """`submit` never blocks. Each job ends in one call of `deliver`, from another thread.

    A solve is given up after `timeout` seconds, or five times the last solve if that is longer.
    The next one then gets twice as long, in case it was slow and not hung.
    The constructor waits until `problem` is built, and raises its InputError if it cannot be.
    `copies` has the portable planners, by revision, and `busy_seconds` is the processor time of the
    latest solve.
    """

    def __init__(self, problem: Problem, timeout: float, deliver: Callable[[Answer], None]) -> None:
        self.restarts = 0
        self.copies = dict[int, BoundedPlanner]()
        self.busy_seconds = math.inf
        self._failed_builds = 0
        self._timeout = timeout
        self._allowed = timeout
        self._deliver = deliver
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False
        self._start()
        try:
            for error in self._prepare({0: problem}).values():
                raise error
        except BaseException as error:
            self._stop()
            if isinstance(error, OSError | EOFError):
                raise DrmpcError(f"The solver process did not start: {error!r}.") from None
            raise
        self._thread = threading.Thread(target=self._run, name="drmpc worker", daemon=True)
        self._thread.start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def copy_for(self, job: Job) -> BoundedPlanner | None:
        """Return the copy that could answer `job` alone, if there is one."""
        return self.copies.get(next(iter(job.problems))) if len(job.problems) == 1 else None

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def close(self) -> None:
        """End the process and the thread, even in the middle of a solve."""
        with self._lock:
            self._closed = True
            self._process.kill()
        self._jobs.put(None)
        self._thread.join()
        self._stop()

    def _run(self) -> None:
        while (job := self._jobs.get()) is not None:
            building = built = not job.problems.keys() <= self._prepared
            try:
                if built:
                    self._prepare(job.problems)
                building = False
                self._failed_builds = 0
                answer, self.busy_seconds = self._ask(job, self._allowed)
                copy = self.copy_for(job)
                if copy is not None and not copy.target.is_ready(job.request.reference):
                    copy.target = self._ask(max(job.problems), self._allowed)
                    built = True
                answer.built = built
                self._allowed = max(self._timeout, 5 * answer.seconds)
            except Exception as error:
                self._allowed *= 2 if isinstance(error, TimeoutError) else 1
                with self._lock:
                    if self._closed:
                        return
                    self._stop()
                    self._start()
                self.restarts += 1
                self._failed_builds += building
                answer = Answer(job.tick, "failed", built=True)
                # A change that cannot be built must not keep the old problem from being solved.
                if self._failed_builds > 1 and len(job.problems) > 1:
                    answer.refusals = ((max(job.problems), _UNBUILT),)
            self._deliver(answer)

    def _prepare(self, problems: dict[int, Problem]) -> dict[int, InputError]:
        self._prepared = set(problems)
        errors, new = self._ask(problems, BUILD_SECONDS)
        kept = {key: each for key, each in self.copies.items() if key in problems}
        self.copies = {key: pickle.loads(each) for key, each in new.items()} | kept
        return errors

    def _ask(self, request: object, seconds: float) -> Any:
        self._connection.send(request)
        if not self._connection.poll(seconds):
            raise TimeoutError(f"no answer within {seconds:g} s")
        return self._connection.recv()

    def _start(self) -> None:
        # A new interpreter, since DDS threads do not survive a fork. Its own session keeps a
        # terminal's Ctrl-C from it.
        ours, theirs = socket.socketpair()
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with theirs:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "drmpc_ros.control.execution.worker_process",
                    str(theirs.fileno()),
                ],
                pass_fds=[theirs.fileno()],
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": path},
                cwd="/",
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        self._prepared = set[int]()

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._connection.close()
