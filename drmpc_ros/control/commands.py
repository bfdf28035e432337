"""The commands that have gone out, and why `input.safe` takes their place."""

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
        self.started = False
        self.given_up = False
        self.halted: Doubt | None = None

    def send(self, command: Array | None) -> None:
        if command is not None:
            self.sent = self.after(command)
            self.started = True

    def after(self, command: Array) -> Array:
        """Return what `sent` is once `command` has gone out."""
        newest = command[None].copy()
        return newest if len(self.sent) == 1 else np.concatenate([newest, self.sent[:-1]])

    def halt(self, doubt: Doubt) -> None:
        if not self.given_up:
            self.halted = doubt
            self.given_up = doubt.cause is Cause.GIVEN_UP

    def stop(self, limits: InputLimits) -> None:
        """Note that the plant holds `input.safe`, and that the next plan is a fresh start."""
        self.sent = np.tile(limits.safe, (len(self.sent), 1))
        self.started = True
        self.given_up = False
