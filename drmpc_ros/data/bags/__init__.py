"""Logs from ROS 2 bags: signals of several topics, lined up in steps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drmpc_ros.data.bags.signals import Signal, read_signals
from drmpc_ros.data.logs import Log, Source, check_signals, regular_steps, typical_step


def is_bag(path: Path) -> bool:
    """Whether the path looks like a bag's folder or one of its files."""
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"


def read_bag(
    path: Path,
    states: Sequence[str] = (),
    inputs: Sequence[str] = (),
    period: float | None = None,
    uncontrolled: Sequence[str] = (),
    measured: Sequence[str] = (),
) -> Log:
    """Read a bag, timed by when each message was recorded. Raises an InputError if it cannot.

    A signal is `TOPIC:FIELD`, a `FIELD` of the topic before it, or a `/TOPIC` for all its `data`.
    The first state's messages mark the steps, thinned to `period` if that is given. Other states
    take their nearest message. An input is the mean of its messages in the step, or else is held.
    A message that lacks a field, such as another joint's, does not count for that field.
    """
    wanted = {"--states": states or ["/state"], "--inputs": inputs or ["/command"]}
    wanted |= {"--measured": measured, "--uncontrolled": uncontrolled}
    x, u, told, untold = read_signals(path, wanted)
    d = told + untold
    u = [signal for signal in u if signal.label not in [other.label for other in d]]
    check_signals([signal.label for signal in x + u + d], len(u))
    ticks = x[0].seconds if period is None else _thin(x[0].seconds, period)
    period, usable = regular_steps(ticks, period)
    state_values = np.column_stack([_nearest(signal, ticks, period) for signal in x])
    acting = np.column_stack([_applied(signal, ticks, period) for signal in u + d])
    known = np.isfinite(state_values).all(axis=1)
    driven = usable & np.isfinite(acting[:-1]).all(axis=1)
    usable = driven & known[:-1] & known[1:]
    return Log(
        *(state_values, acting[:, : len(u)], usable, period, _names(x, "x"), _names(u, "u")),
        uncontrolled=acting[:, len(u) :],
        uncontrolled_names=tuple(signal.label for signal in d),
        angles=tuple(i for i, signal in enumerate(x) if signal.field.endswith(".yaw")),
        driven=driven,
        seconds=ticks,
        measured=len(told),
        sources={
            key: Source(own[0].topic, own[0].type, tuple(signal.field for signal in own))
            for key, own in (("state", x), ("command", u))
            if len({signal.topic for signal in own}) == 1
        },
    )


def _thin(seconds: np.ndarray, period: float) -> np.ndarray:
    """Keep each message that is nearest to one period after the last one kept."""
    slack = typical_step(seconds) / 2
    kept = [seconds[0]]
    for second in seconds[1:]:
        if second >= kept[-1] + period - slack:
            kept.append(second)
    return np.array(kept)


def _nearest(signal: Signal, ticks: np.ndarray, period: float) -> np.ndarray:
    index = np.searchsorted((signal.seconds[:-1] + signal.seconds[1:]) / 2, ticks)
    close = np.abs(signal.seconds[index] - ticks) <= period / 2
    return np.where(close, signal.values[index], np.nan)


def _applied(signal: Signal, ticks: np.ndarray, period: float) -> np.ndarray:
    edges = np.searchsorted(signal.seconds, np.append(ticks, np.inf))
    # After a long silence, the actuator may have timed out or the recorder may have lost data.
    usual = np.median(np.diff(signal.seconds)) if len(signal.seconds) > 1 else np.inf
    age = ticks - signal.seconds[edges[:-1] - 1]
    held = (edges[:-1] > 0) & (age <= 3 * max(period, usual))
    values = np.where(held, signal.values[edges[:-1] - 1], np.nan)
    for step in np.flatnonzero(np.diff(edges)):
        values[step] = signal.values[edges[step] : edges[step + 1]].mean()
    return values


def _names(signals: list[Signal], letter: str) -> tuple[str, ...]:
    return tuple(
        f"{letter}{i + 1}" if signal.field.startswith("data") else signal.label
        for i, signal in enumerate(signals)
    )
