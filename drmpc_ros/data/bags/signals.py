"""The numbers in a ROS 2 bag's messages, read without ROS through the `rosbags` library."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.data.field_paths import FieldPath
from drmpc_ros.data.logs import check_signals
from drmpc_ros.model.errors import InputError, SizeError

MAX_MESSAGES = 5_000_000


@dataclass(frozen=True, eq=False)
class Signal:
    """One field's values, at the seconds since the bag began."""

    topic: str
    type: str
    field: str
    seconds: np.ndarray
    values: np.ndarray

    @property
    def label(self) -> str:
        return f"{self.topic}:{self.field}"


def read_signals(path: Path, wanted: dict[str, Sequence[str]]) -> list[list[Signal]]:
    """Return the signals that each option names. Raises an InputError that names the option."""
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
            return [list(_signals(reader, entries, option)) for option, entries in wanted.items()]
    except InputError:
        raise
    except Exception as error:  # Each storage format and decompressor raises its own kinds.
        raise InputError(
            f"LOG: {path} cannot be read as a ROS 2 bag ({error}). Name the folder that holds "
            "metadata.yaml. If the recording was cut off, run `ros2 bag reindex` on it."
        ) from None


def _signals(reader: Any, entries: Sequence[str], option: str) -> Iterator[Signal]:
    groups: list[tuple[str, list[FieldPath]]] = []
    for entry in entries:
        if ":" in entry or "/" in entry or not groups:
            topic, _, entry = entry.partition(":")
            groups.append(("/" + topic.lstrip("/"), []))
        if entry:
            groups[-1][1].append(FieldPath.parse(entry, option))
    for topic, fields in groups:
        yield from _topic_signals(reader, topic, fields, option)


def _topic_signals(
    reader: Any, topic: str, fields: list[FieldPath], option: str
) -> Iterator[Signal]:
    found: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    kind = ""
    joints = set()
    for nanoseconds, message in _messages(reader, topic, option):
        kind = message.__msgtype__
        fields = fields or _data_fields(message)
        if isinstance(names := getattr(message, "name", None), list):
            joints.add(tuple(names))
        for field in fields:
            with suppress(InputError):
                value = field.read(message)
                found[field.text].append(((nanoseconds - reader.start_time) / 1e9, value))
    known = f" Its joints are {', '.join(sorted(set().union(*joints))[:50])}." * any(joints)
    for field in fields:
        if not found[field.text]:
            raise InputError(
                f"{option}: on {topic}, no message has a number at {field.text}. Write "
                f"{topic}:FIELD, with a path that leads to one number in a {kind}.{known}"
            )
        if len(joints) > 1 and re.search(r"\[\d+\]", field.text):
            raise InputError(
                f"{option}: on {topic}, {field.text} is not the same joint in every message. "
                f"Put the joint's name in the brackets.{known}"
            )
        seconds, values = np.array(sorted(found[field.text], key=lambda pair: pair[0])).T
        yield Signal(topic, kind, field.text, seconds, values)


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
