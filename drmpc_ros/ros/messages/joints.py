"""One state from a topic that several drivers share, each with joints of its own."""

import math
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.messages.message_map import MessageMap

# Parts that are more than this share of a period apart belong to different states.
_TOGETHER = 0.75


class JointCollector:
    """Gathers the entries of `reader`, whose fields all go by name, until each has come anew."""

    def __init__(self, reader: MessageMap, period: float) -> None:
        self._reader = reader
        self._window = _TOGETHER * period
        self._parts: dict[int, tuple[float, float, int | None]] = {}
        self._whole_at = math.inf

    def add(self, message: Any, now: float, timeout: float) -> tuple[Array, int | None] | None:
        """Return the state that `message` completes, if any, and the oldest of its stamps.

        Raises an InputError that names what is missing, once none has been complete for `timeout`.
        """
        reader = self._reader
        stamp = reader.stamp(message)
        if found := reader.present(message):
            at = now if stamp is None else stamp / 1e9
            parts = self._parts.items()
            self._parts = {i: part for i, part in parts if abs(at - part[1]) <= self._window}
            self._parts |= {index: (value, at, stamp) for index, value in found.items()}
        if len(self._parts) == len(reader.names):
            values, _, stamps = zip(*map(self._parts.get, sorted(self._parts)), strict=True)
            self._parts = {}
            self._whole_at = now
            return np.array(values), min(filter(None, stamps), default=None)
        self._whole_at = min(self._whole_at, now)
        if now - self._whole_at >= timeout / 2:
            raise reader.lacking(message, self._parts)
        return None
