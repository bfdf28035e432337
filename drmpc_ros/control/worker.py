"""Keep a solver process running. One that hangs, crashes or is killed is replaced."""

import os
import queue
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.model.errors import DrmpcError
from drmpc_ros.model.problem import Problem

BUILD_SECONDS = 120.0
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """`submit` never blocks. Each job ends in one call of `deliver`, from another thread.

    A solve is given up after `timeout` seconds, or five times the last solve if that is longer.
    The next one then gets twice as long, in case it was slow and not hung.
    The constructor waits until `problem` is built, and raises its InputError if it cannot be.
    """

    def __init__(self, problem: Problem, timeout: float, deliver: Callable[[Answer], None]) -> None:
        self.restarts = 0
        self._timeout, self._allowed, self._deliver = timeout, timeout, deliver
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._lock, self._closed = threading.Lock(), False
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
            try:
                built = not job.problems.keys() <= self._prepared
                if built:
                    self._prepare(job.problems)
                answer = replace(self._ask(job, self._allowed), built=built)
                self._allowed = max(self._timeout, 5 * answer.seconds)
            except (OSError, EOFError) as error:
                self._allowed *= 2 if isinstance(error, TimeoutError) else 1
                with self._lock:
                    if self._closed:
                        return
                    self._stop()
                    self._start()
                self.restarts += 1
                answer = Answer(job.tick, "failed", built=True)
            self._deliver(answer)

    def _prepare(self, problems: dict[int, Problem]) -> Any:
        self._prepared = set(problems)
        return self._ask(problems, BUILD_SECONDS)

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
                [sys.executable, "-m", "drmpc_ros.control.worker_process", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": path},
                cwd="/",
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._connection, self._prepared = Connection(ours.detach()), set[int]()

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._connection.close()
