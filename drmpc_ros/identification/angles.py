"""Logged angles, which jump by a whole turn where the plant does not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drmpc_ros.data.headings import in_degrees
from drmpc_ros.data.logs import Log
from drmpc_ros.model.errors import InputError

TURN = 2 * np.pi


def unwrapped(log: Log, angles: Sequence[int]) -> Log:
    """Return the log without jumps in these states, each with its mean within ±π.

    Raises an InputError for an angle that is not in radians.
    """
    states = log.states.copy()
    jumps = _jumps(log)
    for index in angles:
        if in_degrees(name := log.state_names[index]) or jumps[index] > 1.1 * TURN:
            raise InputError(
                f"model.angles has {name}, which moves by up to {jumps[index]:.3g} in a step and "
                "seems to be in degrees. Convert it to radians, as ROS gives angles."
            )
        if (known := np.isfinite(states[:, index])).any():
            angle = np.unwrap(states[known, index])
            states[known, index] = angle - TURN * np.round(angle.mean() / TURN)
    return replace(log, states=states)


def wrap_warnings(log: Log) -> list[str]:
    """Warn of each state that spans one turn, and crosses nearly all of it in a step."""
    spans = np.fmax.reduce(log.states) - np.fmin.reduce(log.states)
    return [
        f"{name} jumps by {jump:.3g} in a step, as an angle does when it wraps. If it is one, "
        f"add --set model.angles={name}{'' if turn == TURN else ', and convert it to radians'}."
        for name, jump, span in zip(log.state_names, _jumps(log), spans, strict=True)
        for turn in (TURN, 360)
        if 0.9 * turn < jump <= span <= 1.001 * turn
    ]


def _jumps(log: Log) -> np.ndarray:
    return np.abs(np.diff(log.states, axis=0)[log.usable]).max(axis=0, initial=0)
