"""The problem in force, and a changed one that waits to become feasible."""

import numpy as np

from drmpc_ros.control.jobs import Answer
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.size import require_tractable
from drmpc_ros.planning.sdp.terminal import given_terminal


class Revisions:
    """`note` says why the latest change is not in force, and is empty when it is."""

    def __init__(self, problem: Problem) -> None:
        self.in_force, self.number, self.note = problem, 0, ""
        self._waiting: dict[int, Problem] = {}
        self._latest = 0

    @property
    def to_try(self) -> dict[int, Problem]:
        return {**self._waiting, self.number: self.in_force}

    def check(self, problem: Problem) -> None:
        """Raise an InputError if `problem` cannot take over. This is quick, and builds nothing."""
        old, new = self.in_force.plant_data(), problem.plant_data()
        changed = [key for key in old if not np.array_equal(old[key], new[key])]
        if changed:
            raise InputError(f"{', '.join(changed)} cannot change while the controller runs.")
        require_tractable(problem)
        if problem.terminal is not None:
            given_terminal(Lifted(problem))

    def propose(self, problem: Problem) -> None:
        self._latest += 1
        self._waiting = {self._latest: problem}
        self.note = "the change is pending: the old settings stay in force while it is built"

    def review(self, answer: Answer) -> None:
        """Note what became of the waiting problem in this answer."""
        for revision, reason in answer.refusals:
            if self._waiting.pop(revision, None):
                self.note = f"the change was refused, and the old settings stay in force: {reason}"
        if self._waiting and answer.revision == self.number and not answer.built:
            self.note = "the change is pending: the old settings stay in force until it is feasible"

    def adopt(self, revision: int, problem: Problem) -> None:
        self.number, self.in_force = revision, problem
        if self._waiting.pop(revision, None):
            self.note = ""
