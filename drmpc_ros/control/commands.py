"""The commands that have gone out, and when `input.safe` takes their place."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import InputLimits
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem


class Commands:
    """`sent` has the latest ones, newest first, and `started` is whether any has gone out.

    `halted` is why the last plan was dropped. Once control is `given_up`, only `stop` ends that.
    """

    def __init__(self, problem: Problem) -> None:
        self.sent = np.tile(problem.limits.safe, (problem.system.delay_steps + 1, 1))
        self.started, self.given_up = False, False
        self.halted: Doubt | None = None
        self._period = problem.period
        # Periods since the last certified one. None until a plan has given a command.
        self._uncertified: int | None = None

    def send(self, command: Array | None, certified: bool, planned: bool) -> None:
        if command is not None:
            newest, self.started = command[None].copy(), True
            self.sent = newest if len(self.sent) == 1 else np.concatenate([newest, self.sent[:-1]])
        if planned or self._uncertified is not None:
            self._uncertified = 0 if certified else (self._uncertified or 0) + 1

    def gives_up(self, limits: InputLimits) -> bool:
        """Whether `input.safe_after` has run out with this period."""
        if self.given_up or (self._uncertified or 0) * self._period < limits.safe_after - 1e-9:
            return False
        text = (
            f"no step was certified for input.safe_after, {limits.safe_after:g} s, so input.safe "
            "is sent until the next activation"
        )
        self.halt(Doubt(Cause.GIVEN_UP, text))
        self.given_up = True
        return True

    def halt(self, doubt: Doubt) -> None:
        if not self.given_up:
            self.halted = doubt

    def stop(self, limits: InputLimits) -> None:
        """Note that the plant holds `input.safe`, and that the next plan is a fresh start."""
        self.sent = np.tile(limits.safe, (len(self.sent), 1))
        self.started, self.given_up, self._uncertified = True, False, None
