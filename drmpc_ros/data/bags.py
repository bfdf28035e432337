"""Logs of states and inputs in ROS 2 bags, read without ROS through the `rosbags` library."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.data.field_paths import FieldPath
from drmpc_ros.data.logs import Log, check_signals, regular_steps, typical_step
from drmpc_ros.model.errors import InputError, SizeError

MAX_MESSAGES = 5_000_000


@dataclass(frozen=True, eq=False)
class _Signal:
    topic: str
    field: str
    seconds: np.ndarray
    values: np.ndarray


def is_bag(path: Path) -> bool:
    """Whether the path looks like a bag's folder or one of its files."""
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"


def read_bag(
    path: Path, states: Sequence[str] = (), inputs: Sequence[str] = (), period: float | None = None
) -> Log:
    """Read a bag, timed by when each message was recorded. Raises an InputError if it cannot.

    A signal is `TOPIC:FIELD`, a `FIELD` of the topic before it, or a `/TOPIC` for all its `data`.
    The first state's messages mark the steps, thinned to `period` if that is given. Other states
    take their nearest message. An input is the mean of its messages in the step, or else is held.
    """
    x, u = _read(path, states or ["/state"], inputs or ["/command"])
    check_signals([f"{signal.topic}:{signal.field}" for signal in x + u])
    ticks = x[0].seconds if period is None else _thin(x[0].seconds, period)
    period, usable = regular_steps(ticks, period)
    state_values = np.column_stack([_nearest(signal, ticks, period) for signal in x])
    input_values = np.column_stack([_applied(signal, ticks, period) for signal in u])
    known = np.isfinite(state_values).all(axis=1)
    usable &= known[:-1] & known[1:] & np.isfinite(input_values[:-1]).all(axis=1)
    return Log(state_values, input_values, usable, period, _names(x, "x"), _names(u, "u"))


def _read(
    path: Path, states: Sequence[str], inputs: Sequence[str]
) -> tuple[list[_Signal], list[_Signal]]:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            f"LOG: {path} is a bag, and reading one needs the rosbags library. "
            "Install it with `pip install rosbags`, or export the topics to CSV."
        ) from None
    bag = path.parent if path.name == "metadata.yaml" else path
    try:
        # Bags from Humble and earlier do not carry their message definitions.
        with AnyReader([bag], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
            x = list(_signals(reader, states, "--states"))
            return x, list(_signals(reader, inputs, "--inputs"))
    except InputError:
        raise
    except Exception as error:  # Each storage format and decompressor raises its own kinds.
        raise InputError(
            f"LOG: {path} cannot be read as a ROS 2 bag ({error}). Name the folder that holds "
            "metadata.yaml. If the recording was cut off, run `ros2 bag reindex` on it."
        ) from None


def _signals(reader: Any, entries: Sequence[str], option: str) -> Iterator[_Signal]:
    groups: list[tuple[str, list[FieldPath]]] = []
    for entry in entries:
        if ":" in entry or "/" in entry or not groups:
            topic, _, entry = entry.partition(":")
            groups.append(("/" + topic.lstrip("/"), []))
        if entry:
            groups[-1][1].append(FieldPath.parse(entry, option))
    for topic, fields in groups:
        seconds, rows = [], []
        for nanoseconds, message in _messages(reader, topic, option):
            fields = fields or _data_fields(message)
            try:
                rows.append([field.read(message) for field in fields])
            except InputError as error:
                raise InputError(
                    f"{option}: on {topic}, {error}. Write {topic}:FIELD, with a path that leads "
                    f"to one number in a {message.__msgtype__}."
                ) from None
            seconds.append((nanoseconds - reader.start_time) / 1e9)
        order = np.argsort(seconds, kind="stable")
        for field, values in zip(fields, np.array(rows)[order].T, strict=True):
            yield _Signal(topic, field.text, np.array(seconds)[order], values)


def _messages(reader: Any, topic: str, option: str) -> Iterator[tuple[int, Any]]:
    recorded = [connection for connection in reader.connections if connection.msgcount]
    connections = [c for c in recorded if "/" + c.topic.lstrip("/") == topic]
    if not connections:
        known = ", ".join(sorted({f"{c.topic} ({c.msgtype})" for c in recorded})) or "none"
        raise InputError(
            f"{option} has the topic {topic}, which has no messages in the bag. "
            f"Write TOPIC:FIELD with one of its topics: {known}."
        )
    if (count := sum(connection.msgcount for connection in connections)) > MAX_MESSAGES:
        raise SizeError(
            f"{option}: {topic} has {count:,} messages, past the limit of {MAX_MESSAGES:,}. "
            "Cut the bag with `ros2 bag convert`."
        )
    for connection, nanoseconds, raw in reader.messages(connections):
        yield nanoseconds, reader.deserialize(raw, connection.msgtype)


def _data_fields(message: Any) -> list[FieldPath]:
    data: Any = getattr(message, "data", 0)
    texts = [f"data[{i}]" for i in range(np.size(data))] if np.ndim(data) else []
    check_signals(texts)
    return [FieldPath.parse(text, "") for text in texts or ["data"]]


def _thin(seconds: np.ndarray, period: float) -> np.ndarray:
    """Keep each message that is nearest to one period after the last one kept."""
    slack = typical_step(seconds) / 2
    kept = [seconds[0]]
    for second in seconds[1:]:
        if second >= kept[-1] + period - slack:
            kept.append(second)
    return np.array(kept)


def _nearest(signal: _Signal, ticks: np.ndarray, period: float) -> np.ndarray:
    index = np.searchsorted((signal.seconds[:-1] + signal.seconds[1:]) / 2, ticks)
    close = np.abs(signal.seconds[index] - ticks) <= period / 2
    return np.where(close, signal.values[index], np.nan)


def _applied(signal: _Signal, ticks: np.ndarray, period: float) -> np.ndarray:
    edges = np.searchsorted(signal.seconds, np.append(ticks, np.inf))
    # After a long silence, the actuator may have timed out or the recorder may have lost data.
    usual = np.median(np.diff(signal.seconds)) if len(signal.seconds) > 1 else np.inf
    age = ticks - signal.seconds[edges[:-1] - 1]
    held = (edges[:-1] > 0) & (age <= 3 * max(period, usual))
    values = np.where(held, signal.values[edges[:-1] - 1], np.nan)
    for step in np.flatnonzero(np.diff(edges)):
        values[step] = signal.values[edges[step] : edges[step + 1]].mean()
    return values


def _names(signals: list[_Signal], letter: str) -> tuple[str, ...]:
    return tuple(
        f"{letter}{i + 1}" if signal.field.startswith("data") else f"{signal.topic}:{signal.field}"
        for i, signal in enumerate(signals)
    )
