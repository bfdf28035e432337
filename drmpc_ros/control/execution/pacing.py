"""Decide when a period begins, and which state belongs to it. Times are seconds on any one clock.

A pacer is told of each valid state, and wakes its driver at `alarm`. Either call may give a tick.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.control.execution.arrivals import Arrivals
from drmpc_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Tick:
    """`state` is None if none came. `consecutive` if it is one period after the last tick's."""

    state: Array | None
    consecutive: bool = True


class Pacer:
    """Ticks on the arrival of the state that is nearest to each period's beat.

    States at a high rate are thinned to one per period. States that come once per period pull
    the beat onto their own phase, so that none is read twice or skipped. If no state comes
    within half a period of the beat, the alarm gives a tick without one.

    A state that was read late, as on a busy machine, sets a false beat, for which the next one is
    too early. The one after that is waited for, and puts the beat right.

    At a rate that does not fit the period, the alarm gives every tick, with the newest state.
    """

    def __init__(self, arrivals: Arrivals, now: float) -> None:
        period = self.period = arrivals.period
        self._arrivals = arrivals
        self._beat = now + period / 2
        self._spacing = period
        self._arrived = self._commanded = self._awaited = -np.inf
        self._interval = np.inf
        self._taken: float | None = None
        self._newest: tuple[Array, float] | None = None

    @property
    def alarm(self) -> float:
        usual = self._beat + self.period / (2 if self._arrivals.fit_the_period else 4)
        return max(usual, self._awaited)

    def on_state(self, now: float, state: Array, stamp: float) -> Tick | None:
        period = self.period
        overdue = now > self.alarm
        sparse = self._interval > 0.9 * self.period
        self._interval = now - self._arrived
        self._spacing += (min(self._interval, period) - self._spacing) / 2
        self._arrived = now
        self._newest = None
        self._awaited = -np.inf
        if not self._arrivals.fit_the_period:
            self._newest = state, stamp
            return None
        if self._taken is None or overdue:
            # Take up this state's phase, but never send two commands close together.
            if now - self._commanded < period / 2:
                self._beat = now + 0.75 * period
                return None
            self._beat = now + period
        elif abs(self._interval - period) < period / 10 and now > self._beat + period / 4:
            self._beat = now + period
        elif now >= self._beat - self._spacing / 2:
            gain, most = (0.25, 0.05) if self._arrivals.spacing == period else (0.1, 0.02)
            self._beat += period + min(
                max(gain * (now - self._beat), -most * period), most * period
            )
        else:
            if sparse:
                self._awaited = now + 1.25 * period
            return None
        taken = self._taken
        self._taken = stamp
        return Tick(state, taken is not None and abs(stamp - taken - period) < period / 2)

    def on_alarm(self, now: float) -> Tick:
        # After a stall the missed periods are dropped, not made up in a burst.
        late = now - self.alarm > self.period / 4 + min(self._arrivals.resolution, self.period)
        self._beat += self.period + (now - self.alarm if late else 0.0)
        self._awaited = -np.inf
        taken = self._taken
        state, self._taken = self._newest or (None, None)
        self._newest = None
        return Tick(state, state is None or (taken is not None and not late))

    def on_command(self, now: float) -> None:
        self._commanded = now


class LockstepPacer:
    """For a plant that steps once per command, and repeats its state while it waits for one.

    Ticks come no faster than the period. One without a state comes only after `patience`.
    """

    def __init__(self, period: float, now: float, patience: float) -> None:
        self.period = period
        self.patience = patience
        self.alarm = now + period
        self._ticked = self._commanded = now
        self._newest: Array | None = None
        self._taken: Array | None = None

    def on_state(self, now: float, state: Array, stamp: float) -> Tick | None:
        self._newest = state
        return None

    def on_alarm(self, now: float) -> Tick | None:
        waited = now - self._commanded
        state = self._newest
        # An unchanged state may be a repeat that crossed our command on its way.
        repeat = state is not None and self._taken is not None and (state == self._taken).all()
        if (state is None and waited < self.patience) or (repeat and waited < self.period):
            self.alarm = now + self.period / 4
            return None
        self._ticked = now
        self._taken = state
        self._newest = None
        self.alarm = now + self.period
        return Tick(state)

    def on_command(self, now: float) -> None:
        self.alarm = max(self._ticked + self.period, now + self.period / 2)
        if self._taken is not None:
            self._commanded = now
            self._newest = None
