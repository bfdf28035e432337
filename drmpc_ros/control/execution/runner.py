"""Run the control logic in real time: one command per period, whatever the solver is doing.

The driver reports each event with the time on its clock, and calls `on_alarm` at `alarm`.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from drmpc_ros.control.execution.arrivals import Arrivals
from drmpc_ros.control.execution.lead import DEADLINE, SolveTimes
from drmpc_ros.control.execution.pacing import LockstepPacer, Pacer, Tick
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array, show

# The periods over which their true length is measured.
_MEASURED = 40
# A tick that is this share of a period late has skipped one. One with no state is late by a half.
_SKIPPING = 0.75


class Runner:
    """`submit` hands a job to the solver without blocking, and `publish` sends a step out.

    If `submit` has the answer at once, it returns it. Any other comes through `on_answer`.
    In `lockstep` the plant waits for each command, so each command waits for its solve.
    `prepare` is called before each period begins, with the time that its state stands for.
    """

    def __init__(
        self,
        logic: ControlLogic,
        timeout: float,
        lockstep: bool,
        submit: Callable[[Job], Answer | None],
        publish: Callable[[Step], None],
        now: float,
        prepare: Callable[[float], None] = lambda time: None,
    ) -> None:
        self.logic = logic
        self.timeout = timeout
        self._lockstep = lockstep
        self._submit = submit
        self._publish = publish
        self._prepare = prepare
        self.solves = SolveTimes(logic.problem.period)
        self._disturbance: Array | None = None
        self._submitted: float | None = None
        self._awaited = -1
        self._deadline: float | None = None
        self.restart(now)

    def restart(self, now: float) -> None:
        """Forget all times, as after a reset of the clock."""
        period = self.logic.problem.period
        arrivals = self.arrivals = Arrivals(period)
        self._pacer = (
            LockstepPacer(period, now, self.timeout) if self._lockstep else Pacer(arrivals, now)
        )
        self._now = self.ticked_at = self.state_at = now
        self._ticks: deque[float] = deque(maxlen=_MEASURED + 1)
        self._stamp = -math.inf
        self._complaint = ""
        self._restarted = True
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
        return 0 if self._lockstep else self.solves.lead

    @property
    def true_period(self) -> float:
        """The seconds from one period to the next, lately. They are more on a busy machine."""
        ticks = self._ticks
        if self._lockstep or len(ticks) <= _MEASURED:
            return self.logic.problem.period
        return (ticks[-1] - ticks[0]) / _MEASURED

    def on_state(
        self, now: float, state: Array, stamp: float | None = None, waited: float = 0.0
    ) -> None:
        """Take a state that has `waited` so many seconds for the driver to read it."""
        self._keep_time(now)
        if not _usable(state, len(self.logic.problem.measured_names)):
            return self.reject_state(f"the state {show(state)} is not finite, or of wrong size")
        if stamp is not None:
            if now - stamp > self.timeout:
                return self.reject_state(f"the state's stamp is {now - stamp:.3g} s old")
            if 0 <= self._stamp - stamp < self.timeout and not self._lockstep:
                return None
            self._stamp = stamp
        came = now if self._lockstep else self.arrivals.note(now - waited, stamp)
        stamp = came if stamp is None else stamp
        self.state_at = min(stamp, now)
        self._complaint = ""
        return self._run(max(came, now), self._pacer.on_state(came, state, stamp))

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
        # One from before the last activation must not pass for the answer that is awaited.
        if self._submitted is None or answer.tick != self._awaited:
            return
        self._receive(now, answer, max(now - self._submitted, 0.0))

    def on_alarm(self, now: float) -> None:
        self._keep_time(now)
        if now < self.alarm:
            return
        if self._deadline is not None:
            self._command(now)
        else:
            self._run(now, self._pacer.on_alarm(now))

    def abort(self, now: float, reason: str) -> None:
        """Drop the plan after an event that raised, and send `input.safe` in its place."""
        self._deadline = self._submitted = None
        self.restart(now)
        self.logic.halt(reason)
        self._command(now)

    def _run(self, now: float, tick: Tick | None) -> None:
        if tick is None:
            return
        if self._deadline is not None:
            self._command(now)
        skipped = self._skipped(now)
        self.ticked_at = now
        self._ticks.append(now)
        if tick.state is None and now - self.state_at >= self.timeout:
            why = f": {self._complaint}" if self._complaint else ""
            self.logic.halt(f"no valid state for {self.timeout:g} s{why}")
        consecutive = tick.consecutive and not self._restarted
        self._prepare(now if tick.state is None else self.state_at)
        self.logic.observe(tick.state, self._disturbance, consecutive, self._complaint, skipped)
        self._disturbance = None
        self._restarted = False
        lead = self.lead
        job = self.logic.request(lead) if self._submitted is None else None
        if job is None or lead:
            self._command(now)
        else:
            period = self.logic.problem.period
            self._deadline = math.inf if self._lockstep else now + DEADLINE * period
        if job is not None:
            self._submitted = now
            self._awaited = job.tick
            if (answer := self._submit(job)) is not None:
                self._receive(now, answer, answer.seconds)

    def _skipped(self, now: float) -> int:
        """Return how many periods have passed with no tick, before the one that begins `now`."""
        if self._lockstep or self._restarted:
            return 0
        elapsed = now - self.ticked_at - self.arrivals.resolution
        return max(math.floor(elapsed / self.logic.problem.period - _SKIPPING), 0)

    def _receive(self, now: float, answer: Answer, seconds: float) -> None:
        if not answer.built:
            self.solves.add(seconds, answer.seconds if answer.aside else None)
        self._submitted = None
        self.logic.receive(answer)
        if self._deadline is not None:
            self._command(now)

    def _command(self, now: float) -> None:
        self._deadline = None
        step = self.logic.act()
        if step.command is not None:
            self._pacer.on_command(now)
        self._publish(step)

    def _keep_time(self, now: float) -> None:
        if now < self._now:
            self.logic.faults.note("clock_reset")
            self.restart(now)
        self._now = now


def _usable(values: Array, size: int) -> bool:
    return values.shape == (size,) and bool(np.abs(values).max() < 1e50)
