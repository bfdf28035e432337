"""Keep the state file up to date, from a thread, so that the disk never delays a command."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.store import snapshot, write_state
from drmpc_ros.model.problem import Problem

# A reset or a newly accepted set is saved at the next chance. Further samples wait this long, to
# spare flash.
LAZY_SECONDS = 10.0


class Saver:
    """`error` is why the latest save failed, if it did."""

    def __init__(self, path: Path, problem: Problem, learner: Learner) -> None:
        self.path = path
        self._problem = problem
        self._learner = learner
        self._thread = ThreadPoolExecutor(1, "drmpc saver")
        self._mark()
        self._writing: Future[None] | None = None
        self.error = ""

    def save(self) -> "Future[None]":
        """Start to write what has been learned by now."""
        self._mark()
        content = snapshot(self._problem, self._learner)
        self._writing = self._thread.submit(write_state, self.path, content)
        self._writing.add_done_callback(self._note)
        return self._writing

    def save_if_due(self) -> None:
        stale = self._learner.count != self._count and time.monotonic() - self._at >= LAZY_SECONDS
        idle = self._writing is None or self._writing.done()
        if idle and (stale or self._has_leapt()):
            self.save()

    def close(self) -> None:
        """Write what is still unsaved, and wait for it."""
        failed = self._writing is not None and self._writing.exception() is not None
        if failed or self._learner.count != self._count or self._has_leapt():
            self.save()
        self._thread.shutdown()

    def _mark(self) -> None:
        self._count = self._learner.count
        self._set = self._accepted()
        self._at = time.monotonic()

    def _has_leapt(self) -> bool:
        return self._learner.count < self._count or self._accepted() is not self._set

    def _accepted(self) -> object:
        return self._learner.accepted if isinstance(self._learner, Learner) else None

    def _note(self, written: "Future[None]") -> None:
        self.error = str(written.exception() or "")
