"""Measured signals and bounds that are known ahead of time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, counted, numbers
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import Outlook
from drmpc_ros.references.trajectory import require_length

_KEY = "The forecast"
# Times that differ by less than this share of a period are one.
_INSTANT = 1e-6


@dataclass(frozen=True, eq=False)
class Series:
    """`values` at rising `times`, which count periods. The last value holds on."""

    times: Array
    values: Array

    def ramp(self, times: Array) -> Array:
        return np.interp(times, self.times, self.values)

    def steps(self, times: Array) -> Array:
        """Return the latest value at each time, or NaN before the first."""
        latest = self.times.searchsorted(times + _INSTANT) - 1
        return np.where(latest < 0, np.nan, self.values[latest])


class Forecast:
    """Each name has a series of its own, so that weather and schedule may come from two sources.

    A signal is 0 until a value comes, and a bound is the problem's.
    """

    def __init__(self, problem: Problem) -> None:
        self._names = problem.system.signal_names
        self._period = problem.period
        self._now = -1
        self._signals: dict[str, Series] = {}
        self._bounds: dict[str, Series] = {}
        self.in_use = bool(self._names)

    def set(self, problem: Problem, times: Any, values: Mapping[str, Any]) -> None:
        """Take `values` by name, at `times` in seconds from the next step. Raises InputError."""
        if problem.method != "adaptive":
            raise InputError(
                f"{_KEY} is refused, since method: {problem.method} takes none. "
                "Set method: adaptive."
            )
        ticks = self._now + 1 + _checked_times(times) / self._period
        if not isinstance(values, Mapping) or not values:
            raise InputError(f"{_KEY} is empty: give it a dict from a name to its values.")
        signs = bound_signs(problem)
        mistakes = Mistakes()
        signals = {}
        bounds = {}
        for name, given in values.items():
            with mistakes:
                if name in self._names:
                    signals[name] = Series(ticks, _checked_values(name, given, len(ticks), False))
                elif name in signs:
                    b = signs[name] * _checked_values(name, given, len(ticks), True)
                    bounds[name] = self._continued(name, ticks, b)
                else:
                    raise InputError(
                        f"{_KEY} names {name!r:.60}, which is neither in model.measured nor a "
                        f"bound that is set. It may name: {', '.join([*self._names, *signs])}."
                    )
        mistakes.raise_any()
        self._signals |= signals
        self._bounds |= bounds
        self.in_use = True

    def advance(self) -> None:
        """Begin a period."""
        self._now += 1

    def signals(self, steps: int = 0) -> Array:
        """Return a row of the measured signals for now, and for each of `steps` more periods."""
        rows = np.zeros((steps + 1, len(self._names)))
        times = self._times(steps)
        for column, name in zip(rows.T, self._names, strict=True):
            if name in self._signals:
                column[:] = self._signals[name].ramp(times)
        return rows

    def bounds(self) -> dict[str, float]:
        """Return the b of each half-space that is set for now."""
        now = {name: each.steps(self._times(0)).item() for name, each in self._bounds.items()}
        return {name: b for name, b in now.items() if not math.isnan(b)}

    def ahead(self, problem: Problem, steps: int) -> Outlook:
        """Return the outlook. A bound that tightens between two steps binds from the first."""
        times = self._times(steps)
        bounds = {}
        for each in problem.constraints:
            if isinstance(each, HalfSpace) and (series := self._bounds.get(each.name)):
                both = series.steps(np.array([times, times + (1 - 2 * _INSTANT)]))
                bounds[each.name] = np.where(np.isnan(both), each.b, both).min(axis=0)
        return Outlook(self.signals(steps), bounds)

    def warnings(self, horizon: int) -> list[str]:
        """Say which forecasts have not come, have run out or end within the horizon."""
        missing = (name for name in self._names if name not in self._signals)
        found = [f"{name} has no value yet, and is taken as 0" for name in missing]
        for name, series in self._signals.items():
            left = series.times[-1] - self._now
            # A single value is a measurement, which says nothing of the future.
            if left < (-horizon if len(series.times) == 1 else -_INSTANT):
                state = f"is stale: it ended {-left * self._period:.4g} s ago"
            elif left < horizon - 1 - _INSTANT and len(series.times) > 1:
                state = "is short: it ends within the horizon"
            else:
                continue
            found.append(f"the forecast of {name} {state}, and its last value is held")
        for name, series in self._signals.items():
            if (wait := series.times[0] - self._now) > horizon:
                found.append(
                    f"the forecast of {name} begins only in {wait * self._period:.4g} s, and its "
                    "first value is taken until then"
                )
        return found

    def _times(self, steps: int) -> Array:
        return np.arange(steps + 1.0) + max(self._now, 0)

    def _continued(self, name: str, ticks: Array, b: Array) -> Series:
        """Return a bound's series. Until its first time, the one before it goes on."""
        if (b == -np.inf).any():
            raise InputError(f"{_KEY} has an infinite {name} that no state can meet.")
        if (old := self._bounds.get(name)) is None:
            return Series(ticks, b)
        kept = slice(
            max(old.times.searchsorted(self._now) - 1, 0), old.times.searchsorted(ticks[0])
        )
        return Series(np.append(old.times[kept], ticks), np.append(old.values[kept], b))


def bound_signs(problem: Problem) -> dict[str, float]:
    """Return by half-space what takes a forecast's value to its b: −1 for a state's lower bound."""
    names = problem.system.state_names
    lower = dict(zip((f"{name}_min" for name in names), -np.eye(len(names)), strict=True))
    return {
        each.name: -1.0 if np.array_equal(lower.get(each.name, ()), each.a) else 1.0
        for each in problem.constraints
        if isinstance(each, HalfSpace)
    }


def _checked_times(times: Any) -> Array:
    if isinstance(times, list | tuple) or np.ndim(times):
        require_length(len(times), _KEY)
    times = np.atleast_1d(numbers(times, f"{_KEY}'s time"))
    if times.ndim > 1 or (np.diff(times) <= 0).any():
        raise InputError(f"{_KEY} is out of order: its times should be one rising row of seconds.")
    return times


def _checked_values(name: str, given: Any, count: int, is_bound: bool) -> Array:
    values = np.atleast_1d(numbers(given, f"{_KEY}'s {name}", limit=is_bound))
    if values.shape != (count,):
        raise InputError(
            f"{_KEY} has {counted(values.size, 'value')} of {name}, but {counted(count, 'time')}."
        )
    return values
