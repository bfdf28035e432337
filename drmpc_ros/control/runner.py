"""Run the control logic in real time: one command per period, whatever the solver is doing.

The driver reports each event with the time on its clock, and calls `on_alarm` at `alarm`.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.pacing import LockstepPacer, Pacer, Tick
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array, show

# A command waits for a solve for this share of a period at most, and only if recent solves took
# less than the second share.
DEADLINE, QUICK_SOLVE = 0.45, 0.35
# A pinned solve gets this many times as long as the slowest recent one.
ALLOWANCE = 1.2


class Runner:
    """`submit` hands a job to the solver without blocking, and `publish` sends a step out.

    In `lockstep` the plant waits for each command, so each command waits for its solve.
    """

    def __init__(
        self,
        logic: ControlLogic,
        timeout: float,
        lockstep: bool,
        submit: Callable[[Job], None],
        publish: Callable[[Step], None],
        now: float,
    ) -> None:
        self.logic, self.timeout, self._lockstep = logic, timeout, lockstep
        self._submit, self._publish = submit, publish
        self.solve_seconds: deque[float] = deque(maxlen=20)
        self._solves = 0
        self._disturbance: Array | None = None
        self._submitted: float | None = None
        self._deadline: float | None = None
        self.restart(now)

    def restart(self, now: float) -> None:
        """Forget all times, as after a reset of the clock."""
        period = self.logic.problem.period
        self._pacer = (
            LockstepPacer(period, now, self.timeout) if self._lockstep else Pacer(period, now)
        )
        self._now = self.ticked_at = self.state_at = now
        self._stamp, self._complaint, self._restarted = -math.inf, "", True
        if self._submitted is not None:
            self._submitted = now
        if self._deadline is not None and not self._lockstep:
            self._deadline = now

    @property
    def alarm(self) -> float:
        return self._pacer.alarm if self._deadline is None else self._deadline

    @property
    def lead(self) -> int:
        """The lead that recent solves call for."""
        slowest = max(self.solve_seconds, default=0.0)
        return 0 if self._lockstep else lead_for(slowest, self.logic.problem.period)

    def on_state(self, now: float, state: Array, stamp: float | None = None) -> None:
        self._keep_time(now)
        if not _usable(state, len(self.logic.problem.measured_names)):
            return self.reject_state(f"the state {show(state)} is not finite, or of wrong size")
        if stamp is not None:
            if now - stamp > self.timeout:
                return self.reject_state(f"the state's stamp is {now - stamp:.3g} s old")
            if 0 <= self._stamp - stamp < self.timeout and not self._lockstep:
                return None
            self._stamp = stamp
        stamp = now if stamp is None else stamp
        self.state_at, self._complaint = min(stamp, now), ""
        return self._run(now, self._pacer.on_state(now, state, stamp))

    def on_disturbance(self, disturbance: Array) -> None:
        """Keep the newest sample. The next tick takes it, so a period teaches one at most."""
        if _usable(disturbance, self.logic.problem.system.n_disturbances):
            self._disturbance = disturbance
        else:
            reason = f"the disturbance {show(disturbance)} is not finite, or of wrong size"
            self.logic.faults.note("bad_disturbance", reason)

    def reject_state(self, reason: str) -> None:
        """Count a state that cannot be used."""
        self.logic.faults.note("bad_state", reason)
        self._complaint = reason

    def on_answer(self, now: float, answer: Answer) -> None:
        self._keep_time(now)
        if self._submitted is not None and not answer.built:
            # The first solve also sets the solver up, so it counts only until the second.
            self._solves += 1
            if self._solves == 2:
                self.solve_seconds.clear()
            self.solve_seconds.append(now - self._submitted)
        self._submitted = None
        self.logic.receive(answer)
        if self._deadline is not None:
            self._command(now)

    def on_alarm(self, now: float) -> None:
        self._keep_time(now)
        if now < self.alarm:
            return
        if self._deadline is not None:
            self._command(now)
        else:
            self._run(now, self._pacer.on_alarm(now))

    def _run(self, now: float, tick: Tick | None) -> None:
        if tick is None:
            return
        if self._deadline is not None:
            self._command(now)
        self.ticked_at = now
        if tick.state is None and now - self.state_at >= self.timeout:
            why = f": {self._complaint}" if self._complaint else ""
            self.logic.halt(f"no valid state for {self.timeout:g} s{why}")
        self.logic.observe(tick.state, self._disturbance, tick.consecutive and not self._restarted)
        self._disturbance, self._restarted, lead = None, False, self.lead
        job = self.logic.request(lead) if self._submitted is None else None
        if job is None or lead:
            self._command(now)
        else:
            period = self.logic.problem.period
            self._deadline = math.inf if self._lockstep else now + DEADLINE * period
        if job is not None:
            self._submitted = now
            self._submit(job)

    def _command(self, now: float) -> None:
        self._deadline, step = None, self.logic.act()
        if step.command is not None:
            self._pacer.on_command(now)
        self._publish(step)

    def _keep_time(self, now: float) -> None:
        if now < self._now:
            self.logic.faults.note("clock_reset")
            self.restart(now)
        self._now = now


def lead_for(seconds: float, period: float) -> int:
    """Return how many inputs to pin, so that a solve this long is still valid when it ends."""
    return 0 if seconds <= QUICK_SOLVE * period else math.ceil(ALLOWANCE * seconds / period)


def _usable(values: Array, size: int) -> bool:
    return values.shape == (size,) and bool(np.abs(values).max() < 1e50)
